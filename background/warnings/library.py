# SPDX-License-Identifier: LGPL-2.1-or-later
"""bridge.c, as the fitting of the warnings uses it."""
import ctypes
from ctypes import c_bool, c_double, c_size_t, c_uint, c_void_p
from pathlib import Path
from typing import Any, NamedTuple, Optional, Sequence

import numpy as np

from ..voices.library import Array

# As many as mpkm/voice/audit/ has.
SPLIT_CUES = 7
PACE_CUES = 15
PACE_SUMS = 115
LIKENESS_CUES = 3
BLOCK_SECONDS = 0.03

POINTER = c_void_p
SIGNATURES: dict[str, tuple[Any, ...]] = {
    'bridge_hear': (POINTER, POINTER, c_size_t, POINTER, POINTER),
    'bridge_pace': (c_bool, POINTER, POINTER),
    'bridge_split': (c_bool, POINTER, c_size_t, c_uint, POINTER),
    'bridge_offsets': (POINTER, POINTER, c_size_t, c_uint),
    'bridge_compare': (None, POINTER, POINTER, c_uint, POINTER),
    'bridge_enrol_format1': (POINTER, POINTER, c_size_t, POINTER),
    'bridge_score': (c_double, POINTER, POINTER, c_size_t, POINTER),
    'mpkm_backend_open': (POINTER,) * 4,
}


class Heard(NamedTuple):
    """A clip, with its seconds of speech and how many of them are voiced."""
    record: int
    day: int
    speech: float
    voiced: float
    pace: bytes  # an MpkmPaceSums


def records(clips: Sequence[Heard]) -> Any:
    return (POINTER * len(clips))(*(clip.record for clip in clips))


class Library:
    def __init__(self, path: Path) -> None:
        self.c = ctypes.CDLL(str(path.resolve()))
        for name, (result, *arguments) in SIGNATURES.items():
            function = getattr(self.c, name)
            function.restype = result
            function.argtypes = arguments
        self.backend = self.c.mpkm_backend_open(None, None, None)

    def hear(self, audio: Array, day: int) -> Heard:
        audio = np.ascontiguousarray(audio, np.float32)
        amounts = np.zeros(4, np.uint64)
        pace = np.zeros(PACE_SUMS)
        record = self.c.bridge_hear(audio.ctypes.data, len(audio),
                                    amounts.ctypes.data, pace.ctypes.data)
        speech, _, voiced, _ = amounts * BLOCK_SECONDS
        return Heard(record, day, speech, voiced, pace.tobytes())

    def pace(self, clips: Sequence[Heard]) -> Optional[Array]:
        sums = np.sum([np.frombuffer(clip.pace) for clip in clips], 0)
        cues = np.zeros(PACE_CUES, np.float32)
        found = self.c.bridge_pace(sums.ctypes.data, cues.ctypes.data)
        return cues if found else None

    def split(self, clips: Sequence[Heard], band: int) -> Optional[Array]:
        cues = np.zeros(SPLIT_CUES, np.float32)
        found = self.c.bridge_split(records(clips), len(clips), band,
                                    cues.ctypes.data)
        return cues if found else None

    def offsets(self, clips: Sequence[Heard], band: int) -> int:
        return int(self.c.bridge_offsets(records(clips), len(clips), band))

    def compare(self, a: int, b: int, band: int) -> Array:
        cues = np.zeros(LIKENESS_CUES, np.float32)
        self.c.bridge_compare(a, b, band, cues.ctypes.data)
        return cues

    def enrol_format1(self, audio: Array) -> Optional[int]:
        model: Optional[int] = self.c.bridge_enrol_format1(
            audio.ctypes.data, len(audio), self.backend)
        return model

    def score(self, model: int, audio: Array) -> float:
        return float(self.c.bridge_score(model, audio.ctypes.data, len(audio),
                                         self.backend))
