"""The service as a process, a server to put behind it, and a client."""
import asyncio
import json
import queue
import re
import socket
import socketserver
import subprocess
import sys
import threading
import urllib.error
import urllib.request
from pathlib import Path

from wyoming.asr import (Transcribe, Transcript, TranscriptChunk,
                         TranscriptStart, TranscriptStop)
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncTcpClient
from wyoming.event import Event, read_event, write_event

PATIENCE = 120  # seconds, after which a test counts as hung
PROGRAM = Path(sys.executable).with_name("mpkm-wyoming")
ATTRIBUTION = {"name": "test", "url": ""}
INFO = {
    "asr": [{"name": "recogniser", "attribution": ATTRIBUTION,
             "installed": True, "supports_transcript_streaming": True,
             "models": [{"name": "small", "attribution": ATTRIBUTION,
                         "installed": True, "languages": ["en"]}]}],
    "tts": [{"name": "voice", "attribution": ATTRIBUTION, "installed": True,
             "voices": []}]}


class Upstream(socketserver.ThreadingTCPServer):
    """A speech-to-text server. Tests change how it behaves as they go."""

    daemon_threads = allow_reuse_address = True
    request_queue_size = 200

    def __init__(self, port=0):
        super().__init__(("127.0.0.1", port), None)
        self.port = self.server_address[1]
        self.text = "lights on"
        self.recognise = lambda audio: self.text
        self.streaming = False
        self.reply = None  # a function from an event to events, or to None
        threading.Thread(target=self.serve_forever, args=(0.05,),
                         daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, address):
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, address)

    def finish_request(self, request, address):
        request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        audio = bytearray()
        with request.makefile("rwb") as stream:
            while event := read_event(stream):
                audio += event.payload or b""
                replies = (self.reply(event) if self.reply
                           else self.answer(event, audio))
                if replies is None:
                    return
                for reply in replies:
                    write_event(reply, stream)

    def answer(self, event, audio):
        if event.type == "describe":
            return [Event("info", INFO)]
        if event.type == "audio-start" and self.streaming:
            return [TranscriptStart().event(),
                    TranscriptChunk(self.text.split()[0]).event()]
        if event.type != "audio-stop":
            return []
        text = self.recognise(bytes(audio))
        audio.clear()
        transcript = Transcript(text, language="en").event()
        if not self.streaming:
            return [transcript]
        return [TranscriptChunk(text).event(), transcript,
                TranscriptStop().event()]


class Service:
    def __init__(self, model, upstream, *flags, read_lines=True):
        self.process = subprocess.Popen(
            [PROGRAM, "--model", model, "--uri", "0",
             "--upstream", f"tcp://127.0.0.1:{upstream.port}", *flags],
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self._lines, self._messages = queue.Queue(), queue.Queue()
        self.log = []
        self._follow(self.process.stderr, self._messages)
        if read_lines:
            self._follow(self.process.stdout, self._lines)
        self.port = int(self.says(r"listening on tcp://127.0.0.1:(\d+)")[1])

    @staticmethod
    def _follow(stream, lines):
        def follow():
            for line in stream:
                lines.put(line)
            lines.put(None)
        threading.Thread(target=follow, daemon=True).start()

    def says(self, pattern):
        while not (match := re.search(pattern, "".join(self.log))):
            line = self._messages.get(timeout=PATIENCE)
            assert line, f"it ended without {pattern!r}: {self.log}"
            self.log.append(line)
        return match

    def line(self):
        return json.loads(self._lines.get(timeout=PATIENCE))

    def stop(self):
        self.process.terminate()
        assert self.process.wait(PATIENCE) == 0
        self.log += iter(lambda: self._messages.get(timeout=PATIENCE), None)
        assert "Traceback" not in "".join(self.log)

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port), PATIENCE)

    def send(self, events, until="transcript"):
        return asyncio.run(converse(self.port, events, until))

    def say(self, audio, **audio_format):
        """The text that Home Assistant would get."""
        replies = self.send(command(audio, **audio_format))
        return Transcript.from_event(replies[-1]).text

    @property
    def page(self):
        return self.says(r"the page is at (http://127.0.0.1:\d+/\S+)")[1]

    def fetch(self, path, body=None, headers=None):
        """The status and the body, with the token unless headers are given."""
        base, token = self.page.split("#token=")
        request = urllib.request.Request(
            base + path, None if body is None else json.dumps(body).encode(),
            {"Authorization": f"Bearer {token}"} if headers is None
            else headers)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            response = opener.open(request, timeout=PATIENCE)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            data = response.read()
            is_json = "json" in response.headers.get_content_type()
            return response.status, json.loads(data) if is_json else data


def command(audio, rate=16000, width=2, channels=1, chunk=1024):
    """The events of one command, in Home Assistant's order."""
    data = bytes(audio)
    return [Transcribe(language="en").event(),
            AudioStart(rate, width, channels).event(),
            *(AudioChunk(rate, width, channels, data[i:i + chunk]).event()
              for i in range(0, len(data), chunk)),
            AudioStop().event()]


async def converse(port, events, until="transcript"):
    """Sends all, and only then reads, up to that event or to the end."""
    replies = []
    async with (asyncio.timeout(PATIENCE),
                AsyncTcpClient("127.0.0.1", port) as client):
        for event in events:
            await client.write_event(event)
        while reply := await client.read_event():
            replies.append(reply)
            if reply.type == until:
                break
    return replies
