"""The recent commands, and what the page's user teaches with them.

Each edit runs in the household's editing thread.
"""
import itertools
import time
from dataclasses import asdict, dataclass
from typing import Any

from .. import SAMPLE_RATE, ArgumentError, Enroller, Model, NotFoundError
from .command import Command
from .household import Household

MAX_COMMANDS = 20


@dataclass
class Lesson:
    label: str | None  # None for a guest
    warnings: list[str]
    undoable: bool = True


def _recommended_speech() -> float:
    enroller = Enroller()
    enroller.begin("anybody", SAMPLE_RATE)
    return enroller.progress.recommended


class Lessons:
    def __init__(self, household: Household) -> None:
        self._household = household
        self._store = household.store
        self._recommended = _recommended_speech()
        # A page left open through a restart must not teach another command.
        self._numbers = itertools.count(time.time_ns() // 1000)
        # Replaced whole, since the editing thread reads it meanwhile.
        self._commands: dict[int, Command] = {}
        self._lessons: dict[int, Lesson] = {}
        self._edited: Model | None = None  # as our last edit left it

    def add(self, command: Command) -> None:
        kept = list(self._commands.items())[1 - MAX_COMMANDS:]
        self._commands = dict([*kept, (next(self._numbers), command)])

    def find(self, number: int) -> Command:
        command = self._commands.get(number)
        if not command:
            raise NotFoundError("that command is no longer kept")
        return command

    def describe(self) -> dict[str, Any]:
        self._refresh()
        model = self._edited
        return {
            "recommended": self._recommended,
            "people": [{"label": label,
                        "speech": model.describe(label).get("speech", 0)}
                       for label in sorted(model.labels)] if model else [],
            "commands": [
                command.describe() | {
                    "number": number,
                    "lesson": (asdict(self._lessons[number])
                               if number in self._lessons else None)}
                for number, command in reversed(self._commands.items())],
        }

    def teach(self, number: int, label: str | None) -> None:
        self._refresh()
        recording = self.find(number).recording
        if number in self._lessons:
            raise ArgumentError("that command has been taught already")
        warnings = self._store.learn(label, recording, SAMPLE_RATE)
        # A voice keeps one step back, and a guest's lesson touches them all.
        for lesson in self._lessons.values():
            if label is None or lesson.label in (None, label):
                lesson.undoable = False
        self._lessons[number] = Lesson(label, [w.message for w in warnings])
        self._edited = self._store.model

    def undo(self, number: int) -> None:
        self._refresh()
        lesson = self._lessons.get(number)
        if not (lesson and lesson.undoable):
            raise NotFoundError("that lesson can no longer be taken back")
        self._store.undo(lesson.label)
        del self._lessons[number]
        self._edited = self._store.model

    def rename(self, label: str, new_label: str) -> None:
        self._refresh()
        self._store.rename(label, new_label)
        for lesson in self._lessons.values():
            if lesson.label == label:
                lesson.label = new_label
        self._edited = self._store.model

    def remove(self, label: str) -> None:
        self._refresh()
        self._store.remove(label)
        self._lessons = {number: lesson for number, lesson
                         in self._lessons.items() if lesson.label != label}
        self._edited = self._store.model

    def _refresh(self) -> None:
        """After another program's edit, undoing would take back that edit."""
        model = self._household.model()
        if model is not self._edited:
            self._edited = model
            for lesson in self._lessons.values():
                lesson.undoable = False
        self._lessons = {number: lesson for number, lesson
                         in self._lessons.items() if number in self._commands}
