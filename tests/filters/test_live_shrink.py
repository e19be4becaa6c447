import numpy as np
import pytest
import pywt

from gatune_filters.registry import FILTERS
from stage_signals import denoiser, ecg, gain_db, white


@pytest.mark.parametrize("fs", [125, 360, 1000])
@pytest.mark.parametrize("lowest", [4, 45])
def test_without_a_threshold_it_only_delays(fs, lowest):
    x = np.random.default_rng(0).normal(size=2000)
    live = denoiser("live-shrink", fs, threshold=0, lowest=lowest)
    np.testing.assert_allclose(live.stream()(x)[live.delay :], x[: -live.delay], atol=1e-12)


def test_with_every_band_removed_it_leaves_the_haar_approximation():
    x = np.random.default_rng(0).normal(size=2048)
    y = denoiser("live-shrink", 256, threshold=100, growth=100, lowest=16)(x)
    slow, *details = pywt.swt(x, "haar", 3, trim_approx=True)
    expected = pywt.iswt([slow, *np.zeros_like(details)], "haar")
    np.testing.assert_allclose(y[300:-50], expected[300:-50], atol=1e-12)


@pytest.mark.parametrize(("fs", "least"), [(125, 4), (360, 8), (1000, 11)])
def test_removes_white_noise(fs, least):
    clean = ecg(fs)
    noisy = clean + white(clean)
    assert gain_db(clean, noisy, denoiser("live-shrink", fs)(noisy)) > least


@pytest.mark.parametrize("fs", [125, 177, 250, 360, 500, 1000, 1450])
def test_the_searched_live_stages_lag_by_at_most_a_second(fs):
    search = {
        (name, param.name): param.search for name in FILTERS for param in FILTERS[name].params
    }
    chain = (
        denoiser("mains-tracker", fs, phase="causal", mains=50),
        denoiser("moving-baseline", fs, window=search["moving-baseline", "window"][1]),
        denoiser("live-shrink", fs, lowest=search["live-shrink", "lowest"][0]),
    )
    assert sum(part.delay for part in chain) <= fs
