"""Standard output and error, written so that a slow reader stops nothing."""
import logging
import os
import queue
import threading

MAX_WAITING_LINES = 1000


class Output:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._lines: queue.Queue[str | None] = queue.Queue(MAX_WAITING_LINES)
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def write(self, line: str | None) -> bool:
        """False if the line is lost, because nobody reads."""
        try:
            self._lines.put_nowait(line)
        except queue.Full:
            return False
        return self._thread.is_alive()

    def flush(self) -> None:
        """Gives the last lines a second to leave."""
        self.write(None)
        self._thread.join(1)

    def _run(self) -> None:
        try:
            while (line := self._lines.get()) is not None:
                data = f"{line}\n".encode()
                while data:
                    data = data[os.write(self._descriptor, data):]
        except OSError:
            pass  # write() tells of it from now on


lines = Output(1)
messages = Output(2)


def say(message: str) -> None:
    """Tells the user, with no character that a terminal would act on."""
    messages.write("mpkm-wyoming: " + "".join(
        c if c.isprintable() else ascii(c)[1:-1] for c in message))


class LogHandler(logging.Handler):
    """Says what asyncio, aiohttp and zeroconf have to say."""

    def emit(self, record: logging.LogRecord) -> None:
        say(self.format(record))
