#!/usr/bin/env python3
"""encoder.py BUILD NETWORK DAYS: what an encoder costs, beside sherpa-onnx.

It prints a table, and fails if a limit is missed or if our embeddings are not
those of kaldi-native-fbank and ONNX Runtime without its optimiser.
"""
import csv
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import kaldi_native_fbank as kaldi  # type: ignore
import numpy as np
import onnxruntime  # type: ignore
import sherpa_onnx  # type: ignore
import soundfile  # type: ignore

RATE = 16000
VOICES = 16
SILENCE = 1800  # seconds

build, network, days = (Path(arg).resolve() for arg in sys.argv[1:])
Args = list[str | Path]


def mpkm(*args: str | Path) -> tuple[float, str]:
    """Its CPU time and its output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run([build / "tools/mpkm", *args], capture_output=True,
                          text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode not in (0, 1):
        sys.exit(done.stderr)
    return sum(after[:2]) - sum(before[:2]), done.stdout


def read_list(name: str) -> dict[str, list[Path]]:
    clips: dict[str, list[Path]] = {}
    with open(days / name, newline="") as file:
        for row in csv.DictReader(file):
            clips.setdefault(row["label"], []).append(days / row["path"])
    return clips


def read(clip: Path) -> Any:
    return np.frombuffer(subprocess.check_output(
        ["ffmpeg", "-v", "error", "-nostdin", "-i", clip, "-ar", str(RATE),
         "-ac", "1", "-f", "f32le", "-"]), "f4")


def write(name: str, samples: Any) -> str:
    soundfile.write(name, samples, RATE, "PCM_16")
    return name


def worst_cosine(clips: list[Path]) -> float:
    settings = onnxruntime.SessionOptions()
    settings.graph_optimization_level = onnxruntime.GraphOptimizationLevel(0)
    session = onnxruntime.InferenceSession(network, settings)
    options = kaldi.FbankOptions()
    options.frame_opts.dither = 0
    options.mel_opts.num_bins = 80
    cosines = []
    for clip in clips:
        samples = read(clip)[:10 * RATE]
        bank = kaldi.OnlineFbank(options)
        bank.accept_waveform(RATE, samples.tolist())
        bank.input_finished()
        frames = np.array([bank.get_frame(i)
                           for i in range(bank.num_frames_ready)], "f4")
        theirs = session.run(None, {"x": [frames - frames.mean(0)]})[0][0]
        ours = subprocess.check_output(
            [build / "tests/encoder/embed", network], input=samples.tobytes())
        cosines.append(np.array(ours.split(), float) @ theirs
                       / np.linalg.norm(theirs))
    return float(min(cosines))


def sherpa_time(extractor: Any, clips: list[str]) -> float:
    start = time.process_time()
    for clip in clips:
        stream = extractor.create_stream()
        stream.accept_waveform(RATE, soundfile.read(clip, dtype="float32")[0])
        stream.input_finished()
        extractor.compute(stream)
    return time.process_time() - start


def beyond_start(command: Args, clips: list[str]) -> tuple[float, str]:
    """Less the time of the same command on a tenth of a second."""
    spent, output = mpkm(*command, *clips)
    return spent - mpkm(*command, "blank.wav")[0], output


def compare_with_sherpa() -> tuple[float, float]:
    """The ratio of the CPU times, and the share of clips that we asked on."""
    extractor = sherpa_onnx.SpeakerEmbeddingExtractor(
        sherpa_onnx.SpeakerEmbeddingExtractorConfig(str(network), 1))
    sherpa_time(extractor, [write("warm.wav", np.ones(5 * RATE) / 9)])
    enrol, test = read_list("enrol.csv"), read_list("test.csv")
    chance = random.Random(1)
    ours = theirs = 0.0
    asked = []
    for label in chance.sample(sorted(enrol.keys() & test.keys()), VOICES):
        mpkm("enroll", "-o", "with.bin", "--encoder", network, *enrol[label])
        others = [clip for other in test if other != label
                  for clip in test[other]]
        chosen = test[label] + chance.sample(others, len(test[label]))
        # Going over them several times drowns the jitter of starting.
        clips = 3 * [write(f"{i}.wav", read(clip))
                     for i, clip in enumerate(chosen)]
        spent, output = beyond_start(
            ["verify", "--jobs=1", "--json", "with.bin"], clips)
        ours += spent
        theirs += sherpa_time(extractor, clips)
        asked += [json.loads(line)["asked"] for line in output.splitlines()]
    mpkm("enroll", "-o", "without.bin", *enrol[label])
    return ours / theirs, sum(asked) / len(asked)


def compare_on_silence() -> float:
    noise = np.random.default_rng(1).normal(0, 0.001, 60 * RATE)
    clips = [write("room.wav", np.tile(noise.astype("f4"), SILENCE // 60))]
    runs = [[beyond_start(["listen", model], clips)[0]
             for model in ("with.bin", "without.bin")] for _ in range(3)]
    least = np.min(runs, axis=0)
    return float(least[0] / least[1])


def compare_lengths() -> float:
    """On one recording of the last voice's clips and its strangers'."""
    talk = np.concatenate([soundfile.read(clip)[0]
                           for clip in sorted(Path().glob("[0-9]*.wav"))])
    short, long = (
        beyond_start(["listen", "with.bin"],
                     [write("talk.wav", np.tile(talk, times))])[0]
        for times in (2, 20))
    return long / short


def added_memory(elements: int) -> float:
    """In MB, at the peak."""
    def peak(model: str) -> float:
        chain = f"mpkmclassify model={model} ! " * elements
        return int(subprocess.check_output(
            ["time", "--format=%M", "gst-launch-1.0", "--quiet",
             f"--gst-plugin-load={build}/plugin/libgstmpkm.so",
             *f"filesrc location=0.wav ! wavparse ! {chain}fakesink".split()],
            stderr=subprocess.STDOUT)) * 1024 / 1e6
    peak("without.bin")  # It may have to update GStreamer's registry.
    return peak("with.bin") - peak("without.bin")


def main() -> bool:
    write("blank.wav", np.zeros(RATE // 10))
    os.symlink(network, network.name)
    firsts = [clips[0] for clips in read_list("test.csv").values()]
    cosine = worst_cosine(firsts[:8])
    ratio, asked = compare_with_sherpa()
    silence = compare_on_silence()
    growth = compare_lengths()
    one, ten = added_memory(1), added_memory(10)
    print(f"""| Measure | Result |
|---|--:|
| CPU time over sherpa-onnx's, on the owner's and as many strangers' clips \
| {ratio:.2f} |
| Clips on which the encoder was asked | {asked:.0%} |
| CPU time on a quiet room, over that without an encoder | {silence:.2f} |
| CPU time on ten times the talk, over that on one | {growth:.1f} |
| Memory that the encoder adds to one element, MB | {one:.0f} |
| The same for ten elements in one process, MB | {ten:.0f} |
| Least cosine with a reference embedding | {cosine:.5f} |""")
    return ratio <= 0.5 and ten <= 1.5 * one and cosine >= 0.9999


with tempfile.TemporaryDirectory() as scratch:
    os.chdir(scratch)
    sys.exit(None if main() else "A limit was missed.")
