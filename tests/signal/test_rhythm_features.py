import numpy as np
import pytest
import pywt
from scipy.stats import entropy

from ecgzoo.annotations import Annotations
from ecgzoo.errors import EcgzooError
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.io.wfdb.record import read_wfdb
from ecgzoo.scoring.ec57 import score_beats
from ecgzoo.signal import resample
from ecgzoo.signal.r_peaks import find_r_peaks
from ecgzoo.signal.rhythm_features import (
    FEATURE_NAMES,
    RR_FEATURE_NAMES,
    choose_detail_band,
    rr_irregularity,
    wavelet_correlations,
    wavelet_features,
)

FS = 128
BEATS = np.array([0.5, 1.25, 2.25, 2.75, 4, 5, 5.75, 6.5, 7.5])


def heartbeat(fs=FS):
    """R waves of 1.5 mV at BEATS, each with a tall T wave."""
    since = np.arange(8 * fs)[:, None] / fs - BEATS
    return (1.5 * np.exp(-((since / 0.015) ** 2)) + np.exp(-(((since - 0.25) / 0.05) ** 2))).sum(1)


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (-0.01, 3)])
def test_r_peaks_are_found_whatever_the_rate_sign_and_gain(fs, gain, offset):
    np.testing.assert_array_equal(find_r_peaks(gain * heartbeat(fs) + offset, fs), BEATS * fs)


def test_a_long_flat_stretch_has_no_beats():
    x = np.concatenate([heartbeat(), np.zeros(60 * FS)])
    np.testing.assert_array_equal(find_r_peaks(x, FS), BEATS * FS)


@pytest.mark.parametrize("name", ["101", "119", "209"])
def test_r_peaks_of_real_records(real_data, name):
    path = real_data("mitdb") / "1.0.0" / name
    peaks = find_r_peaks(resample(read_wfdb(path).lead("MLII"), 360, FS), FS)
    found = Annotations(peaks, np.full(len(peaks), "N"), FS)
    score = score_beats(read_annotations(path.with_suffix(".atr")), found, start=0)
    assert score.as_dict()["qrs"]["error_rate"] < 0.01


@pytest.mark.parametrize("name", ["db2", "db8", "sym11"])
def test_a_wavelet_correlates_best_with_its_own_filter(name):
    x = np.pad(pywt.Wavelet(name).rec_lo, 100)
    correlations = wavelet_correlations(5 - 3 * x, ["db2", "db6", "db8", "sym11"])
    assert correlations.pop(name) == pytest.approx(1)
    assert max(correlations.values()) < 0.999


@pytest.mark.parametrize("level", range(1, 7))
def test_the_band_that_holds_a_burst_is_chosen(level):
    t = np.arange(1024) - 512
    burst = np.sin(1.5 * np.pi * t / 2**level) * np.exp(-((t / 150) ** 2))
    assert choose_detail_band(burst)[0] == level


def test_of_two_bands_of_like_energy_the_more_orderly_is_chosen():
    bands = pywt.wavedec(np.zeros(1024), "db8", level=6)
    bands[-1][100:200] = 0.12
    bands[-3][[50, 60]] = 0.7
    assert choose_detail_band(pywt.waverec(bands, "db8"))[0] == 3


def test_the_nine_features():
    x = heartbeat()
    band = pywt.wavedec(x, "db8", level=6)[-choose_detail_band(x)[0]]
    features = dict(zip(FEATURE_NAMES, wavelet_features(x + 2, FS), strict=True))
    assert abs(features.pop("mode")) < 0.1 * band.std()
    expected = [band.max(), band.min(), band.mean(), band.std(), band.var()]
    expected += [entropy(band**2, base=2), 1.5, 7 / 8]
    assert list(features.values()) == pytest.approx(expected, abs=1e-3)
    assert wavelet_features(x, FS, r_peaks=[64, 320])[-1] == 2


@pytest.mark.parametrize("x", [[], [1.0], [0, 1, 0], np.full(1024, 0.3), np.arange(1024) == 9])
def test_features_are_always_finite(x):
    assert np.isfinite(wavelet_features(x, FS)).tolist() == [True] * 9
    assert rr_irregularity(find_r_peaks(x, FS), FS).tolist() == [0, 0, 0, 0, 1, 1]
    assert 0 <= wavelet_correlations(x, ["db8"])["db8"] <= 1


@pytest.mark.parametrize("slower", [1, 3])
def test_irregularity_of_one_premature_beat_at_any_rate(slower):
    peaks = slower * np.cumsum([0, 100, 100, 50, 150, 100])
    values = dict(zip(RR_FEATURE_NAMES, rr_irregularity(peaks, FS), strict=True))
    assert list(values.values()) == pytest.approx([0.1**0.5, 0.375**0.5, 0.75, 0.5, 0.5, 1.5])


@pytest.mark.parametrize("peaks", [[0.5, 1.3], [9, 9], [30, 10], [-1], [1024], [[1, 2]]])
def test_peaks_that_are_not_rising_samples_are_refused(peaks):
    with pytest.raises(EcgzooError, match="r_peaks"):
        wavelet_features(heartbeat(), FS, r_peaks=peaks)
