"""Encoders in PyPI's ONNX Runtime, with a tiny network that tells little."""
import subprocess
import sys

import onnx.parser
import pytest

import mpkm
from speech import COMMANDS, RATE, clip, enrol

# How much each of the filterbank's bands varies.
NETWORK = """<ir_version: 7, opset_import: ["" : 11],
              metadata_props: ["framework" : "3d-speaker"]>
spread (float[1, T, 80] x) => (float[1, 80] embedding) {
    square = Mul(x, x)
    embedding = ReduceMean<axes = [1], keepdims = 0>(square)
}"""


@pytest.fixture
def network(tmp_path):
    onnx.save(onnx.parser.parse_model(NETWORK), tmp_path / "spread.onnx")
    return tmp_path / "spread.onnx"


def judge(model):
    return [mpkm.verify(model, clip(person, prompt)[:2 * RATE], RATE)
            for person in ("carlo", "june") for prompt in COMMANDS]


def test_a_model_finds_its_encoder_or_does_without(network, tmp_path):
    path = tmp_path / "carlo.bin"
    with pytest.warns(match="not calibrated for .*spread.onnx"):
        enrolled = enrol("carlo", encoder=network)
    enrolled.save(path)
    results = judge(mpkm.Model(path))
    assert enrolled.encoder_name == "spread.onnx"
    assert any(result.asked for result in results)
    assert results == judge(enrolled)
    assert not any(r.asked for r in judge(mpkm.Model(path, encoder="none")))

    moved = network.rename(tmp_path / "moved.onnx")
    with pytest.raises(mpkm.NotFoundError, match="spread.onnx"):
        mpkm.Model(path)
    assert results == judge(mpkm.Model(path, encoder=moved))
    with pytest.warns(match="not calibrated"):
        assert results == judge(mpkm.Store(path, encoder=moved).model)
    with pytest.raises(mpkm.FormatError, match="no ONNX file"):
        mpkm.Enroller(encoder=path)


def test_the_page_enrols_with_it_and_a_gate_needs_it(network, start, tmp_path):
    path = tmp_path / "home.bin"
    waiting = start(path, "--gate")
    service = start(path, "--page", "0", "--encoder", network)
    service.say(clip("carlo", "demo-nogo"))
    number = service.fetch("api/state")[1]["commands"][0]["number"]
    assert service.fetch("api/teach",
                         {"number": number, "label": "carlo"})[0] == 200
    assert mpkm.Model(path).encoder_name == "spread.onnx"

    network.unlink()
    assert waiting.say(clip("carlo")) == ""
    waiting.says("spread.onnx")


def test_a_missing_runtime_names_the_extra(network):
    program = f"""import sys, mpkm
sys.modules["onnxruntime"] = None
mpkm.Enroller(encoder={str(network)!r})"""
    done = subprocess.run([sys.executable, "-c", program],
                          capture_output=True, text=True)
    assert done.stderr.endswith("install mpkm[encoder]\n")
