# SPDX-License-Identifier: LGPL-2.1-or-later
"""Calibrates the fusion of one encoder with the built-in machines, on the
training voices. `./run encoder --calibrate` calls this."""
import argparse
import pickle
import struct
from pathlib import Path
from typing import Iterator

import numpy as np

from ..rivals.folds import fold_tables
from ..rivals.table import Heard, write_table
from ..voices import trials
from ..voices.blocks import choose_speakers
from ..voices.corpus import Speaker, read_speakers
from ..voices.scenes import Scenery
from . import fit
from .listening import EncoderLibrary

# The groups of each fold, by their kind and whether their band is narrow.
GROUPS = {(trials.OTHER_DAY, False): 3, (trials.SAME_DEVICE, False): 2,
          (trials.SAME_DEVICE, True): 1, (trials.SHARED_SCENE, False): 2}

HEADER = '''/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* background/encoder/ fits and writes this. */
#ifndef MPKM_VOICE_EMBEDDING_WEIGHTS_H
#define MPKM_VOICE_EMBEDDING_WEIGHTS_H

#include "mpkm/voice/embedding/fusion.h"

/* clang-format off */
static const MpkmFingerprint mpkm_fitted_fingerprint = {{{size}, {{
{sketch}}}}};
/* clang-format on */

static const MpkmFusionWeights mpkm_fitted_weights = {{
{fields}}};

#endif
'''


def hear_fold(library: EncoderLibrary, speakers: list[Speaker],
              scenery: Scenery, fold: int) -> Iterator[fit.Group]:
    unheard = [who for who in speakers
               if who.fold() == fold and who.seconds() > 8]
    order = np.random.default_rng(fold).random(len(unheard))
    places = {who.number: float(at) for who, at in zip(unheard, order)}
    wanted = dict(GROUPS)
    for number, group in enumerate(
            trials.plan(unheard, lambda who: places[who.number], fold)):
        key = group.kind, group.band > 0
        if group.cap != trials.FULL_CAP or not wanted.get(key):
            continue
        wanted[key] -= 1
        models, tests = trials.stage(library, scenery, group,
                                     np.random.default_rng([fold, number]))
        judged = library.judge(models, [clip for _, clip in tests])
        yield fit.Group(group.kind,
                        np.array([who for (who, _), cues in zip(tests, judged)
                                  if cues is not None]),
                        np.array([cues for cues in judged
                                  if cues is not None]))


def write_header(path: Path, fingerprint: bytes, weights: fit.Weights) -> None:
    size, *sketch = struct.unpack('<I64b', fingerprint)
    lines = [' '.join(f'{value},' for value in sketch[at:at + 16])
             for at in range(0, len(sketch), 16)]
    fields = ''
    for name, value in weights._asdict().items():
        text = ', '.join(f'{number:.3f}' for number in np.ravel(value))
        fields += f'    .{name} = {"{%s}" % text if "," in text else text},\n'
    path.write_text(HEADER.format(
        size=size, sketch=''.join(f'    {line}\n' for line in lines),
        fields=fields))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, meaning in (('bridge', 'trainer-bridge.so'),
                          ('network', 'the ONNX file'),
                          ('data', 'has the training folders'),
                          ('cache', 'a folder for decoded clips'),
                          ('music', 'a folder of decoded tracks'),
                          ('tables', 'the built-in tables'),
                          ('cues', 'a file that keeps the trials; delete it '
                                   'to hear them again'),
                          ('header', 'the C header to write'),
                          ('scores', 'the table of fused scores to write')):
        parser.add_argument(name, type=Path, help=meaning)
    paths = parser.parse_args()

    library = EncoderLibrary(paths.bridge, paths.network)
    if not paths.cues.exists():
        speakers = read_speakers(paths.data, paths.cache)
        chosen = choose_speakers(speakers)
        others = [who for who in speakers if who not in chosen]
        scenery = Scenery(paths.data, paths.music, chosen[::8])
        groups: list[fit.Group] = []
        for fold, tables in enumerate(fold_tables(
                library, speakers, scenery, paths.tables.read_bytes(),
                paths.cache)):
            library.use_tables(tables)
            groups += hear_fold(library, others, scenery, fold)
        paths.cues.write_bytes(pickle.dumps(groups))
    groups = pickle.loads(paths.cues.read_bytes())

    weights = fit.fit(groups)
    write_header(paths.header, library.fingerprint(), weights)
    write_table(paths.scores, [
        Heard(np.full(len(group.speakers), group.kind), group.speakers,
              fit.cue(group.cues, 'speech')[:, 0],
              fit.scores(weights, group.cues))
        for group in groups if fit.cue(group.cues, 'band').mean() < 0.5])


if __name__ == '__main__':
    main()
