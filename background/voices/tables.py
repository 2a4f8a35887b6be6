# SPDX-License-Identifier: LGPL-2.1-or-later
"""Writes the tables that mpkm/voice/speaker/tables.c reads."""
import struct
import zlib
from typing import Sequence

import numpy as np

from .calibration import Calibration
from .directions import Directions
from .library import Array
from .mixture import CEPSTRA, Mixture


def floats(*arrays: Array) -> bytes:
    return b''.join(np.asarray(array, '<f4').tobytes() for array in arrays)


def band_bytes(mixture: Mixture, directions: Directions,
               calibration: Calibration) -> bytes:
    parts = [struct.pack('<I', mixture.count),
             floats(mixture.offset, mixture.scale, mixture.density,
                    mixture.shares),
             struct.pack('<f', directions.session_step),
             floats(directions.session_gains)]
    for gaussian in range(mixture.count):
        parts.append(mixture.means[gaussian].tobytes())
        parts += [mixture.whitening[gaussian, end - 8:end, :end].tobytes()
                  for end in range(8, CEPSTRA + 1, 8)]
        parts.append(directions.session[gaussian].tobytes())
        parts.append(directions.voice[gaussian].tobytes())
    parts += [struct.pack('<f', directions.least_variance),
              floats(directions.cohort), floats(np.array(calibration))]
    return b''.join(parts)


def tables_bytes(activity: bytes, background: bytes,
                 bands: Sequence[bytes]) -> bytes:
    body = b''.join([struct.pack('<I', len(activity)), activity,
                     struct.pack('<I', len(background)), background, *bands])
    return body + struct.pack('<I', zlib.crc32(body))
