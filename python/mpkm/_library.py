"""Loads libmpkm, and turns its errors and strings into Python's.

cffi lets go of the GIL for the length of every call.
"""
import importlib.util
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._declarations import ffi as ffi

FOLDER = Path(__file__).parent
FilePath = str | os.PathLike[str]

try:
    lib = ffi.dlopen(str(FOLDER / "libmpkm.so"))
except OSError as cause:
    raise ImportError("mpkm needs KissFFT from the system (on Debian, "
                      f"libkissfft-float131): {cause}") from None

SAMPLE_RATE: int = lib.MPKM_SAMPLE_RATE


class Error(Exception):
    """A failure, with the library's message."""


class ArgumentError(Error, ValueError):
    """The call makes no sense as given."""


class NotFoundError(Error, LookupError):
    """There is no such file or label, or nothing to undo."""


class FileError(Error, OSError):
    """A file cannot be read or written."""


class FormatError(Error):
    """A file is of another kind, damaged, or from a later release."""


class TooLittleError(Error):
    """There is too little speech to learn from."""


_ERRORS: dict[int, type[Error]] = {
    lib.MPKM_ERROR_ARGUMENT: ArgumentError,
    lib.MPKM_ERROR_NOT_FOUND: NotFoundError,
    lib.MPKM_ERROR_READ: FileError,
    lib.MPKM_ERROR_WRITE: FileError,
    lib.MPKM_ERROR_FORMAT: FormatError,
    lib.MPKM_ERROR_TOO_LITTLE: TooLittleError,
}


def _load_onnx_runtime() -> None:
    """Puts the C API of pip's ONNX Runtime where the library looks for it.

    Importing onnxruntime would load a second copy, for its Python API.
    """
    spec = importlib.util.find_spec("onnxruntime")
    for folder in (spec.submodule_search_locations if spec else None) or ():
        for path in Path(folder).glob("capi/libonnxruntime.so*"):
            ffi.dlopen(str(path),
                       ffi.RTLD_NOW | ffi.RTLD_GLOBAL | ffi.RTLD_NODELETE)
            return
    raise FileError("an encoder needs ONNX Runtime: install mpkm[encoder]")


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Calls a function whose last parameter is an MpkmError."""
    error = ffi.new("MpkmError *")
    result = function(*arguments, error)
    # The runtime is large, and only the library knows when it is needed.
    if not result and "cannot load ONNX Runtime" in text(error.message):
        _load_onnx_runtime()
        result = function(*arguments, error)
    if not result:
        raise _ERRORS.get(error.code, Error)(text(error.message))
    return result


def own(pointer: Any, release: Callable[[Any], None], *needs: object) -> Any:
    """Releases the pointer with its last reference, and before its needs."""
    return ffi.gc(pointer, lambda pointer, needs=needs: release(pointer))


def text(string: Any) -> str:
    data: bytes = ffi.string(string)
    return data.decode(errors="replace")


def c_text(string: str | None) -> Any:
    if string is None:
        return ffi.NULL
    if not isinstance(string, str):
        raise TypeError(f"expected a str, not {type(string).__name__}")
    # The library refuses a surrogate, with its own message.
    return _whole(string.encode(errors="surrogatepass"))


def c_path(path: FilePath) -> bytes:
    return _whole(os.fsencode(path))


def c_place(place: FilePath | None) -> Any:
    return ffi.NULL if place is None else c_path(place)


def _whole(string: bytes) -> bytes:
    if b"\0" in string:
        raise ArgumentError(f"{string!r} holds a NUL character")
    return string


class Inbox:
    """Collects what a C callback hears, for use once the call has returned.

    So no code of the user's runs inside the library, where it could neither
    raise an exception nor call the library again.
    """

    def __init__(self) -> None:
        self._items: list[Any] = []
        self.handle = ffi.new_handle(self._items)

    def take(self) -> list[Any]:
        items = self._items[:]
        self._items.clear()
        return items


def collector(c_type: str, convert: Callable[..., object]) -> Any:
    """A C callback that takes an Inbox's handle as its last argument."""
    def collect(*arguments: Any) -> None:
        ffi.from_handle(arguments[-1]).append(convert(*arguments[:-1]))
    return ffi.callback(c_type, collect)
