# SPDX-License-Identifier: LGPL-2.1-or-later
"""The library with an encoder. bridge.c is the other side."""
import ctypes
from ctypes import c_bool, c_char_p, c_size_t, c_void_p
from pathlib import Path
from typing import Any, Optional

import numpy as np

from ..voices.library import Array, Library, require

# As in bridge.c.
CUES = ('margin', 'likeness', 'band', 'heard', 'speech')
FINGERPRINT_BYTES = 68

SIGNATURES: dict[str, tuple[Any, ...]] = {
    'mpkm_encoder_open': (c_void_p, c_char_p, c_void_p),
    'mpkm_enroller_set_encoder': (c_bool, c_void_p, c_void_p, c_void_p),
    'bridge_get_fingerprint': (c_void_p, c_void_p),
    'bridge_get_fusion_cues': (c_bool, c_void_p, c_void_p, c_size_t, c_void_p),
}


class EncoderLibrary(Library):
    def __init__(self, path: Path, network: Path) -> None:
        super().__init__(path)
        self.declare(SIGNATURES)
        self.encoder = self.c.mpkm_encoder_open(bytes(network), None)
        require(self.encoder, f'open {network}')

    def fingerprint(self) -> bytes:
        return ctypes.string_at(self.c.bridge_get_fingerprint(self.encoder),
                                FINGERPRINT_BYTES)

    def new_enroller(self) -> int:
        enroller = super().new_enroller()
        require(self.c.mpkm_enroller_set_encoder(enroller, self.encoder, None),
                'use the encoder')
        return enroller

    def cues(self, tracker: int, audio: Array, voices: int) -> Optional[Array]:
        cues = np.empty((voices, len(CUES)))
        heard = self.c.bridge_get_fusion_cues(tracker, audio.ctypes.data,
                                              len(audio), cues.ctypes.data)
        return cues if heard else None
