"""One client's connection, and its own one to the speech-to-text server."""
import asyncio
import contextlib
from collections.abc import Callable
from typing import Any, cast

from wyoming.audio import AudioChunk
from wyoming.error import Error as ErrorEvent
from wyoming.event import Event, async_read_event, async_write_event

from .command import Command
from .household import Household
from .output import say

MAX_EVENT_BYTES = 1 << 20
MAX_COMMAND_SECONDS = 300
CONNECT_SECONDS = 5
COMMAND_EVENTS = ("transcribe", "audio-start", "audio-chunk", "audio-stop")
# Square brackets, and those that Unicode normalisation turns into them.
BRACKETS = str.maketrans("[]\uff3b\uff3d\ufe47\ufe48", "()()()")


class Failure(Exception):
    """Ends one connection, with a reason for the client and the log."""


class Peer:
    """One end of the relay, which is trusted with nothing."""

    def __init__(self, name: str, reader: asyncio.StreamReader,
                 writer: asyncio.StreamWriter) -> None:
        self.name, self.reader, self.writer = name, reader, writer
        self._ended = False

    # The protocol's reader calls these two, and would take any length.
    async def readline(self) -> bytes:
        line = await self.reader.readline()
        self._ended = not line
        return line

    async def readexactly(self, size: int) -> bytes:
        if size > MAX_EVENT_BYTES:
            raise Failure(f"{self.name} sent an event of more than "
                          f"{MAX_EVENT_BYTES >> 20} MiB")
        return await self.reader.readexactly(size)

    async def read(self) -> Event | None:
        """None once the peer has gone."""
        await asyncio.sleep(0)  # a full buffer must not keep others waiting
        try:
            event = await async_read_event(cast(asyncio.StreamReader, self))
        except (OSError, EOFError):
            return None
        except (AttributeError, KeyError, TypeError, RecursionError):
            event = None
        if self._ended or (event and isinstance(event.data, dict)):
            return event
        raise Failure(f"{self.name} sent something that is no Wyoming event")

    async def write(self, event: Event) -> None:
        try:
            await async_write_event(event, self.writer)
        except OSError:
            raise Failure(f"{self.name} closed the connection") from None
        except UnicodeError:
            raise Failure("an event's text is not valid Unicode") from None


