"""What users would run instead: NeuroKit2 as shipped, and SciPy chains tuned on a grid."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from gatune.evaluation.case import Case, Cleaner
from gatune.evaluation.metrics import improvement
from gatune_filters.contract import Signal

HIGHPASS = None, 0.15, 0.3, 0.5, 0.67, 1.0, 1.5
LOWPASS = None, 25, 35, 45, 70, 100
NOTCH_Q = None, 3, 5, 10, 30
MOST_DELAY = 12  # samples


class Chain(NamedTuple):
    """A 2nd-order high-pass, a 4th-order low-pass, and notches at 60 and 120 Hz."""

    highpass: float | None
    lowpass: float | None
    q: float | None
    delay: int | None = None  # None: forward and backward

    def __call__(self, x: Signal, fs: float, channel: Signal | None = None) -> Signal:
        parts = []
        if self.highpass:
            parts.append(signal.butter(2, self.highpass, "highpass", fs=fs, output="sos"))
        if self.lowpass:
            parts.append(signal.butter(4, self.lowpass, fs=fs, output="sos"))
        if self.q:
            parts += [[np.concatenate(signal.iirnotch(hz, self.q, fs))] for hz in (60, 120)]
        if not parts:
            return x
        sections = np.concatenate(parts)
        if self.delay is None:
            # A long mirror image at each end is worth up to 0.8 dB over SciPy's default.
            return signal.sosfiltfilt(sections, x, padtype="even", padlen=round(3 * fs))
        return signal.sosfilt(sections, np.pad(x, (0, self.delay), "edge"))[self.delay :]


def tuned_scipy(train: Sequence[Case], causal: bool) -> Chain:
    """The best of 210 chains on the training cases. A causal one is allowed its best delay."""
    delays = range(MOST_DELAY) if causal else [None]
    chains = [Chain(*own) for own in itertools.product(HIGHPASS, LOWPASS, NOTCH_Q, delays)]
    return max(chains, key=lambda c: np.mean([improvement(own, own.filtered(c)) for own in train]))


def neurokit(method: str) -> Cleaner:
    import neurokit2

    return lambda x, fs, channel: np.asarray(neurokit2.ecg_clean(x, round(fs), method))
