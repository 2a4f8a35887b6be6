#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Prints the verdict on each utterance of a recording.

Given a label too, it teaches the model that the utterances were that
person's, and saves it.

usage: learn.py MODEL RECORDING [LABEL]
"""
import sys
from typing import Optional

import gi  # type: ignore

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # type: ignore  # noqa: E402


def on_result(classify: Gst.Element, result: Gst.Structure,
              label: Optional[str]) -> None:
    if not result.get_value("final") or not result.has_field("score"):
        return
    seconds = result.get_value("stream-time") / Gst.SECOND
    who = result.get_value("label") or "nobody"
    print(f"{seconds:.1f} s: {who} (score {result.get_value('score'):.3f})")
    if label is not None:
        classify.emit("learn", label)


def complain(message: Gst.Message) -> None:
    """A lesson that seems to be a mistake gets a warning, and is learnt."""
    if message.type == Gst.MessageType.ERROR:
        print(message.parse_error()[0].message, file=sys.stderr)
    elif message.type == Gst.MessageType.WARNING:
        print(message.parse_warning()[0].message, file=sys.stderr)


def run(model: str, recording: str, label: Optional[str] = None) -> int:
    Gst.init([])
    pipeline = Gst.parse_launch(
        "filesrc name=file ! decodebin ! mpkmclassify name=who ! fakesink")
    pipeline.get_by_name("file").set_property("location", recording)
    classify = pipeline.get_by_name("who")
    classify.set_property("model", model)
    classify.connect("result", on_result, label)

    pipeline.set_state(Gst.State.PLAYING)
    bus = pipeline.get_bus()
    kinds = Gst.MessageType
    wanted = kinds.EOS | kinds.ERROR | kinds.WARNING
    message = bus.timed_pop_filtered(Gst.CLOCK_TIME_NONE, wanted)
    while message.type == kinds.WARNING:
        complain(message)
        message = bus.timed_pop_filtered(Gst.CLOCK_TIME_NONE, wanted)
    ok = message.type == kinds.EOS
    if ok and label is not None:
        ok = classify.emit("save", "")
    while message is not None:
        complain(message)
        message = bus.pop_filtered(wanted)
    pipeline.set_state(Gst.State.NULL)
    return 0 if ok else 1


if __name__ == "__main__":
    sys.exit(run(*sys.argv[1:]) if len(sys.argv) in (3, 4) else __doc__)
