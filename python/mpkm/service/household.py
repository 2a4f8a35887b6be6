"""The model file, as the commands and the page share it."""
import asyncio
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .. import SAMPLE_RATE, Error, Listener, Model, NotFoundError, Store
from .options import Options
from .output import say

T = TypeVar("T")

# A listener takes about a megabyte. Beyond this many, a command's audio waits
# and is judged at its end, which is a few milliseconds later.
MAX_LISTENERS = 2


class Household:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.store = Store(options.model, encoder=options.encoder)
        self._listeners: weakref.WeakSet[Listener] = weakref.WeakSet()
        self._judges = ThreadPoolExecutor(2)
        # Teaching has a thread of its own, so that no command waits for it.
        self._editor = ThreadPoolExecutor(1)
        self._busy = threading.RLock()
        if self.store.model:
            self.listen()  # what could never be judged is an error at once
        else:
            say(f"{options.model}: nobody is enrolled yet")

    def model(self) -> Model | None:
        """The voices as the file now has them. It may read, so use a thread.

        An edit that is under way reads the file itself.
        """
        if self._busy.acquire(blocking=False):
            try:
                self.store.refresh()
            except Error as error:
                say(f"{error}; the voices stay as they were")
            finally:
                self._busy.release()
        return self.store.model

    def listen(self) -> Listener:
        """A listener for one command."""
        model = self.model()
        if not model:
            raise NotFoundError("nobody is enrolled yet")
        listener = Listener(model, SAMPLE_RATE, pause=0,
                            threshold=self.options.threshold,
                            guests=self.options.guests)
        self._listeners.add(listener)
        return listener

    @property
    def crowded(self) -> bool:
        return len(self._listeners) >= MAX_LISTENERS

    async def judge(self, work: Callable[[], None]) -> None:
        await asyncio.wrap_future(self._judges.submit(work))

    async def edit(self, work: Callable[[], T]) -> T:
        """Runs one edit after another."""
        def run() -> T:
            with self._busy:
                return work()
        return await asyncio.wrap_future(self._editor.submit(run))
