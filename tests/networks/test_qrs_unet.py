"""What the bundled detector promises, on simulated and real leads."""

import numpy as np
import pytest
from running import evaluate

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
