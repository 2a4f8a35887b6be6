"""Who is speaking: speaker verification with a multiplierless kernel machine.

Audio is a NumPy array of int16, int32 or floats, with a second axis for
channels, or the bytes of mono audio. Every call lets go of the GIL.
"""
from ._audio import Audio
from ._backend import Backend
from ._enroller import Enroller, Mistake, Progress
from ._library import (SAMPLE_RATE, ArgumentError, Error, FileError,
                       FormatError, NotFoundError, TooLittleError)
from ._library import lib as _lib
from ._library import text as _text
from ._listener import Listener, Result, verify
from ._model import Model
from ._store import Store

__version__ = _text(_lib.mpkm_version())
__all__ = [
    "SAMPLE_RATE", "ArgumentError", "Audio", "Backend", "Enroller", "Error",
    "FileError", "FormatError", "Listener", "Mistake", "Model",
    "NotFoundError", "Progress", "Result", "Store", "TooLittleError", "verify",
]
