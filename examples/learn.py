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
    trouble = Gst.MessageType.ERROR | Gst.MessageType.WARNING
    message = bus.timed_pop_filtered(Gst.CLOCK_TIME_NONE,
                                     trouble | Gst.MessageType.EOS)
    if message.type == Gst.MessageType.EOS:
        if label is not None:
            classify.emit("save", "")
        message = bus.pop_filtered(trouble)
    pipeline.set_state(Gst.State.NULL)

    if message is None:
        return 0
    failed = message.type == Gst.MessageType.ERROR
    error, _ = message.parse_error() if failed else message.parse_warning()
    print(error.message, file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(run(*sys.argv[1:]) if len(sys.argv) in (3, 4) else __doc__)
