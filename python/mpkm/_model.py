"""Trained models and their files."""
from typing import Any

from ._library import (FilePath, Inbox, NotFoundError, c_path, c_place, c_text,
                       call, collector, ffi, lib, own, text)

_on_setting = collector("MpkmSettingFunc",
                        lambda name, value: (text(name), value))
_libc = ffi.dlopen(None)


class Model:
    """Enrolled voices. A model never changes, so threads may share it."""

    _c: Any

    def __init__(self, path: FilePath, *,
                 encoder: FilePath | None = None) -> None:
        """Loads a model file, and its encoder if it has one.

        `encoder` is that file or its folder, if it is not in a usual place,
        or "none" to do without it.
        """
        self._c = own(call(lib.mpkm_model_load, c_path(path)),
                      lib.mpkm_model_unref)
        call(lib.mpkm_model_open_encoder, self._c, c_place(encoder))

    @classmethod
    def _adopt(cls, pointer: Any) -> "Model":
        model = cls.__new__(cls)
        model._c = own(pointer, lib.mpkm_model_unref)
        return model

    @classmethod
    def from_bytes(cls, data: bytes, *,
                   encoder: FilePath | None = None) -> "Model":
        buffer = ffi.from_buffer(data)
        model = cls._adopt(call(lib.mpkm_model_from_bytes, buffer,
                                len(buffer)))
        call(lib.mpkm_model_open_encoder, model._c, c_place(encoder))
        return model

    def to_bytes(self) -> bytes:
        """The contents of the model's file."""
        size = ffi.new("size_t *")
        data = own(call(lib.mpkm_model_to_bytes, self._c, size), _libc.free)
        return bytes(ffi.buffer(data, size[0]))

    def save(self, path: FilePath) -> None:
        """Replaces the file whole, or leaves it as it was."""
        call(lib.mpkm_model_save, self._c, c_path(path))

    def append(self, path: FilePath) -> None:
        """Adds this model's labels to the file, which need not exist."""
        call(lib.mpkm_model_append, self._c, c_path(path))

    @property
    def labels(self) -> list[str]:
        return [text(lib.mpkm_model_get_label(self._c, index))
                for index in range(lib.mpkm_model_get_label_count(self._c))]

    @property
    def encoder_name(self) -> str | None:
        """The file's name of the encoder that it was enrolled with."""
        name = lib.mpkm_model_get_encoder_name(self._c)
        return text(name) if name else None

    def describe(self, label: str | None = None) -> dict[str, float]:
        """The settings that `mpkm info` shows, of the model or of a label."""
        if label is not None and label not in self.labels:
            raise NotFoundError(f"the model has no label {label!r}")
        inbox = Inbox()
        lib.mpkm_model_describe(self._c, c_text(label), _on_setting,
                                inbox.handle)
        return dict(inbox.take())

    def __repr__(self) -> str:
        return f"<mpkm.Model of {self.labels}>"
