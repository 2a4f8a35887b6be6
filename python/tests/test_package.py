"""import mpkm"""
import gc
import json
import re
import runpy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mpkm
from speech import COMMANDS, ENROLLED, RATE, clip, enrol, write_wav


def test_the_manual_s_first_example(checkout, tmp_path, monkeypatch, capsys):
    manual = (checkout / "docs/python.md").read_text()
    example = re.search(r"```python\n(.*?)```", manual, re.S)[1]
    assert example.count("\n") <= 10
    monkeypatch.chdir(tmp_path)
    for name, audio in (("alice", clip("allison", ENROLLED, 44100)),
                        ("bob", clip("carlo", ENROLLED, 44100)),
                        ("clip", clip("carlo", rate=44100))):
        write_wav(f"{name}.wav", audio, 44100)
    (tmp_path / "example.py").write_text(example)
    runpy.run_path("example.py")
    assert capsys.readouterr().out.startswith("bob 0.")


def test_every_kind_of_audio_gives_the_same_result(family):
    samples = clip("carlo")
    floats = samples / 32768
    expected = mpkm.verify(family, samples, RATE)
    assert expected and expected.label == "carlo"
    for audio in (samples.tobytes(), bytearray(samples), memoryview(samples),
                  samples.astype(">i2"), samples.astype(np.int32) << 16,
                  floats, floats.astype(np.float32), floats[:, None],
                  np.stack([samples, samples], axis=1),
                  np.repeat(floats.astype(np.float32), 2)[::2]):
        assert mpkm.verify(family, audio, RATE) == expected
    assert mpkm.verify(family, floats.astype(np.float32).tobytes(), RATE,
                       dtype="float32") == expected


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 96000])
def test_other_rates_come_close_to_the_command(family, home, mpkm_command,
                                               rate):
    audio = clip("carlo", rate=rate)
    path = write_wav(home.parent / "clip.wav", audio, rate)
    theirs = json.loads(mpkm_command("verify", "--json", home, path))
    ours = mpkm.verify(family, audio, rate)
    assert ours.label == theirs["label"] == "carlo"
    assert ours.scores == pytest.approx(theirs["scores"], abs=0.02)


def test_samples_that_are_not_finite_count_as_silence(family):
    audio = clip("carlo", rate=48000) / 32768
    audio[::20000] = 0
    expected = mpkm.verify(family, audio, 48000)
    for audio[::20000] in (np.nan, np.inf, -1e300):
        assert mpkm.verify(family, audio, 48000) == expected


def test_the_decision_s_options(family):
    stranger = mpkm.verify(family, clip("june"), RATE)
    assert not stranger and stranger.label == "" and stranger.score < 0
    guess = mpkm.verify(family, clip("june"), RATE, guests=0)
    assert guess.label == stranger.closest and 0.5 <= guess.probability <= 1
    assert not mpkm.verify(family, clip("carlo"), RATE, threshold=1)
    assert not mpkm.verify(family, clip("carlo"), RATE, target="allison")
    silence = mpkm.verify(family, b"", RATE)
    assert (silence.score, silence.probability, silence.scores) == (
        None, None, {})
    assert silence.advice == "no speech"
    assert mpkm.verify(family, clip("june"), RATE,
                       backend=mpkm.Backend("reference")) == stranger


def test_a_stream_is_cut_into_utterances(family):
    gap = np.zeros(2 * 48000, "<i2")
    people = ["carlo", "june", "allison"]
    stream = np.concatenate([part for person in people for part in (
        clip(person, "conf-onlyperson", 48000), gap)]).tobytes()
    periods = []
    listener = mpkm.Listener(family, 48000, monitor=periods.append)
    whole = listener.push(stream) + listener.finish()
    assert [result.label for result in whole] == ["carlo", "", "allison"]
    assert whole[1].start == pytest.approx(2.8 + 2, abs=0.3)
    assert {"carlo", "allison"} <= {period.speaker for period in periods}

    # A socket cuts bytes anywhere, also inside a sample.
    listener.push(stream[:99_999])
    listener.reset()
    assert [result for i in range(0, len(stream), 1001) for result
            in listener.push(stream[i:i + 1001])] + listener.finish() == whole

    interim = mpkm.Listener(family, RATE, interval=0.5).push(clip("carlo"))
    assert len(interim) > 3 and not interim[0].final


