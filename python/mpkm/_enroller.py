"""Enrolling voices or sounds from clips."""
import itertools
import threading
from dataclasses import dataclass
from typing import Any
from warnings import warn

from ._audio import Audio, Converter, c_samples
from ._backend import Backend, default_backend
from ._library import (SAMPLE_RATE, ArgumentError, FilePath, c_path, c_text,
                       call, ffi, lib, own, text)
from ._model import Model


@dataclass(frozen=True)
class Progress:
    """How far the label of the last clip is. Times are in seconds."""

    label: str
    speech: float
    minimum: float
    recommended: float
    level: float  # in dB below full scale
    advice: str  # such as "too quiet", or ""


@dataclass(frozen=True)
class Mistake:
    """A warning of the library's about an enrolment or a lesson."""

    kind: str  # such as "several voices"
    label: str
    other: str  # the other label that it concerns, or ""
    clips: tuple[int, ...]  # numbered from 0
    message: str


def read_mistake(warning: Any) -> Mistake:
    return Mistake(
        text(lib.mpkm_warning_kind_to_string(warning.kind)),
        text(warning.label), text(warning.other),
        tuple(warning.clips[i] for i in range(warning.clip_count)),
        text(warning.message))


def open_encoder(path: FilePath) -> Any:
    encoder = own(call(lib.mpkm_encoder_open, c_path(path)),
                  lib.mpkm_encoder_unref)
    if not lib.mpkm_encoder_is_calibrated(encoder):
        warn(f"mpkm is not calibrated for {path}: set the threshold by "
             "measuring, as with `mpkm eval`", stacklevel=3)
    return encoder


class Enroller:
    """Makes a model from clips.

    `base` is the model that the result will be appended to. With `update`, a
    label of the base keeps its old speech and gains the new. `encoder` is the
    ONNX file of a pretrained speaker encoder. With a `target`, the other
    labels are only its rivals, and are never named.
    """

    def __init__(self, *, base: Model | None = None, update: bool = False,
                 encoder: FilePath | None = None, target: str | None = None,
                 sounds: bool = False) -> None:
        task = lib.MPKM_TASK_SOUND if sounds else lib.MPKM_TASK_SPEAKER
        self._c = own(call(lib.mpkm_enroller_new, task),
                      lib.mpkm_enroller_free)
        self._lock = threading.RLock()
        self._converter: Converter | None = None
        if encoder is not None:
            call(lib.mpkm_enroller_set_encoder, self._c, open_encoder(encoder))
        call(lib.mpkm_enroller_set_base, self._c,
             base._c if base else ffi.NULL, update)
        if target is not None:
            call(lib.mpkm_enroller_set_target, self._c, c_text(target))

    def add(self, label: str | None, audio: Audio, rate: float, *,
            dtype: str = "int16") -> None:
        """Adds a whole clip. The label None marks a counter-example."""
        with self._lock:
            self.begin(label, rate, dtype=dtype)
            self.push(audio)
            self.end()

    def begin(self, label: str | None, rate: float, *,
              dtype: str = "int16") -> None:
        """Starts a clip that comes in pieces. `dtype` is that of bytes."""
        converter = Converter(rate, dtype)
        with self._lock:
            self.end()
            call(lib.mpkm_enroller_begin_clip, self._c, c_text(label))
            self._converter = converter

    def push(self, audio: Audio) -> None:
        with self._lock:
            if not self._converter:
                raise ArgumentError("no clip has been begun")
            call(lib.mpkm_enroller_push, self._c,
                 *c_samples(self._converter.convert(audio)))

    def end(self) -> None:
        """Ends the clip, if there is one."""
        with self._lock:
            converter, self._converter = self._converter, None
            if converter:
                call(lib.mpkm_enroller_push, self._c,
                     *c_samples(converter.convert(b"", last=True)))
                call(lib.mpkm_enroller_end_clip, self._c)

    @property
    def progress(self) -> Progress:
        with self._lock:
            now = lib.mpkm_enroller_get_progress(self._c)
            return Progress(
                text(now.label), now.speech / SAMPLE_RATE,
                now.minimum / SAMPLE_RATE, now.recommended / SAMPLE_RATE,
                now.level, text(lib.mpkm_advice_to_string(now.advice)))

    @property
    def warnings(self) -> list[Mistake]:
        """What seems wrong with the clips that have ended."""
        with self._lock:
            warnings = (lib.mpkm_enroller_get_warning(self._c, index)
                        for index in itertools.count())
            return list(map(read_mistake, itertools.takewhile(bool, warnings)))

    def train(self, *, backend: Backend | None = None) -> Model:
        """After TooLittleError, add clips and call it again."""
        backend = backend or default_backend()
        with self._lock:
            self.end()
            return Model._adopt(call(lib.mpkm_enroller_train, self._c,
                                     backend._c, ffi.NULL, ffi.NULL))
