"""Measures mpkm-wyoming's delay and memory, with five voices enrolled."""
import argparse
import asyncio
import csv
import itertools
import re
import statistics
import tempfile
import time
from pathlib import Path

import soundfile
from wyoming.client import AsyncTcpClient

import mpkm
from harness import Service, Upstream, command, converse

CLIENTS = 20
TIMED = 100


def read_list(path, labels):
    with open(path) as file:
        return [(row["label"],
                 soundfile.read(path.parent / row["path"], dtype="int16")[0])
                for row in csv.DictReader(file) if row["label"] in labels]


def megabytes(service, field):
    status = Path(f"/proc/{service.process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+)", status)[1]) * 1024 / 1e6


async def delay(port, audio):
    """Milliseconds from audio-stop to the transcript."""
    *events, stop = command(audio)
    async with AsyncTcpClient("127.0.0.1", port) as client:
        for event in events[:-1]:
            await client.write_event(event)
        await asyncio.sleep(0.2)  # speech is slower than this client
        await client.write_event(events[-1])
        start = time.perf_counter()
        await client.write_event(stop)
        assert (await client.read_event()).type == "transcript"
        return 1000 * (time.perf_counter() - start)


async def crowd(service, clips, count):
    """Sends that many commands from several clients at once."""
    commands = itertools.islice(itertools.cycle(clips), count)

    async def client():
        for audio in commands:
            replies = await converse(service.port, command(audio, chunk=8192))
            assert replies[-1].type == "transcript"

    await asyncio.gather(*(client() for _ in range(CLIENTS)))
    return [service.line() for _ in range(count)]


def measure(service, upstream, clips, count):
    added = sorted(asyncio.run(delay(service.port, audio))
                   - asyncio.run(delay(upstream.port, audio)) for audio
                   in itertools.islice(itertools.cycle(clips), TIMED))
    lines = [service.line() for _ in range(TIMED)]
    print(f"Added after audio-stop: median {statistics.median(added):.1f} ms, "
          f"95th percentile {added[TIMED * 95 // 100 - 1]:.1f} ms")
    print(f"Memory with one client: {megabytes(service, 'VmRSS'):.1f} MB")

    for done in range(count // 10, count + 1, count // 10):
        lines += asyncio.run(crowd(service, clips, count // 10))
        print(f"Memory after {done} commands from {CLIENTS} clients: "
              f"{megabytes(service, 'VmRSS'):.1f} MB", flush=True)
    assert not any(line["error"] for line in lines)

    for kept in service.fetch("api/state")[1]["commands"][:5]:
        service.fetch("api/teach", kept | {"label": kept["closest"]})
    print(f"Peak, after five lessons: {megabytes(service, 'VmHWM'):.1f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default="../shared/data/an4",
                        help="a folder with enrol.csv and test.csv, at 16 kHz")
    parser.add_argument("--encoder")
    parser.add_argument("--commands", type=int, default=10_000)
    options = parser.parse_args()

    with open(options.data / "enrol.csv") as file:
        people = sorted({row["label"] for row in csv.DictReader(file)})
    enroller = mpkm.Enroller(encoder=options.encoder)
    for label, audio in read_list(options.data / "enrol.csv", people[:5]):
        enroller.add(label, audio, mpkm.SAMPLE_RATE)
    clips = [audio for _, audio
             in read_list(options.data / "test.csv", people[:6])]
    print(f"{len(clips)} commands of five people and a guest, on average "
          f"{statistics.mean(map(len, clips)) / mpkm.SAMPLE_RATE:.1f} s long")

    with tempfile.TemporaryDirectory() as folder:
        enroller.train().save(f"{folder}/home.bin")
        upstream = Upstream()
        service = Service(
            f"{folder}/home.bin", upstream, "--page", "0", "--tag",
            "--guests", "0.1",
            *(["--encoder", options.encoder] if options.encoder else []))
        try:
            measure(service, upstream, clips, options.commands)
        finally:
            service.stop()


if __name__ == "__main__":
    main()
