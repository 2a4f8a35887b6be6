# SPDX-License-Identifier: LGPL-2.1-or-later
"""What a table is, the cells that tables share, and their place in a page."""
import re
from pathlib import Path
from typing import Callable, Iterable, NamedTuple, Optional

from command import Evaluator, Result, Trial
from corpus import Corpus

Row = list[str]


class Table(NamedTuple):
    # If there are none, the first row holds them.
    headings: Row
    # Called once the evaluator has run.
    rows: Callable[[], Iterable[Row]]


class Setting(NamedTuple):
    corpus: Corpus
    evaluator: Evaluator
    build: Path
    docs: Path
    scratch: Path
    # The options that enrol with an encoder, if any.
    encoder: tuple[str, ...] = ()

    def ask(self, name: str, test: Optional[Path] = None) -> Result:
        """A corpus's speakers against its own test list, or another."""
        return self.evaluator.ask(self.corpus.given(f"{name}/enrol"),
                                  test or self.corpus.given(f"{name}/test"),
                                  *self.encoder)


def percent(events: Iterable[bool], digits: int = 1) -> str:
    counted = list(events)
    if not counted:
        return "-"
    return f"{100 * sum(counted) / len(counted):.{digits}f}"


def false_accepts(trials: list[Trial], threshold: float = 0) -> str:
    return percent((trial.accepted(threshold) for trial in trials
                    if not trial.is_target), 2)


def false_rejects(trials: list[Trial], threshold: float = 0) -> str:
    return percent(not trial.accepted(threshold) for trial in trials
                   if trial.is_target)


def errors(trials: list[Trial], threshold: float = 0) -> str:
    return (f"{false_accepts(trials, threshold)} / "
            f"{false_rejects(trials, threshold)}")


def rates(heading: str, results: dict[str, Result]) -> Table:
    def row(name: str) -> Row:
        eer, low, high, accepts, rejects = (
            100 * results[name].summary[key]
            for key in ("eer", "eer_low", "eer_high", "false_accept_rate",
                        "false_reject_rate"))
        return [name, f"{eer:.1f}", f"{low:.1f} to {high:.1f}",
                f"{accepts:.2f}", f"{rejects:.1f}"]
    return Table([heading, "EER", "95% interval", "FA", "FR"],
                 lambda: map(row, results))


def printed_rows(output: str, *first: str) -> Iterable[Row]:
    """The rows that a measuring program printed, after any first cells."""
    for line in output.strip().splitlines():
        yield [*first, *(cell.strip() for cell in line.strip("|").split("|"))]


def markdown(table: Table) -> str:
    rows = [row for row in (table.headings, *table.rows()) if row]
    lines = ["| " + " | ".join(row) + " |\n" for row in rows]
    lines.insert(1, "|---" + "|--:" * (len(rows[0]) - 1) + "|\n")
    return "".join(lines)


def put_in_page(page: Path, name: str, text: str) -> None:
    """Between the markers of that name, if the page has them."""
    start, end = f"<!-- {name} -->\n", "<!-- end -->"
    new, count = re.subn(f"{start}.*?{end}",
                         lambda _: f"{start}\n{text}\n{end}",
                         page.read_text(), flags=re.DOTALL)
    if count > 0:
        page.write_text(new)
