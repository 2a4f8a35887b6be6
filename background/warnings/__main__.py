# SPDX-License-Identifier: LGPL-2.1-or-later
"""Fits the thresholds of the enrolment warnings to the built-in tables, on
the training folders. `./run background` calls this."""
import argparse
import sys
from pathlib import Path
from textwrap import fill

from ..voices.corpus import decode, read_speakers
from ..voices.library import BANDS, Array
from ..voices.scenes import Scenery
from . import fit
from .library import Library
from .people import hear_people

HEADER = '''/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* `./run background` fits and writes this, with background/warnings/. */
#ifndef MPKM_VOICE_AUDIT_WEIGHTS_H
#define MPKM_VOICE_AUDIT_WEIGHTS_H

/* For each band, a weight for each MpkmSplitCue. */
static const float mpkm_split_weights[][{}] = {{
{}}};

/* For each band, a weight for each MpkmLikenessCue, and one for rivals. */
static const float mpkm_likeness_weights[][{}] = {{
{}}};

/* For fast, slow, and slow narrow speech, a weight for each cue of pace.h. */
static const float mpkm_pace_weights[][{}] = {{
{}}};

/* The score above which a format-1 label has the same voice. */
#define MPKM_FORMAT1_SAME_VOICE ({:.3f})

/* Nearly every clip of words has at least this share of voiced blocks. */
#define MPKM_LEAST_VOICED_SHARE {:.3f}

#endif
'''


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def table(rows: list[Array]) -> tuple[int, str]:
    lines = ('{' + ', '.join(f'{weight:.3f}F' for weight in row) + '},'
             for row in rows)
    return len(rows[0]), ''.join(
        fill(line, 100, initial_indent=' ' * 4, subsequent_indent=' ' * 5)
        + '\n' for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, meaning in (('bridge', 'warnings-bridge.so'),
                          ('data', 'has the training folders'),
                          ('cache', 'a folder for decoded clips'),
                          ('music', 'a folder of decoded tracks'),
                          ('output', 'the header to write')):
        parser.add_argument(name, type=Path, help=meaning)
    paths = parser.parse_args()

    say('Hearing the voices')
    library = Library(paths.bridge)
    speakers = read_speakers(paths.data, paths.cache)
    scenery = Scenery(paths.data, paths.music, speakers[::40])
    people = hear_people(library, speakers, scenery)
    enrolments = fit.draw_enrolments(library, people)
    splits, likenesses = [], []
    for band in range(BANDS):
        say(f'Warned of several voices, in band {band}')
        splits.append(fit.fit_split(library, enrolments, band))
        say(f'Warned of a known voice, in band {band}')
        likenesses.append(fit.fit_likeness(library, people, band))
    say('Warned of a wrong sample rate')
    sounds = [decode(path) for path in sorted(paths.data.glob('sounds/*/1-*'))]
    paces = fit.fit_pace(library, people, scenery, sounds)
    say('Warned of a known voice, in format 1')
    paths.output.write_text(HEADER.format(
        *table(splits), *table(likenesses), *table(paces),
        fit.fit_format1(library, people), fit.fit_voiced_share(people)))


main()