class Relay:
    def __init__(self, household: Household, client: Peer,
                 on_command: Callable[[Command], None]) -> None:
        self._household = household
        self._options = household.options
        self._client = client
        self._on_command = on_command
        self._upstream: Peer | None = None
        self._connected = asyncio.Event()
        self._command: Command | None = None
        self._answered = asyncio.Event()  # clear from audio-stop to the text
        self._answered.set()
        self._cut_short = False  # the text came before the audio's end
        self._held: list[Event] = []  # words that wait for the gate
        self._active = asyncio.get_running_loop().time()

    def urgency(self) -> tuple[bool, float]:
        """The least urgent connection makes room when there are too many."""
        return not self._answered.is_set(), self._active

    async def run(self) -> None:
        try:
            try:
                await self._pass_events()
            finally:
                if self._upstream:
                    self._upstream.writer.transport.abort()
        except Failure as failure:
            await self._fail(str(failure))

    async def _pass_events(self) -> None:
        tasks = [asyncio.create_task(work()) for work in (
            self._pass_requests, self._pass_replies, self._watch)]
        try:
            done, _ = await asyncio.wait(
                tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for task in done:
            task.result()

    async def _fail(self, reason: str) -> None:
        say(reason)
        if self._command:
            # Its thread may still be at work, so a blank one stands for it.
            self._command = None
            failed = Command(self._household)
            failed.error = reason
            failed.report()
        # Home Assistant skips an error and sees the end, but reads neither
        # until it has sent all of its audio.
        with contextlib.suppress(Failure, OSError):
            async with asyncio.timeout(self._options.timeout):
                await self._client.write(ErrorEvent(reason, "mpkm").event())
                self._client.writer.write_eof()
                while await self._client.reader.read(MAX_EVENT_BYTES):
                    pass

    async def _watch(self) -> None:
        clock, timeout = asyncio.get_running_loop().time, self._options.timeout
        while (left := self._active + timeout - clock()) > 0:
            await asyncio.sleep(left)
        if self._command:
            raise Failure(f"a command stood still for {timeout:g} s, " + (
                "before its end" if self._answered.is_set()
                else "waiting for its transcript"))

    async def _read(self, peer: Peer) -> Event | None:
        event = await peer.read()
        self._active = asyncio.get_running_loop().time()
        return event

    async def _connect(self) -> Peer:
        if not self._upstream:
            name = f"the upstream server at {self._options.upstream}"
            try:
                async with asyncio.timeout(CONNECT_SECONDS):
                    self._upstream = Peer(name, *await asyncio.open_connection(
                        *self._options.upstream, limit=MAX_EVENT_BYTES))
            except OSError as error:
                raise Failure(f"cannot reach {name}: "
                              f"{str(error) or 'no answer'}") from None
            self._connected.set()
        return self._upstream

    async def _pass_requests(self) -> None:
        while event := await self._read(self._client):
            if event.type in COMMAND_EVENTS:
                await self._pass_command(event)
            elif event.type != "select-program":  # only one is on offer
                await (await self._connect()).write(event)

        # A client may close its own half, and still wait for the answers.
        await self._answered.wait()
        if self._upstream and not self._command:
            with contextlib.suppress(OSError):
                self._upstream.writer.write_eof()
            await asyncio.Future()

    async def _pass_command(self, event: Event) -> None:
        # One at a time, so that no transcript gets another command's name.
        await self._answered.wait()
        if self._cut_short and event.type in ("audio-chunk", "audio-stop"):
            self._cut_short = event.type == "audio-chunk"
            return await (await self._connect()).write(event)
        self._cut_short = False
        command = self._command = self._command or Command(self._household)
        upstream = await self._connect()
        if event.type == "audio-chunk":
            chunk = _read_chunk(event)
            command.seconds += len(chunk.audio) / (
                chunk.rate * chunk.width * chunk.channels)
            if command.seconds > MAX_COMMAND_SECONDS:
                raise Failure("a command is longer than "
                              f"{MAX_COMMAND_SECONDS} s")
            await command.hear(chunk)
        elif event.type == "audio-stop":
            self._answered.clear()
        await upstream.write(event)
        if event.type == "audio-stop":
            await command.judge()

    async def _pass_replies(self) -> None:
        await self._connected.wait()
        upstream = await self._connect()
        while event := await self._read(upstream):
            if event.type == "info":
                event = Event("info", {"asr": self._offer(event.data)})
            elif event.type == "transcript":
                event = await self._finish(event, _read_text(event))
            elif event.type == "transcript-chunk":
                self._held.append(_with_text(event, self._untagged(
                    _read_text(event))))
                await self._release(self._command)
                continue
            elif event.type == "error" and self._command:
                raise Failure(f"{upstream.name} failed: "
                              f"{event.data.get('text')}")
            await self._client.write(event)
        if self._command:
            raise Failure(f"{upstream.name} closed without a transcript")

    def _offer(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """The upstream's recogniser, under a name that tells the two apart."""
        return [program | {"name": self._options.name}
                for program in info.get("asr") or ()
                if program.get("installed")][:1]

    def _untagged(self, text: str) -> str:
        return text.translate(BRACKETS) if self._options.tag else text

    async def _release(self, command: Command | None) -> None:
        if not self._options.gate or (command and command.label):
            for event in self._held:
                await self._client.write(event)
            self._held.clear()

    async def _finish(self, transcript: Event, text: str) -> Event:
        """Reports the command, and gives the transcript for the client."""
        command = self._command or Command(self._household)
        await command.judge()
        await self._release(command)
        self._held.clear()
        self._command = None
        self._cut_short = self._answered.is_set()
        self._answered.set()

        command.text = text
        if command.error:
            say(f"cannot tell who spoke: {command.error}")
        command.report()
        self._on_command(command)

        if command.blocked:
            return Event("transcript", {"text": ""})
        text = self._untagged(text)
        if self._options.tag and command.label and text.strip():
            name = " ".join(self._untagged(command.label).split())
            text = f"[{name}] {text.lstrip()}"
        return _with_text(transcript, text)


def _read_chunk(event: Event) -> AudioChunk:
    for name in ("rate", "width", "channels"):
        value = event.data.get(name)
        if type(value) is not int or not 0 < value < 1 << 31:
            raise Failure(f"a client sent audio without a valid {name}")
    return AudioChunk.from_event(event)


def _read_text(event: Event) -> str:
    text = event.data.get("text")
    if not isinstance(text, str):
        raise Failure("the upstream server sent a transcript without text")
    return text


def _with_text(event: Event, text: str) -> Event:
    return Event(event.type, event.data | {"text": text})
