"""Where the machine runs."""
from functools import cache

from ._library import c_text, call, lib, own, text


class Backend:
    """"cpu", "reference", or "fpga" on a device. All give the same bits."""

    def __init__(self, name: str = "cpu", device: str | None = None) -> None:
        self._c = own(
            call(lib.mpkm_backend_open, c_text(name), c_text(device)),
            lib.mpkm_backend_close)

    @property
    def name(self) -> str:
        """The code in use: for "cpu", the vector code that it chose."""
        return text(lib.mpkm_backend_get_name(self._c))


@cache
def default_backend() -> Backend:
    return Backend()
