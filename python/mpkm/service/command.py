"""One spoken command: its audio is judged while it passes."""
import asyncio
import json
from datetime import datetime
from typing import Any

import numpy as np
from wyoming.audio import AudioChunk, AudioChunkConverter

from .. import SAMPLE_RATE, ArgumentError, Error, Listener, Result
from .._audio import MAX_CHANNELS, Converter
from .household import Household
from .output import lines, say

# Audio goes to a thread in batches, which costs far less than chunk by chunk.
BATCH_SECONDS = 0.25
MAX_WAITING_BYTES = 1 << 19
RECORDED_BYTES = 15 * SAMPLE_RATE * 2


class Command:
    def __init__(self, household: Household) -> None:
        self.time = datetime.now().astimezone()
        self.seconds = 0.0
        self.recording = bytearray()  # int16 at SAMPLE_RATE, for the page
        self.judged = False
        self.result: Result | None = None
        self.error: str | None = None
        self.text = ""
        self._household = household
        self._format: tuple[int, int, int] | None = None
        self._waiting = bytearray()
        self._converter: Converter | None = None
        self._listener: Listener | None = None
        self._turn = asyncio.Lock()

    @property
    def label(self) -> str:
        return self.result.label if self.result else ""

    @property
    def blocked(self) -> bool:
        return self._household.options.gate and not self.label

    async def hear(self, chunk: AudioChunk) -> None:
        """Takes a chunk whose format is three positive integers."""
        async with self._turn:
            if self.judged:
                return
            audio_format = (chunk.rate, chunk.width, chunk.channels)
            if audio_format != (self._format or audio_format):
                self.error = "the audio's format changed within the command"
                return
            self._format = audio_format
            per_second = chunk.rate * chunk.width * chunk.channels
            self._waiting += chunk.audio
            if len(self._waiting) >= BATCH_SECONDS * per_second:
                await self._household.judge(lambda: self._work(last=False))

    async def judge(self) -> None:
        """Settles the result on the audio so far, unless it is settled."""
        async with self._turn:
            if not self.judged:
                await self._household.judge(lambda: self._work(last=True))
                self.judged = True

    def describe(self) -> dict[str, Any]:
        result = self.result
        return {
            "time": self.time.isoformat(timespec="milliseconds"),
            "text": self.text,
            "accepted": bool(result),
            "label": self.label,
            "closest": "" if result is None else result.closest,
            "score": None if result is None else result.score,
            "probability": None if result is None else result.probability,
            "speech": None if result is None else result.speech,
            "advice": "" if result is None else result.advice,
            "blocked": self.blocked,
            "error": self.error,
        }

    def report(self) -> None:
        """Prints the line for automations, which the gate holds too."""
        line = self.describe() | ({"text": ""} if self.blocked else {})
        if not lines.write(json.dumps(line)):
            say("a command's line is lost, since nobody reads the output")

    def _work(self, last: bool) -> None:
        if (self._household.crowded and not (last or self._listener)
                and len(self._waiting) < MAX_WAITING_BYTES):
            return
        try:
            samples = self._take_samples(last)
            if self._household.options.page:
                room = (RECORDED_BYTES - len(self.recording)) // 2
                self.recording += np.clip(np.rint(samples[:room] * 32768),
                                          -32768, 32767).astype("<i2").data
            if not self.error:
                self._listen(samples, last)
        except Error as error:
            self.error = self.error or str(error)
        if last:
            self._converter = self._listener = None

    def _take_samples(self, last: bool) -> Any:
        rate, width, channels = self._format or (SAMPLE_RATE, 2, 1)
        data, self._waiting = self._waiting, bytearray()
        if width > 4 or channels > MAX_CHANNELS:
            raise ArgumentError(f"audio of {channels} channels and {width} "
                                "bytes a sample is not supported")
        self._converter = self._converter or Converter(rate, "int16")
        whole = len(data) - len(data) % (width * channels)
        self._waiting = data[whole:]
        chunk = AudioChunkConverter(width=2).convert(
            AudioChunk(rate, width, channels, bytes(data[:whole])))
        return self._converter.convert(
            np.frombuffer(chunk.audio, "<i2").reshape(-1, channels), last)

    def _listen(self, samples: Any, last: bool) -> None:
        self._listener = self._listener or self._household.listen()
        self._listener.push(samples)
        if last:
            result = self._listener.finish()[-1]
            model = self._household.model()
            if result and not (model and result.label in model.labels):
                self.error = "the voice left the model during the command"
            else:
                self.result = result
