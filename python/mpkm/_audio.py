"""Turns the caller's audio into the library's: mono float at 16 kHz."""
from typing import Any

import numpy as np
import soxr  # type: ignore[import-untyped]
from numpy.typing import NDArray

from ._library import SAMPLE_RATE, ArgumentError, ffi

# An array of int16, int32 or floats, with a second axis for channels, or the
# bytes of mono audio. A memoryview is of the type that it was cast to.
Audio = NDArray[Any] | bytes | bytearray | memoryview
Samples = NDArray[np.float32]

DTYPES = ("int16", "int32", "float32", "float64")
MIN_RATE = 8000
MAX_RATE = 192000
MAX_CHANNELS = 32
# As in the command. A sample far beyond the scale of 16 bits is not sound,
# and the resampler would spread it over its neighbours.
MAX_SAMPLE = 1e6


def _as_mono(array: NDArray[Any]) -> Samples:
    if array.dtype.kind == "f":
        array = np.where(np.abs(array) <= np.float32(MAX_SAMPLE), array, 0)
        samples = array.astype(np.float32, copy=False)
    elif array.dtype.kind == "i" and array.itemsize in (2, 4):
        samples = array.astype(np.float32)
        samples /= 2 ** (8 * array.itemsize - 1)
    else:
        raise ArgumentError("audio must be bytes, or an array of int16, "
                            f"int32 or floats, not of {array.dtype}")
    if samples.ndim == 2 and 1 <= samples.shape[1] <= MAX_CHANNELS:
        samples = samples.mean(axis=1)
    if samples.ndim != 1:
        raise ArgumentError(
            "audio must have the shape (frames,) or (frames, channels), with "
            f"at most {MAX_CHANNELS} channels, not {array.shape}")
    return samples


def c_samples(samples: Samples) -> tuple[Any, int]:
    return ffi.from_buffer("float[]", samples), len(samples)


class Converter:
    """Converts one clip or stream, piece by piece."""

    def __init__(self, rate: float, dtype: str) -> None:
        if not MIN_RATE <= rate <= MAX_RATE:
            raise ArgumentError(f"the sample rate of {rate} Hz is outside the "
                                f"limits of {MIN_RATE} to {MAX_RATE} Hz")
        if dtype not in DTYPES:
            raise ArgumentError(f"dtype must be one of {DTYPES}")
        self._dtype = np.dtype(dtype)
        self._rest = b""  # of a sample that the last piece cut
        self._resampler = (None if rate == SAMPLE_RATE else
                           soxr.ResampleStream(rate, SAMPLE_RATE, 1))

    def convert(self, audio: Audio, last: bool = False) -> Samples:
        """The last piece ends the clip."""
        samples = _as_mono(self._as_array(audio))
        if self._resampler:
            samples = self._resampler.resample_chunk(samples, last)
        if last:
            cut = bool(self._rest)
            self.reset()
            if cut:
                raise ArgumentError("the bytes end inside a sample of "
                                    f"{self._dtype}")
        return np.ascontiguousarray(samples)

    def _as_array(self, audio: Audio) -> NDArray[Any]:
        if isinstance(audio, memoryview) and audio.format == "B":
            audio = audio.tobytes()
        if not isinstance(audio, (bytes, bytearray)):
            return np.asarray(audio)
        data = self._rest + audio
        count = len(data) // self._dtype.itemsize
        self._rest = data[count * self._dtype.itemsize:]
        return np.frombuffer(data, self._dtype, count)

    def reset(self) -> None:
        self._rest = b""
        if self._resampler:
            self._resampler.clear()
