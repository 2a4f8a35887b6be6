# SPDX-License-Identifier: LGPL-2.1-or-later
"""The built-in tables have heard the training speakers, and know them better
than they will know a user. So each fold of speakers is scored with tables
whose eigenchannels and cohort are trained again without it."""
import struct
from pathlib import Path

import numpy as np

from ..voices.bands import train_bands
from ..voices.calibration import Calibration
from ..voices.corpus import FOLDS, Speaker
from ..voices.library import Library
from ..voices.scenes import Scenery
from ..voices.tables import band_bytes, tables_bytes


def split(data: bytes) -> tuple[bytes, bytes]:
    """A part that starts with its size, and what follows it."""
    end = 4 + struct.unpack_from('<I', data)[0]
    return data[4:end], data[end:]


def train_folds(library: Library, speakers: list[Speaker], scenery: Scenery,
                built_in: bytes) -> list[bytes]:
    activity, rest = split(built_in)
    background, rest = split(rest)
    library.use_background(background)
    folds: list[list[bytes]] = [[] for _ in range(FOLDS)]
    for band in train_bands(library, speakers, scenery):
        # A band ends with its calibration, which stays as it is built in.
        size = len(band_bytes(band.mixture, band.directions, Calibration()))
        kept = np.frombuffer(rest[size - 4 * len(Calibration()):size], '<f4')
        rest = rest[size:]
        for parts, directions in zip(folds, band.without_fold):
            parts.append(band_bytes(band.mixture, directions,
                                    Calibration(*kept)))
    return [tables_bytes(activity, background, parts) for parts in folds]


def fold_tables(library: Library, speakers: list[Speaker], scenery: Scenery,
                built_in: bytes, cache: Path) -> list[bytes]:
    """They are kept under the checksum that ends the built-in tables."""
    paths = [cache / f'without-fold-{fold}-{built_in[-4:].hex()}.bin'
             for fold in range(FOLDS)]
    if not all(path.exists() for path in paths):
        for path, tables in zip(paths, train_folds(library, speakers, scenery,
                                                   built_in)):
            path.write_bytes(tables)
    return [path.read_bytes() for path in paths]
