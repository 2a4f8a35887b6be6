# SPDX-License-Identifier: LGPL-2.1-or-later
"""Tables that are measured only with an encoder."""
import conditions
from command import in_parallel, run
from table import Row, Setting, Table, printed_rows, rates
from verifying import given


def trials(setting: Setting) -> Table:
    results = {
        "days, other days": setting.ask("days"),
        "days, same day": given(setting, "days/test-same-day"),
        "children": setting.ask("children"),
        "an4": setting.ask("an4"),
        "an4, noise": given(setting, "an4/test-noise"),
        "fsdd": setting.ask("fsdd"),
    }
    for name in "libri", "an4":
        test = f"{name}/test"
        for row, condition in (("across a room", conditions.across_a_room),
                               ("television", conditions.television),
                               ("music", conditions.music)):
            results[f"{name}, {row}"] = setting.ask(
                name, conditions.changed(setting.corpus, test, condition))
        results[f"{name}, narrow-band headset"] = setting.ask(
            name, conditions.converted(setting.corpus, test, "headset"))
    return rates("Trials", results)


def turns(setting: Setting) -> Table:
    def row(test: str) -> Row:
        done = run(setting.build / "tests/plugin/turns", "--lookahead=0.6,2",
                   "--turns=2", *setting.encoder,
                   setting.corpus.given(test.split("/")[0] + "/enrol"),
                   setting.corpus.given(test))
        return [lists[test], *(" / ".join(cells[1:])
                               for cells in printed_rows(done.stdout))]
    lists = {"an4/test": "an4, one microphone",
             "days/test": "days, other days",
             "days/test-same-day": "days, same day"}
    return Table(["Kept / leaked", "`lookahead` 0.6 s", "2 s"],
                 lambda: in_parallel(row, lists))
