#!/usr/bin/env python3
"""Write this folder's samples and filterbanks with kaldi-native-fbank (PyPI).

The first frame is digital silence. A chirp, noise and a DC offset follow.
"""
from pathlib import Path

import kaldi_native_fbank as kaldi  # type: ignore[import]
import numpy as np

here = Path(__file__).parent
time = np.arange(960) / 16000
sound = 9000 * np.sin(2 * np.pi * 60000 * time**2)
sound += np.random.default_rng(1).normal(700, 300, 960)
samples = np.concatenate([np.zeros(400), sound.round()])
np.savetxt(here / "samples.txt", samples.reshape(-1, 16), "%d")

for window, scale in ("povey", 1 / 32768), ("hamming", 1):
    options = kaldi.FbankOptions()
    options.frame_opts.dither = 0
    options.frame_opts.window_type = window
    options.mel_opts.num_bins = 80
    bank = kaldi.OnlineFbank(options)
    bank.accept_waveform(16000, (samples * scale).tolist())
    bank.input_finished()
    frames = [bank.get_frame(i) for i in range(bank.num_frames_ready)]
    np.savetxt(here / f"{window}.txt", np.reshape(frames, (-1, 10)), "%.4f")
