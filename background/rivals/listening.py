# SPDX-License-Identifier: LGPL-2.1-or-later
"""Scores whole clips with the library's public listener."""
import ctypes
from ctypes import (POINTER, c_bool, c_char_p, c_double, c_size_t, c_uint64,
                    c_void_p)
from typing import Any, Optional, Sequence

import numpy as np

from ..voices.library import RATE, Array, Library, require


class Result(ctypes.Structure):
    """The start of MpkmResult."""
    _fields_ = [('start', c_uint64), ('length', c_uint64),
                ('speech', c_uint64), ('final', c_bool), ('accepted', c_bool),
                ('label', c_char_p), ('closest', c_char_p),
                ('score', c_double), ('score_count', c_size_t),
                ('labels', c_void_p), ('scores', POINTER(c_double))]


CALLBACK = ctypes.CFUNCTYPE(None, POINTER(Result), c_void_p)
SIGNATURES: dict[str, tuple[Any, ...]] = {
    'mpkm_listener_new': (c_void_p,) * 4,
    'mpkm_listener_free': (None, c_void_p),
    'mpkm_listener_set_callback': (None, c_void_p, CALLBACK, c_void_p),
    'mpkm_listener_set_threshold': (None, c_void_p, c_double),
    'mpkm_listener_set_interval': (None, c_void_p, c_uint64),
    'mpkm_listener_set_pause': (None, c_void_p, c_uint64),
    'mpkm_listener_push': (c_bool, c_void_p, c_void_p, c_size_t, c_void_p),
    'mpkm_listener_finish': (c_bool, c_void_p, c_void_p),
}


def listen(library: Library, models: Sequence[int],
           clips: Sequence[Array]) -> list[Optional[Array]]:
    """For each clip with enough speech, its seconds of speech and then each
    model's score. It takes the models over."""
    library.declare(SIGNATURES)
    c = library.c
    rows: list[Optional[Array]] = []

    def take(pointer: Any, _: int) -> None:
        result = pointer.contents
        row = [result.speech / RATE, *result.scores[:result.score_count]]
        rows.append(np.array(row) if result.accepted else None)

    for model in models[1:]:
        require(c.bridge_merge(models[0], model), 'merge models')
    listener = c.mpkm_listener_new(models[0], library.backend, None)
    require(listener, 'listen')
    callback = CALLBACK(take)
    c.mpkm_listener_set_callback(listener, callback, None)
    c.mpkm_listener_set_threshold(listener, -2)
    c.mpkm_listener_set_interval(listener, 0)
    c.mpkm_listener_set_pause(listener, 0)
    for clip in clips:
        audio = np.ascontiguousarray(clip, np.float32)
        require(c.mpkm_listener_push(listener, audio.ctypes.data, len(audio),
                                     None)
                and c.mpkm_listener_finish(listener, None), 'score a clip')
    c.mpkm_listener_free(listener)
    for model in models:
        c.mpkm_model_unref(model)
    return rows
