"""Teaching and editing a model file, and following what others do to it."""
import os
import threading
from collections.abc import Iterable

from ._audio import Audio, Converter, c_samples
from ._backend import Backend, default_backend
from ._enroller import Mistake, open_encoder, read_mistake
from ._library import (FilePath, Inbox, c_path, c_place, c_text, call,
                       collector, ffi, lib, own)
from ._model import Model

_on_warning = collector("MpkmWarningFunc", read_mistake)


class Store:
    """A model file, which need not exist yet.

    Each edit is applied to the file as it then is, so that other programs may
    edit it too. `encoder` is as for Model, and also that of a new file.
    """

    def __init__(self, path: FilePath, *,
                 encoder: FilePath | None = None) -> None:
        self._path = c_path(path)
        self._c = own(call(lib.mpkm_store_open, self._path),
                      lib.mpkm_store_free)
        self._model: Model | None = None
        self._warnings = Inbox()
        self._reading, self._learning = threading.Lock(), threading.Lock()
        lib.mpkm_store_set_warning_func(self._c, _on_warning,
                                        self._warnings.handle)
        if encoder is not None and os.path.isfile(encoder):
            call(lib.mpkm_store_set_encoder, self._c, open_encoder(encoder))
        else:
            call(lib.mpkm_store_open_encoder, self._c, c_place(encoder))

    @property
    def model(self) -> Model | None:
        """None without voices, and the same object until something changes."""
        with self._reading:
            pointer = lib.mpkm_store_ref_model(self._c)
            model = Model._adopt(pointer) if pointer else None
            if not (model and self._model and model._c == self._model._c):
                self._model = model
            return self._model

    def refresh(self) -> None:
        """Takes in what others have done to the file. It costs one stat()."""
        call(lib.mpkm_store_refresh, self._c)

    def learn(self, label: str | None, audio: Audio, rate: float, *,
              dtype: str = "int16",
              backend: Backend | None = None) -> list[Mistake]:
        """Teaches whose speech this is, saves, and gives the warnings.

        The label may be new. None is a guest.
        """
        samples = Converter(rate, dtype).convert(audio, last=True)
        backend = backend or default_backend()
        with self._learning:
            # A lesson that cannot be saved would stay in the model.
            call(lib.mpkm_model_check_destination, self._path, ffi.NULL,
                 ffi.NULL)
            self._warnings.take()
            call(lib.mpkm_store_learn_audio, self._c, *c_samples(samples),
                 c_text(label), backend._c)
            call(lib.mpkm_store_save, self._c)
            return self._warnings.take()

    def undo(self, label: str | None = None) -> None:
        """Takes back the label's last lesson, or else the file's last."""
        call(lib.mpkm_store_undo, self._c, c_text(label))

    def rename(self, label: str, new_label: str) -> None:
        call(lib.mpkm_store_rename, self._c, c_text(label), c_text(new_label))

    def remove(self, label: str) -> None:
        """Removing the last label deletes the file."""
        call(lib.mpkm_store_remove, self._c, c_text(label))

    def merge(self, *models: Model, labels: Iterable[str] | None = None,
              replace: bool = False) -> None:
        """Copies voices from other models: all, or those in `labels`."""
        names = [ffi.new("char[]", c_text(label)) for label in labels or ()]
        call(lib.mpkm_store_merge, self._c, [model._c for model in models],
             len(models), ffi.NULL if labels is None else [*names, ffi.NULL],
             replace)
