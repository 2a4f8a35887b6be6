# SPDX-License-Identifier: LGPL-2.1-or-later
"""Measures tables with the mpkm command on PATH, and prints them. Those that
docs/accuracy.md has markers for are also written there. `./run accuracy` calls
this."""
import argparse
import sys
import tempfile
from pathlib import Path
from typing import Callable

import encoded
import enrolling
import families
import mistakes
import sounds
import verifying
from command import Evaluator, Failure
from corpus import Corpus
from table import Setting, Table, markdown, put_in_page

Makers = dict[str, Callable[[Setting], Table]]

TABLES: Makers = {
    "trials": verifying.trials,
    "thresholds": verifying.thresholds,
    "families": families.families,
    "probabilities": families.probabilities,
    "paper-task": families.paper_task,
    "lengths": verifying.lengths,
    "surroundings": verifying.surroundings,
    "not-speech": verifying.not_speech,
    "channels": verifying.channels,
    "forms": verifying.forms,
    "enrolments": enrolling.enrolments,
    "counter-examples": enrolling.unmet_speakers,
    "updates": enrolling.updates,
    "warnings": mistakes.warnings,
    "upkeep": enrolling.upkeep,
    "turns": verifying.turns,
    "family-turns": verifying.family_turns,
    "sounds": sounds.table("together"),
    "sounds-alone": sounds.table("alone"),
    "keywords": sounds.table("keywords"),
}
# With an encoder these are measured instead, for docs/encoder.md.
ENCODER_TABLES: Makers = {
    "trials": encoded.trials,
    "families": families.families,
    "probabilities": families.probabilities,
    "turns": encoded.turns,
}


def measure(setting: Setting, names: list[str]) -> bool:
    """Goes on after a table that fails, and returns whether none did."""
    print("Preparing clips", file=sys.stderr)
    makers = ENCODER_TABLES if setting.encoder else TABLES
    tables = {name: makers[name](setting) for name in names}
    print("Enrolling and scoring", file=sys.stderr)
    setting.evaluator.run()

    page = setting.docs / ("encoder.md" if setting.encoder else "accuracy.md")
    ok = True
    for name, table in tables.items():
        try:
            text = markdown(table)
        except Failure as failure:
            print(f"{name}: {failure}", file=sys.stderr)
            ok = False
            continue
        print(f"{name}\n\n{text}", flush=True)
        put_in_page(page, name, text)
    if "trials" in names and not setting.encoder:
        verifying.draw_curves(setting)
    return ok


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run accuracy")
    for folder in "--data", "--build", "--docs":
        parser.add_argument(folder, type=Path, required=True)
    parser.add_argument("tables", nargs="*", metavar="TABLE")
    parser.add_argument("--encoder", type=Path)
    options = parser.parse_args()
    known = ENCODER_TABLES if options.encoder else TABLES
    for name in options.tables:
        if name not in known:
            print(f"There is no table named {name}. The tables are: "
                  f"{', '.join(known)}.", file=sys.stderr)
            return 2

    build = options.build.resolve()
    corpus = Corpus(options.data.resolve(), build / "accuracy")
    with tempfile.TemporaryDirectory() as scratch:
        setting = Setting(corpus, Evaluator(Path(scratch)), build,
                          options.docs.resolve(), Path(scratch),
                          ("--encoder", str(options.encoder.resolve()))
                          if options.encoder else ())
        try:
            return 0 if measure(setting, options.tables or [*known]) else 1
        except Failure as failure:
            print(failure, file=sys.stderr)
            return 1


if __name__ == "__main__":
    sys.exit(main())
