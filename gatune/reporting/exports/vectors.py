"""Test vectors: a seeded synthetic ECG with noise, and what gatune makes of it."""

from typing import NamedTuple

import numpy as np

from gatune.recordings import synthetic
from gatune_filters import Denoiser, DivergenceError, InputError
from gatune_filters.contract import Signal

SEED = 1
SECONDS = 8
FEWEST, MOST = 1000, 8000  # samples, besides the delay
GAP = 5  # missing samples


class Vectors(NamedTuple):
    input: Signal
    reference: Signal | None
    expected: Signal

    def columns(self) -> dict[str, Signal]:
        return {name: values for name, values in self._asdict().items() if values is not None}


def noisy_ecg(fs: float, samples: int, mains: float, seed: int = SEED) -> tuple[Signal, Signal]:
    """An ECG with wander, hum and white noise, and a channel that measures the first two."""
    rng = np.random.default_rng(seed)
    t = np.arange(samples) / fs
    ecg = synthetic.record(synthetic.NAMES[0], round((t[-1] + 2) * synthetic.FS)).signal
    hertz, heights = np.array([[0.11, 0.31, mains], [0.4, 0.25, 0.2]])
    noise = np.sin(2 * np.pi * (np.outer(t, hertz) + rng.random(3))) @ heights
    white = rng.normal(0, 0.02, (2, samples))
    clean = np.interp(t * synthetic.FS, np.arange(len(ecg)), ecg)
    return clean + noise + white[0], 0.8 * noise + white[1]


def make(denoiser: Denoiser, live: bool, gap: bool = True) -> Vectors:
    """The expected output is that of `stream` if `live`, else that of a whole call."""
    samples = int(np.clip(SECONDS * denoiser.fs, FEWEST, MOST)) + denoiser.delay
    mains = next((s.params["mains"] for s in denoiser.stages if "mains" in s.params), 50)
    signals = np.array(noisy_ecg(denoiser.fs, samples, mains))
    if gap:
        signals[0, samples // 2 :][:GAP] = np.nan
    # A step size tuned on a faint lead may be too large for a full-sized one.
    for shrink in range(3):
        x, channel = np.round(signals / 10**shrink, 5 + shrink)
        reference = channel if denoiser.needs_reference else None
        try:
            run = denoiser.stream() if live else denoiser
            return Vectors(x, reference, run(x, reference=reference))
        except DivergenceError:
            continue
    raise InputError(
        f"{denoiser.chain} diverges even on a faint test signal, so it is not exported. "
        f"Tune it again with `gatune optimize --filter {denoiser.chain}`."
    )
