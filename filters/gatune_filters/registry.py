"""Every filter and reference source, by name. A new filter needs one line here."""

from gatune_filters import (
    beat_average,
    emd,
    fastica,
    iir,
    kalman,
    live_shrink,
    lms,
    mains_tracker,
    median,
    moving_baseline,
    references,
    rls,
    stationary_wavelet,
    wavelet,
)
from gatune_filters.contract import Filter

FILTERS: dict[str, Filter] = {
    kind.name: kind()
    for kind in (
        lms.Lms,
        lms.Nlms,
        lms.SignDataLms,
        lms.SignErrorLms,
        lms.SignSignLms,
        lms.ModifiedLms,
        rls.Rls,
        kalman.Kalman,
        iir.Highpass,
        iir.Lowpass,
        iir.Bandpass,
        iir.Notch,
        median.MedianBaseline,
        wavelet.Wavelet,
        mains_tracker.MainsTracker,
        moving_baseline.MovingBaseline,
        live_shrink.LiveShrink,
        stationary_wavelet.StationaryWavelet,
        beat_average.BeatAverage,
        fastica.FastIca,
        emd.Emd,
        emd.EmdShrink,
        emd.EmdSwitchingMean,
    )
}

REFERENCES: dict[str, Filter] = {
    kind.name: kind()
    for kind in (references.Baseline, references.Mains, references.Delayed, references.Channel)
}
