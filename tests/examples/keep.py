# SPDX-License-Identifier: LGPL-2.1-or-later
"""Reads the structures of the result signal after their pipeline has gone."""
import gi  # type: ignore

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # type: ignore  # noqa: E402

Gst.init([])
kept: list[tuple[Gst.Structure, str]] = []
pipeline = Gst.parse_launch("filesrc location=clip.wav ! wavparse"
                            " ! mpkmclassify name=who model=me.bin ! fakesink")
pipeline.get_by_name("who").connect(
    "result", lambda _, result: kept.append((result, result.to_string())))
pipeline.set_state(Gst.State.PLAYING)
pipeline.get_bus().timed_pop_filtered(
    Gst.CLOCK_TIME_NONE, Gst.MessageType.EOS | Gst.MessageType.ERROR)
pipeline.set_state(Gst.State.NULL)
del pipeline

assert len(kept) > 10
assert all(result.to_string() == text for result, text in kept)
