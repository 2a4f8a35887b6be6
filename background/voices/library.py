# SPDX-License-Identifier: LGPL-2.1-or-later
"""libmpkm and bridge.c, as the trainer uses them."""
import ctypes
from ctypes import c_bool, c_char_p, c_double, c_size_t, c_uint, c_void_p
from pathlib import Path
from typing import Any, Optional, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

RATE = 16000
BLOCK_STEP = 480
BINS = 257
BANDS = 3
# In the order of MpkmCue.
CUES = ('blocks', 'residuals', 'spread', 'clarity', 'brevity', 'cap',
        'distance', 'channel')

POINTER = c_void_p
SIGNATURES: dict[str, tuple[Any, ...]] = {
    'bridge_use_background': (c_bool, c_char_p, c_size_t),
    'bridge_use_tables': (c_bool, c_char_p, c_size_t),
    'bridge_analyse': (c_size_t, POINTER, c_size_t, POINTER),
    'bridge_get_bank': (c_uint, c_uint, c_double, POINTER),
    'bridge_merge': (c_bool, POINTER, POINTER),
    'bridge_open': (POINTER, POINTER, POINTER),
    'bridge_close': (None, POINTER),
    'bridge_get_cues': (c_bool, POINTER, POINTER, c_size_t, POINTER),
    'mpkm_backend_open': (POINTER, c_char_p, c_char_p, POINTER),
    'mpkm_enroller_new': (POINTER, c_uint, POINTER),
    'mpkm_enroller_set_base': (c_bool, POINTER, POINTER, c_bool, POINTER),
    'mpkm_enroller_set_max_vectors': (c_bool, POINTER, c_uint, POINTER),
    'mpkm_enroller_begin_clip': (c_bool, POINTER, c_char_p, POINTER),
    'mpkm_enroller_push': (c_bool, POINTER, POINTER, c_size_t, POINTER),
    'mpkm_enroller_train': (POINTER,) * 6,
    'mpkm_enroller_free': (None, POINTER),
    'mpkm_model_unref': (None, POINTER),
}


def require(ok: object, what: str) -> None:
    if not ok:
        raise RuntimeError(f'the library could not {what}')


class Library:
    def __init__(self, path: Path) -> None:
        self.c = ctypes.CDLL(str(path.resolve()))
        self.declare(SIGNATURES)
        self.backend = self.c.mpkm_backend_open(None, None, None)
        self.in_use = b''  # the library points into it

    def declare(self, signatures: dict[str, tuple[Any, ...]]) -> None:
        for name, (result, *arguments) in signatures.items():
            function = getattr(self.c, name)
            function.restype = result
            function.argtypes = arguments

    def use_background(self, background: bytes) -> None:
        self.in_use = background
        require(self.c.bridge_use_background(background, len(background)),
                'read the background')

    def use_tables(self, tables: bytes) -> None:
        self.in_use = tables
        require(self.c.bridge_use_tables(tables, len(tables)),
                'read the tables')

    def analyse(self, audio: Array) -> Array:
        """A row for each block that was transformed: its number, its weight
        as speech, its widest band, and its power spectrum."""
        audio = np.ascontiguousarray(audio, np.float32)
        rows = np.empty((len(audio) // BLOCK_STEP + 1, 3 + BINS), np.float32)
        count: int = self.c.bridge_analyse(audio.ctypes.data, len(audio),
                                           rows.ctypes.data)
        return rows[:count]

    def mel_bank(self, band: int, warp: float) -> Array:
        weights = np.zeros((BINS, 64), np.float32)
        count: int = self.c.bridge_get_bank(band, warp, weights.ctypes.data)
        require(count, 'make a mel bank')
        return weights[:, :count].copy()

    def new_enroller(self) -> int:
        enroller: int = self.c.mpkm_enroller_new(0, None)
        require(enroller
                and self.c.mpkm_enroller_set_base(enroller, None, False, None),
                'make an enroller')
        return enroller

    def enrol(self, label: str, clips: Sequence[Array], cap: int) -> int:
        """A model, or 0 if the clips have too little speech."""
        return self.enrol_together([(label, clip) for clip in clips], cap)

    def enrol_together(self, clips: Sequence[tuple[str, Array]],
                       cap: int) -> int:
        enroller = self.new_enroller()
        require(self.c.mpkm_enroller_set_max_vectors(enroller, cap, None),
                'cap the vectors')
        for label, clip in clips:
            audio = np.ascontiguousarray(clip, np.float32)
            require(self.c.mpkm_enroller_begin_clip(enroller, label.encode(),
                                                    None)
                    and self.c.mpkm_enroller_push(enroller, audio.ctypes.data,
                                                  len(audio), None),
                    'enrol a clip')
        model = self.c.mpkm_enroller_train(enroller, self.backend, None, None,
                                           None)
        self.c.mpkm_enroller_free(enroller)
        return int(model or 0)

    def cues(self, tracker: int, audio: Array, voices: int) -> Optional[Array]:
        """A row for each voice: its cues and then its band."""
        cues = np.empty((voices, len(CUES) + 1), np.float32)
        heard = self.c.bridge_get_cues(tracker, audio.ctypes.data, len(audio),
                                       cues.ctypes.data)
        return cues if heard else None

    def judge(self, models: Sequence[int],
              clips: Sequence[Array]) -> list[Optional[Array]]:
        """The cues of each clip with enough speech. It takes the models
        over."""
        for model in models[1:]:
            require(self.c.bridge_merge(models[0], model), 'merge models')
        tracker = self.c.bridge_open(models[0], self.backend)
        require(tracker, 'listen')
        results = [self.cues(tracker, np.ascontiguousarray(clip, np.float32),
                             len(models)) for clip in clips]
        self.c.bridge_close(tracker)
        for model in models:
            self.c.mpkm_model_unref(model)
        return results
