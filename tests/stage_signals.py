"""Signals with known parts, for the tests of the stages that `auto` builds on."""

import numpy as np

from gatune_filters import Denoiser
from gatune_filters.stage import stage

# Delay in s, width in s and height in mV of each wave.
NORMAL = ((-0.16, 0.025, 0.12), (0, 0.011, 1.2), (0.03, 0.01, -0.3), (0.26, 0.05, 0.3))
ECTOPIC = ((0, 0.03, -1.6), (0.25, 0.07, 0.6))
PACED = ((-0.05, 0.003, 2.0), (0, 0.035, -1.2), (0.3, 0.07, 0.5))


def denoiser(name, fs, **params):
    return Denoiser([stage(name, given=params)], fs)


def clock(fs, seconds=30):
    return np.arange(round(seconds * fs)) / fs


def beat_times(low=0.75, high=0.85, seconds=30):
    times = np.cumsum(np.random.default_rng(1).uniform(low, high, int(seconds / low)))
    return times[times < seconds - 0.5]


def ecg(fs, times=None, waves=NORMAL, seconds=30):
    t = clock(fs, seconds)
    return sum(
        height * np.exp(-0.5 * ((t - at - delay) / width) ** 2)
        for at in (beat_times(seconds=seconds) if times is None else times)
        for delay, width, height in waves
    )


def white(clean, snr_db=6):
    return np.random.default_rng(2).normal(0, clean.std() * 10 ** (-snr_db / 20), len(clean))


def gain_db(clean, noisy, cleaned):
    return 10 * np.log10(np.var(noisy - clean) / np.var(cleaned - clean))
