"""Judging clips and streams."""
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._audio import Audio, Converter, c_samples
from ._backend import Backend, default_backend
from ._library import (SAMPLE_RATE, ArgumentError, Inbox, c_text, call,
                       collector, lib, own, text)
from ._model import Model


@dataclass(frozen=True)
class Result:
    """Who spoke. It is true if it is accepted. Times are in seconds."""

    accepted: bool
    label: str  # the accepted label, or ""
    closest: str  # the best-scoring label, accepted or not
    score: float | None  # of closest; None without speech
    probability: float | None  # that the answer is right, where it is known
    scores: dict[str, float]
    start: float
    length: float
    speech: float  # how much of the length was speech
    final: bool  # the utterance is over
    advice: str  # what may explain a rejection, such as "too noisy", or ""
    asked: bool  # an encoder had a say in the scores
    speaker: str | None  # for a monitor: who is speaking now, or ""

    def __bool__(self) -> bool:
        return self.accepted


def _read_result(result: Any) -> Result:
    return Result(
        accepted=result.accepted,
        label=text(result.label),
        closest=text(result.closest),
        score=result.score if result.score_count else None,
        probability=(None if math.isnan(result.probability)
                     else result.probability),
        scores={text(result.labels[i]): result.scores[i]
                for i in range(result.score_count)},
        start=result.start / SAMPLE_RATE,
        length=result.length / SAMPLE_RATE,
        speech=result.speech / SAMPLE_RATE,
        final=result.final,
        advice=text(lib.mpkm_advice_to_string(result.advice)),
        asked=result.asked,
        speaker=text(result.speaker) if result.speaker else None)


_on_result = collector("MpkmResultFunc", _read_result)


def _samples(name: str, seconds: float) -> int:
    if not 0 <= seconds < 1e9:
        raise ArgumentError(f"{name} must be 0 or more seconds, not {seconds}")
    return math.ceil(seconds * SAMPLE_RATE)


class Listener:
    """Cuts a stream into utterances, and says who spoke each.

    It accepts at `threshold`, unless `guests` gives the share of speech to
    expect from people who are not enrolled. `pause` seconds of silence end an
    utterance; with 0, only finish() does. Interim results come every
    `interval` seconds, or never with 0. `monitor` hears ten times a second
    who is speaking. `dtype` is that of audio that comes as bytes.
    """

    def __init__(self, model: Model, rate: float, *, dtype: str = "int16",
                 threshold: float = 0, guests: float | None = None,
                 target: str | None = None, pause: float | None = None,
                 interval: float = 0,
                 monitor: Callable[[Result], object] | None = None,
                 backend: Backend | None = None) -> None:
        if not math.isfinite(threshold):
            raise ArgumentError("threshold must be a finite number")
        backend = backend or default_backend()
        self._converter = Converter(rate, dtype)
        self._lock = threading.Lock()
        self._results, self._periods = Inbox(), Inbox()
        self._monitor = monitor
        self._c = own(call(lib.mpkm_listener_new, model._c, backend._c),
                      lib.mpkm_listener_free, backend)

        lib.mpkm_listener_set_callback(self._c, _on_result,
                                       self._results.handle)
        if monitor:
            lib.mpkm_listener_set_monitor(self._c, _on_result,
                                          self._periods.handle)
        lib.mpkm_listener_set_threshold(self._c, threshold)
        lib.mpkm_listener_set_interval(self._c, _samples("interval", interval))
        if pause is not None:
            lib.mpkm_listener_set_pause(self._c, _samples("pause", pause))
        if guests is not None:
            call(lib.mpkm_listener_set_guests, self._c, guests)
        call(lib.mpkm_listener_set_target, self._c, c_text(target))

    def push(self, audio: Audio) -> list[Result]:
        """Hears more audio, and gives the results that it brings."""
        return self._run(lambda: self._push(audio, last=False))

    def finish(self) -> list[Result]:
        """Ends the stream. What follows is a new one, at time 0."""
        def finish() -> None:
            self._push(b"", last=True)
            call(lib.mpkm_listener_finish, self._c)
        return self._run(finish)

    def set_model(self, model: Model) -> list[Result]:
        """Changes the model, which may end the utterance."""
        return self._run(
            lambda: call(lib.mpkm_listener_set_model, self._c, model._c))

    def reset(self) -> None:
        """As finish(), but without results."""
        with self._lock:
            self._converter.reset()
            lib.mpkm_listener_reset(self._c)

    def _push(self, audio: Audio, last: bool) -> None:
        call(lib.mpkm_listener_push, self._c,
             *c_samples(self._converter.convert(audio, last)))

    def _run(self, work: Callable[[], object]) -> list[Result]:
        with self._lock:
            work()
            results, periods = self._results.take(), self._periods.take()
        if self._monitor:
            for period in periods:
                self._monitor(period)
        return results


def verify(model: Model, audio: Audio, rate: float, *, dtype: str = "int16",
           threshold: float = 0, guests: float | None = None,
           target: str | None = None,
           backend: Backend | None = None) -> Result:
    """Judges a clip as a whole, as `mpkm verify` does."""
    listener = Listener(model, rate, dtype=dtype, threshold=threshold,
                        guests=guests, target=target, pause=0, backend=backend)
    listener.push(audio)
    return listener.finish()[-1]