def test_an_enrolment_tells_its_progress_and_mistakes():
    enroller = mpkm.Enroller()
    enroller.begin("carlo", RATE)
    enroller.push(clip("carlo", "conf-getpin"))
    assert 1 < enroller.progress.speech < enroller.progress.minimum
    with pytest.raises(mpkm.TooLittleError, match="carlo"):
        enroller.train()
    for label in ("carlo", "Carlo"):
        enroller.add(label, clip("carlo", "vm-intro"), RATE)
    assert "similar label" in [mistake.kind for mistake in enroller.warnings]
    assert enroller.train().labels == ["carlo", "Carlo"]


def test_models_are_stored_and_appended(family, home):
    assert home.read_bytes() == family.to_bytes()
    assert mpkm.Model.from_bytes(home.read_bytes()).labels == family.labels
    listener = mpkm.Listener(family, RATE, pause=0)
    enrol("june", base=family).append(home)
    listener.set_model(mpkm.Model(home))
    listener.push(clip("june"))
    assert listener.finish()[0].label == "june"


def test_a_target_s_rivals_are_never_named():
    model = enrol("carlo", "june", target="carlo")
    assert model.labels == ["carlo"]
    assert not mpkm.verify(model, clip("june"), RATE, guests=0.1)


def test_a_store_teaches_and_edits(family, tmp_path):
    store, other = (mpkm.Store(tmp_path / "new.bin") for _ in range(2))
    assert store.model is None
    assert store.learn("zoë", clip("june"), RATE) == []
    first = store.model
    store.learn("zoë", clip("june", COMMANDS[1], 8000), 8000)
    assert store.model is store.model is not first
    assert store.model.describe("zoë")["speech"] > (
        first.describe("zoë")["speech"] + 2)
    store.undo("zoë")
    assert store.model.describe("zoë") == first.describe("zoë")

    store.merge(family, labels=["carlo"])
    store.rename("zoë", "june")
    (mistake, *_) = store.learn("june", clip("carlo", "vm-intro"), RATE)
    assert mistake.label == "june" and "june" in mistake.message
    other.refresh()
    assert other.model.labels == ["june", "carlo"]
    other.remove("carlo")
    store.remove("june")
    assert store.model is None and not (tmp_path / "new.bin").exists()


def test_failures_are_exceptions_that_name_the_cause(family, tmp_path):
    def verify(audio=clip("carlo"), rate=RATE, **options):
        return lambda: mpkm.verify(family, audio, rate, **options)

    for kind, words, fail in (
            (mpkm.NotFoundError, "nil.bin", lambda: mpkm.Model("nil.bin")),
            (mpkm.FormatError, "test_package", lambda: mpkm.Model(__file__)),
            (mpkm.FormatError, "model", lambda: mpkm.Model.from_bytes(b"")),
            (OSError, "a.bin", lambda: family.save(tmp_path / "no/a.bin")),
            (LookupError, "bob", verify(target="bob")),
            (LookupError, "bob", lambda: family.describe("bob")),
            (ValueError, "NUL", verify(target="carlo\0")),
            (ValueError, "UTF-8",
             lambda: mpkm.Enroller().begin("\udc80", RATE)),
            (ValueError, "no clip", lambda: mpkm.Enroller().push(b"")),
            (ValueError, "16 Hz", verify(rate=16)),
            (ValueError, "int64", verify(np.arange(9))),
            (ValueError, "shape", verify(np.zeros((2, RATE)))),
            (ValueError, "inside a sample", verify(b"odd")),
            (ValueError, "guests", verify(guests=2)),
            (ValueError, "threshold", verify(threshold=np.nan)),
            (mpkm.Error, "gpu", lambda: mpkm.Backend("gpu"))):
        with pytest.raises(kind, match=words) as caught:
            fail()
        assert isinstance(caught.value, mpkm.Error)


def test_objects_outlive_what_they_were_made_from(home):
    listener = mpkm.Listener(mpkm.Store(home).model, RATE, pause=0,
                             backend=mpkm.Backend())
    gc.collect()
    listener.push(clip("carlo"))
    assert listener.finish()[0].label == "carlo"


def test_threads_share_a_model(family):
    clips = [clip("carlo", prompt) for prompt in COMMANDS]
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda c: mpkm.verify(family, c, RATE), clips)
    assert list(results) == [mpkm.verify(family, c, RATE) for c in clips]


def test_training_lets_go_of_the_gil():
    enroller = mpkm.Enroller()
    enroller.add("carlo", clip("carlo", ENROLLED), RATE)
    thread = threading.Thread(target=enroller.train)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so that only a call in C hands the GIL over
    try:
        thread.start()
        callers = []
        while frame := sys._current_frames().get(thread.ident):
            callers.append(frame.f_locals.get("function"))
            thread.join(0.001)
    finally:
        sys.setswitchinterval(interval)
    assert mpkm._library.lib.mpkm_enroller_train in callers
