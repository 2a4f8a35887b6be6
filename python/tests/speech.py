"""Real speech: three people from Debian's Asterisk prompts."""
import wave
from functools import cache
from pathlib import Path

import numpy as np
import soxr

import mpkm

RATE = 16000
SOUNDS = Path("/usr/share/asterisk/sounds")
FOLDERS = {"allison": "en_US_f_Allison", "june": "fr_CA_f_June",
           "carlo": "it_IT_m_Carlo"}
ENROLLED = ("demo-echotest", "agent-alreadyon", "agent-incorrect",
            "conf-kicked", "conf-locked", "vm-instructions")
COMMANDS = ["auth-incorrect", "conf-invalid", "pbx-invalid", "agent-user",
            "vm-newpassword", "agent-pass", "conf-onlyperson", "conf-getpin"]


@cache
def clip(person, prompt=COMMANDS[0], rate=RATE):
    """The prompt, or several in a row, as int16."""
    if isinstance(prompt, tuple):
        return np.concatenate([clip(person, one, rate) for one in prompt])
    with wave.open(str(SOUNDS / FOLDERS[person] / f"{prompt}.wav")) as file:
        samples = np.frombuffer(file.readframes(file.getnframes()), "<i2")
        exact = soxr.resample(samples / 1.0, file.getframerate(), rate)
    return exact.round().clip(-32768, 32767).astype("<i2")


def write_wav(path, samples, rate=RATE):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes(samples.tobytes())
    return path


def enrol(*people, **options):
    enroller = mpkm.Enroller(**options)
    for person in people:
        enroller.add(person, clip(person, ENROLLED), RATE)
    return enroller.train()
