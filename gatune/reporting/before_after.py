"""A recording before and after cleaning: a few seconds of each lead, and their spectra."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy.signal import welch

from gatune.recordings.recording import Channel, Recording
from gatune.reporting import style
from gatune_filters.pipeline import bridged

SECONDS = 8
MAX_LEADS = 12
STRETCHES = 25


def draw(noisy: Recording, cleaned: Recording, title: str, path: Path) -> None:
    leads = noisy.leads[:MAX_LEADS]
    start = _typical_start(noisy, cleaned, leads[0])
    heading = textwrap.fill(f"{noisy.path.name}: {title}", 120)
    if len(leads) < len(noisy.leads):
        heading += f"\nThe first {len(leads)} of {len(noisy.leads)} leads"
    with style.applied():
        figure = style.figure(11, 1 + 2.2 * len(leads))
        rows = figure.subplots(len(leads), 2, squeeze=False, sharex="col", width_ratios=(3, 1))
        for lead, (trace, spectrum) in zip(leads, rows, strict=True):
            first = round(start * lead.fs)
            for recording, label, colour in (
                (noisy, "Before", style.NOISY),
                (cleaned, "After", style.FILTERED),
            ):
                x = recording.read(lead, first, first + round(SECONDS * lead.fs))
                times = (first + np.arange(x.size)) / lead.fs
                trace.plot(times, x, color=colour, linewidth=0.8, label=label)
                _spectrum(spectrum, x, lead.fs, colour)
            trace.set_ylabel(f"{lead.name[:30]} (mV)", parse_math=False)
            trace.margins(x=0)
            trace.ticklabel_format(axis="x", useOffset=False)
            spectrum.set_ylabel("dB re 1 mV²/Hz")
        rows[-1, 0].set_xlabel("Time from the start (s)")
        rows[-1, 1].set_xlabel("Frequency (Hz)")
        figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside lower left", ncols=2)
        figure.align_ylabels()
        figure.suptitle(heading, parse_math=False)
        style.save(figure, path)


def _typical_start(noisy: Recording, cleaned: Recording, lead: Channel) -> float:
    """Of stretches from all over the recording, the one that cleaning changed by the median."""
    width = max(1, round(SECONDS * lead.fs))
    changes = []
    for start in np.linspace(0, max(0, lead.samples - width), STRETCHES).astype(int).tolist():
        removed = noisy.read(lead, start, start + width) - cleaned.read(lead, start, start + width)
        if np.isfinite(removed).mean() > 0.5:
            changes.append((np.nanstd(removed), start))
    return sorted(changes)[len(changes) // 2][1] / lead.fs if changes else 0.0


def _spectrum(axes: Axes, x: np.ndarray, fs: float, colour: str) -> None:
    if np.isfinite(x).sum() < 16:
        return
    hertz, power = welch(bridged(x), fs, nperseg=x.size // 2)
    axes.semilogx(hertz[1:], 10 * np.log10(power[1:] + 1e-12), color=colour, linewidth=0.8)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(x=0)
