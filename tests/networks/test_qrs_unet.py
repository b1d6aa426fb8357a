"""What the bundled detector promises, on simulated and real leads."""

import numpy as np
import pytest
from running import evaluate
from waveforms import drawn_ecg

import ecgzoo
from ecgzoo.signal import simulate

CONDITION = ("supraventricular", "ventricular")


@pytest.fixture(scope="module")
def detector():
    return ecgzoo.load("qrs_unet")


def lead_and_beats(fs=360, seconds=60):
    simulation = simulate(seconds, fs, seed=4, condition=CONDITION)
    return simulation.recording.signal[0].copy(), simulation.annotations.samples


@pytest.mark.parametrize("fs", [100, 130, 257, 360, 512.508, 1000, 2048])
def test_beats_land_on_the_r_peak_at_any_rate(detector, fs):
    x, true = lead_and_beats(fs)
    found, _ = detector.detect(x, fs)
    assert len(found) == len(true)
    assert np.median(np.abs(found - true)) / fs <= 0.005


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1000, 0), (0.001, 0), (-3, 300)])
def test_sign_gain_and_offset_change_nothing(detector, gain, offset):
    x, _ = lead_and_beats()
    found, changed = (detector.detect(lead, 360)[0] for lead in (x, x * gain + offset))
    assert np.array_equal(found, changed)


def test_a_long_record_does_not_drift_or_lose_beats_at_seams(detector):
    x, true = lead_and_beats(127.3, seconds=2200)
    found, _ = detector.detect(x, 127.3)
    assert len(found) == len(true)
    assert np.median(np.abs(found - true)[-100:]) == 0


def test_a_wave_cut_off_by_the_end_of_a_recording_is_no_beat(detector):
    x, true = lead_and_beats()
    false = 0
    for start in range(1000, 1600, 20):
        found = detector.detect(x[start : start + 3600], 360)[0] + start
        false += (np.abs(found[:, None] - true).min(axis=1) > 54).sum()
    assert false <= 1


def assert_found(detector, x, fs, true):
    found, _ = detector.detect(x, fs)
    assert found == pytest.approx(true, abs=0.1 * fs)


@pytest.mark.parametrize("rate", [160, 200, 250])
def test_an_infants_beats_are_all_found(detector, rate):
    simulation = simulate(60, seed=4)
    true = simulation.annotations.samples[:-1]
    x = simulation.recording.signal[0, : true[-1] + 150]
    assert_found(detector, x, rate * np.diff(true).mean() / 60, true)


@pytest.mark.parametrize("rate", [25, 36])
@pytest.mark.parametrize("hertz", [7, 50])
def test_at_slow_rates_a_late_tall_t_wave_in_ripple_is_no_beat(detector, rate, hertz):
    x, true = drawn_ecg(np.full(25, 60 / rate), 250, t_wave=(0.6, 0.45, 0.05))
    x += 0.06 * np.sin(2 * np.pi * hertz * np.arange(len(x)) / 250)
    assert_found(detector, x, 250, true)


def test_beats_are_found_on_both_sides_of_long_pauses(detector):
    x, true = drawn_ecg([0.8] * 12 + [4, 0.9, 9, 1.5, 15] + [0.8] * 12, 250)
    assert_found(detector, x, 250, true)


@pytest.mark.parametrize("seed", range(3))
def test_ventricular_tachycardia_is_counted(detector, seed):
    simulation = simulate(30, 250, seed=seed, condition="ventricular_tachycardia")
    found, _ = detector.detect(simulation.recording.signal[0], 250)
    assert len(found) == pytest.approx(len(simulation.annotations.samples), abs=2)


def without_a_heart(kind, count):
    white = np.random.default_rng(0).normal(size=count)
    return {
        "flat": np.full(count, 2.0),
        "missing": np.full(count, np.nan),
        "white": 0.3 * white,
        "brown": 0.01 * white.cumsum(),
        "mains": 0.5 * np.sin(2 * np.pi * 50 * np.arange(count) / 360) + 0.01 * white,
    }[kind].astype(np.float32)


@pytest.mark.parametrize("kind", ["flat", "missing", "white", "brown", "mains"])
def test_no_heart_gives_no_beats(detector, kind):
    assert len(detector.detect(without_a_heart(kind, 21_600), 360)[0]) == 0
    x, true = lead_and_beats()
    x[7200:14_400] = without_a_heart(kind, 7200)
    found, _ = detector.detect(x, 360)
    assert not ((found > 7200 + 360) & (found < 14_400 - 360)).any()
    assert ((found < 6840) | (found > 14_760)).sum() == ((true < 6840) | (true > 14_760)).sum()


def test_the_card_has_the_score_that_real_ds2_gives(detector, real_data, tmp_path):
    real_data("mitdb")
    results = evaluate(tmp_path, "weights=qrs_unet", "data=mitbih")
    assert results["shared_patients"] == 0
    for key in ("tp", "fp", "fn"):
        # Another processor may round a borderline beat the other way.
        stored = detector.card.scores["test"][f"qrs.{key}"]
        assert results["test"]["qrs"][key] == pytest.approx(stored, abs=2)
