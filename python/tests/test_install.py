"""pip install, into fresh environments outside the checkout."""
import json
import os
import shutil
import subprocess
import sys

import pytest

from speech import ENROLLED, clip, write_wav

PROGRAM = """
import json, wave, mpkm
def read(name):
    with wave.open(f"{name}.wav") as file:
        return file.readframes(file.getnframes()), file.getframerate()
enroller = mpkm.Enroller()
enroller.add("carlo", *read("enrol"))
enroller.train().save("python.bin")
model = mpkm.Model("python.bin")
print(json.dumps([mpkm.verify(model, *read(name)).score
                  for name in ("carlo", "june")]))
"""


def install(folder, source, *libraries):
    """Installs on a machine that seems to have only those C libraries."""
    (folder / "pkgconfig").mkdir()
    for library in libraries:
        known = subprocess.check_output(
            ["pkg-config", "--variable=pcfiledir", library], text=True)
        shutil.copy(f"{known.strip()}/{library}.pc", folder / "pkgconfig")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "venv"],
                   cwd=folder, check=True)
    return subprocess.run(
        [sys.executable, "-m", "pip", "--python", "venv/bin/python", "install",
         "--no-compile", source],
        env=os.environ | {"PKG_CONFIG_LIBDIR": str(folder / "pkgconfig"),
                          "PKG_CONFIG_PATH": "", "CMAKE": "false"},
        cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True)


@pytest.fixture
def wheel(checkout):
    return next((checkout / "build-python").glob("mpkm-*.whl"))


@pytest.fixture
def git_url(checkout):
    if not (checkout / ".git").exists():
        pytest.skip("this is no git checkout")
    return f"git+{checkout.as_uri()}"


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_it_gives_the_command_s_model_and_scores(source, request, tmp_path,
                                                 mpkm_command):
    done = install(tmp_path, request.getfixturevalue(source), "kissfft-float")
    assert done.returncode == 0, done.stdout
    clips = [write_wav(tmp_path / f"{person}.wav", clip(person))
             for person in ("carlo", "june")]
    model = tmp_path / "command.bin"
    mpkm_command("enroll", "-o", model, "--label", "carlo",
                 write_wav(tmp_path / "enrol.wav", clip("carlo", ENROLLED)))
    theirs = [json.loads(line)["score"] for line in
              mpkm_command("verify", "--json", model, *clips).splitlines()]

    ours = json.loads(subprocess.check_output(
        [tmp_path / "venv/bin/python", "-c", PROGRAM], cwd=tmp_path))
    assert ours == theirs and ours[0] > 0 > ours[1]
    assert (tmp_path / "python.bin").read_bytes() == model.read_bytes()

    bare = subprocess.run([tmp_path / "venv/bin/mpkm-wyoming", "--model",
                           model, "--upstream", "10300"], capture_output=True)
    assert bare.returncode == 2 and b"install mpkm[wyoming]" in bare.stderr


def test_a_build_says_what_it_lacks(git_url, tmp_path):
    done = install(tmp_path, git_url)
    assert done.returncode and "apt install libkissfft-dev" in done.stdout
