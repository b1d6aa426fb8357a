from functools import partial

import numpy as np
import pytest
import pywt
from numpy.lib.stride_tricks import sliding_window_view

from ecgzoo.errors import EcgzooError
from ecgzoo.signal import filters
from ecgzoo.signal.noise import add_noise

FS = 360
TIME = np.arange(20 * FS) / FS
SPIKES = np.exp(-(((TIME % 0.8 - 0.4) / 0.015) ** 2))
FILTERS = [
    filters.wavelet_denoise,
    partial(filters.remove_baseline, fs=FS),
    partial(filters.remove_baseline_morphologically, fs=FS),
    partial(filters.wavelet_morphology_filter, fs=FS),
    partial(filters.bandpass, fs=FS, low=0.5, high=40),
]


def tone(hz):
    return np.sin(2 * np.pi * hz * TIME)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def running(statistic, x, width):
    return statistic(sliding_window_view(np.pad(x, width // 2, "symmetric"), width), axis=1)


@pytest.mark.parametrize("function", FILTERS)
@pytest.mark.parametrize("length", [0, 1, 2, 9, 501])
def test_rows_are_filtered_alone_at_any_length(function, length):
    x = noise(3, length) * [[1], [100], [0]] + 2
    x.flags.writeable = False
    y = function(x)
    assert (y.shape, y.dtype) == (x.shape, np.float32)
    assert np.isfinite(y).all()
    np.testing.assert_allclose(y, [function(row) for row in x], atol=1e-5)
    np.testing.assert_allclose(y[2], 2 if function is filters.wavelet_denoise else 0, atol=1e-5)


@pytest.mark.parametrize("function", FILTERS)
def test_gaps_are_refused(function):
    with pytest.raises(EcgzooError, match="NaN"):
        function([0, np.nan, 1])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (partial(filters.wavelet_denoise, wavelet="morl"), "morl"),
        (partial(filters.wavelet_denoise, levels=0), "levels"),
        (partial(filters.wavelet_denoise, mode="firm"), "mode"),
        (partial(filters.remove_baseline, fs=0), "fs"),
        (partial(filters.wavelet_morphology_filter, fs=FS, opening_seconds=-1), "wide"),
        (partial(filters.bandpass, fs=FS, low=40, high=5), "band-pass"),
        (partial(filters.bandpass, fs=FS, low=180, high=200), "band-pass"),
        (partial(add_noise, noise=[1, 1], snr_db=0), "flat"),
        (partial(add_noise, noise=[1, 2], snr_db=np.nan), "snr_db"),
    ],
)
def test_bad_settings_are_named(call, cause):
    with pytest.raises(EcgzooError, match=cause):
        call(SPIKES)


@pytest.mark.parametrize("mode", ["soft", "hard"])
def test_denoising_equals_a_search_over_steins_formula(mode):
    x = (SPIKES + 0.1 * noise(len(TIME)))[:1001]
    approximation, *details = pywt.wavedec(x, "db5", level=3)
    sigma, shrunk = np.median(np.abs(details[-1])) / 0.6745, []
    for detail in details:
        z = np.abs(detail) / sigma
        best = min([0, *z], key=lambda t: (np.minimum(z, t) ** 2 - 2 * (z <= t)).sum())
        shrunk.append(pywt.threshold(detail, best * sigma * (1 + 1e-9), mode))
    expected = pywt.waverec([approximation, *shrunk], "db5")[:1001]
    np.testing.assert_allclose(filters.wavelet_denoise(x, mode=mode), expected, atol=1e-6)


@pytest.mark.parametrize("length", [20, 700])
def test_baselines_equal_their_definitions(length):
    x = noise(length).cumsum()
    medians = running(np.median, running(np.median, x, 21), 61)
    np.testing.assert_allclose(filters.remove_baseline(x, 100), x - medians, atol=1e-5)
    opened = running(np.max, running(np.min, x, 21), 21)
    closed = running(np.min, running(np.max, opened, 31), 31)
    result = filters.remove_baseline_morphologically(x, 100)
    np.testing.assert_allclose(result, x - closed, atol=1e-5)


def test_the_whole_filter_removes_hum_and_drift():
    disturbed = SPIKES + 0.1 * tone(50) + 0.1 * tone(200) + 0.5 * tone(0.1)
    assert np.std(filters.wavelet_morphology_filter(disturbed, FS) - SPIKES) < 0.04


@pytest.mark.parametrize(("high", "kept"), [(40, tone(7)), (180, tone(7) + tone(150))])
def test_bandpass_keeps_its_band_in_phase(high, kept):
    y = filters.bandpass(3 + tone(0.05) + tone(7) + tone(150), FS, 0.5, high, order=4)
    np.testing.assert_allclose(y[5 * FS : -5 * FS], kept[5 * FS : -5 * FS], atol=0.01)


def test_a_beat_at_the_very_start_leaves_no_long_ringing():
    y = filters.bandpass(SPIKES[round(0.4 * FS) :], FS, 0.5, 40)
    assert np.abs(y[20:200]).max() < 0.1


@pytest.mark.parametrize("snr_db", [-6, 0, 24])
def test_noise_is_tiled_and_meets_the_ratio_in_each_row(snr_db):
    x = np.stack([SPIKES + 5, 3 * tone(2)])
    added = add_noise(x, noise(700) + 9, snr_db) - x
    np.testing.assert_allclose(10 * np.log10(x.var(1) / (added**2).mean(1)), snr_db, atol=1e-3)
    np.testing.assert_allclose(added[:, 700:], added[:, :-700], atol=1e-5)
