"""Mains hum and pacing spikes are taken out, and nothing else is."""

import numpy as np
import pytest

from ecgzoo.signal import simulate
from ecgzoo.signal.mains_hum import without_mains_hum
from ecgzoo.signal.pacing_spikes import find_pacing_spikes, without_spikes


def ecg(fs, seconds=10):
    return simulate(seconds, fs, seed=1, leads=("II", "V1")).recording.signal


@pytest.mark.parametrize(
    ("fs", "hertz"), [(500, 49.9), (500, 60.05), (250, 50.4), (128, 60), (1000, 50)]
)
def test_hum_and_its_harmonic_leave_the_lead_that_has_them(fs, hertz):
    clean = without_mains_hum(ecg(fs), fs)
    phase, humming = 2 * np.pi * hertz * np.arange(10 * fs) / fs, clean.copy()
    humming[0] += 0.3 * np.sin(phase) + 0.06 * np.sin(3 * phase)
    result = without_mains_hum(humming, fs)
    assert np.abs(result[0] - clean[0]).max() < 0.02
    np.testing.assert_array_equal(result[1], clean[1])


def test_a_lead_without_hum_is_not_copied():
    signal = np.random.default_rng(0).normal(size=(12, 5000)).astype(np.float32)
    assert without_mains_hum(signal, 500) is signal


def test_missing_and_flat_samples_stay_so():
    signal = ecg(500, 20) + np.float32(0.3) * np.sin(np.arange(10000) * np.pi / 5, dtype="f4")
    signal[0, 1000:1500], signal[1, 3000:4500] = np.nan, 0
    result = without_mains_hum(signal, 500)
    assert np.isnan(result[0]).sum() == 500 and not result[1, 3000:4500].any()
    assert np.abs(result - signal)[:, 6000:].max() > 0.25


@pytest.mark.parametrize("fs", [250, 500, 1000])
def test_spikes_are_found_and_bridged(fs):
    clean = ecg(fs)
    assert not len(find_pacing_spikes(clean, fs))
    beats = simulate(10, fs, seed=1).annotations.samples[1:-1]
    places, paced = beats + round(0.15 * fs), clean.copy()
    paced[:, places] += np.array([[1.5], [-0.7]])
    np.testing.assert_array_equal(find_pacing_spikes(paced, fs), places)
    assert np.abs(without_spikes(paced, fs, places) - clean).max() < 0.1


def test_sharp_complexes_at_an_infants_rate_are_no_spikes():
    signal = np.random.default_rng(0).normal(0, 0.005, (1, 5000)).astype(np.float32)
    signal[0, 60::125] += 1
    assert len(find_pacing_spikes(signal, 500)) <= 2
