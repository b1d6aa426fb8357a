"""The whole reading, on simulated recordings whose rhythm and beats are known."""

from dataclasses import replace

import numpy as np
import pytest

import ecgzoo
from ecgzoo.analysis.reading import predict
from ecgzoo.analysis.rhythm import pieces
from ecgzoo.recording import Recording
from ecgzoo.scoring.rhythm import score_rhythm
from ecgzoo.signal import simulate, simulate_rhythms
from ecgzoo.spans import labels_at

FS = 250


def labels_between(prediction, start, stop):
    return {beat.label for beat in prediction.beats if start < beat.time < stop}


def with_pause(beats_lost, filling):
    """A minute whose beats stop for a while, and the times of the two beats around the pause."""
    truth = simulate(60, FS, seed=3)
    lead, peaks = truth.recording.signal[0], truth.annotations.samples
    before, after = peaks[20], peaks[21 + beats_lost]
    start, stop = before + round(0.5 * FS), after - round(0.26 * FS)
    lead[start:stop] = filling(lead[start], lead[stop], stop - start)
    return truth.recording, before / FS, after / FS


def quiet(first, last, count):
    return np.linspace(first, last, count) + np.random.default_rng(0).normal(0, 0.005, count)


def held(first, last, count):
    return np.full(count, first)


def shaken(lead, start, stop, millivolts):
    jolts = np.convolve(np.random.default_rng(1).normal(size=(stop - start) * FS), np.hanning(20))
    lead[start * FS : stop * FS] += millivolts * jolts[: (stop - start) * FS] / jolts.std()


@pytest.mark.parametrize(("rhythm", "label"), [("af", "N"), ("ventricular", "V"), ("noise", "Q")])
def test_an_episode_is_found_and_its_beats_agree_with_it(rhythm, label):
    truth = simulate_rhythms([("sinus", 40), (rhythm, 40), ("sinus", 40)], FS, seed=3)
    prediction = predict(truth.recording)
    assert [span.label for span in prediction.rhythm] == ["sinus", rhythm, "sinus"]
    assert (prediction.rhythm[0].start, prediction.rhythm[-1].stop) == (0, 120)
    assert score_rhythm(truth.episodes, prediction.rhythm).as_dict()["accuracy"] > 0.85
    assert labels_between(prediction, 48, 72) <= {label}
    assert ("ventricular_run" in [event.kind for event in prediction.events]) == (label == "V")
    assert (prediction.unusable_seconds > 35) == (rhythm == "noise")


@pytest.mark.parametrize(("beats_lost", "filling"), [(3, quiet), (10, quiet), (4, held)])
def test_a_pause_is_an_event_among_normal_beats(beats_lost, filling):
    recording, start, stop = with_pause(beats_lost, filling)
    prediction = predict(recording)
    [pause] = prediction.events
    assert pause == (pytest.approx(start, abs=0.02), pytest.approx(stop, abs=0.02), "pause")
    assert prediction.measurements.longest_rr == pytest.approx(stop - start, abs=0.02)
    assert set(prediction.beat_counts) == {"N"} and not prediction.unusable
    asystole = ["other", "sinus"] if stop - start >= 4 else []
    assert [span.label for span in prediction.rhythm] == ["sinus", *asystole]
    assert prediction.measurements.sdnn < 60


@pytest.mark.parametrize("lost", [0.0, np.nan, 5.0])
def test_lost_signal_is_no_pause(lost):
    recording, start, stop = with_pause(4, lambda first, last, count: np.full(count, lost))
    prediction = predict(recording)
    assert not prediction.events and prediction.measurements.longest_rr < 1.5
    assert labels_at(prediction.rhythm, np.array([(start + stop) / 2])) == ["noise"]


def test_beats_that_go_on_in_another_lead_make_no_pause():
    recording = with_pause(4, quiet)[0]
    both = simulate(60, FS, seed=3, leads=("II", "V5"))
    both.recording.signal[0] = recording.signal[0]
    prediction = predict(both.recording)
    assert not prediction.events and len(prediction.beats) == len(both.annotations.samples)


def test_a_clear_lead_makes_up_for_a_noisy_one():
    truth = simulate(200, FS, seed=3, leads=("II", "V5"))
    shaken(truth.recording.signal[0], 90, 110, 1.5)
    alone, both = predict(truth.recording.select(["II"])), predict(truth.recording)
    assert alone.unusable_seconds > 15 and not {"S", "V"} & set(alone.beat_counts)
    assert both.lead == "II" and set(both.beat_counts) == {"N"} and not both.unusable
    times = [beat.time for beat in both.beats]
    assert times == pytest.approx(truth.annotations.samples / FS, abs=0.06)


@pytest.mark.parametrize("signal", ["hiss", "drift", "breath", "hum"])
def test_what_is_no_ecg_gets_no_heart_rate(signal):
    time, hiss = np.arange(30 * FS) / FS, np.random.default_rng(2).normal(size=30 * FS)
    samples = {
        "hiss": 0.3 * hiss,
        "drift": 0.05 * hiss.cumsum(),
        "breath": np.sin(1.6 * time) + 0.01 * hiss,
        "hum": np.sin(2 * np.pi * 50 * time) + 0.05 * hiss,
    }[signal]
    prediction = predict(Recording(samples, FS, "II"))
    assert set(prediction.as_dict()["measurements"].values()) == {None}
    assert prediction.heart_rate is None and not prediction.events
    assert set(prediction.beat_counts) <= {"Q"} and prediction.warnings


def test_pieces_join_without_a_trace(monkeypatch):
    course = [("sinus", 150), ("af", 130), ("sinus", 100)]
    recording = simulate_rhythms(course, FS, seed=3, leads=("II", "V1")).recording
    recording.signal[:, 318 * FS : 323 * FS] = np.nan
    whole = predict(recording)
    monkeypatch.setattr(pieces, "PIECE_SECONDS", 64)
    pieced = predict(recording)
    assert [beat[:3] for beat in pieced.beats] == [beat[:3] for beat in whole.beats]
    assert [span.label for span in pieced.rhythm] == [span.label for span in whole.rhythm]
    assert np.array(pieced.unusable) == pytest.approx(np.array(whole.unusable))
    assert pieced.heart_rate == pytest.approx(whole.heart_rate)


def test_an_infants_rate_is_counted_in_full():
    truth = simulate(90, FS, seed=3)
    rate = 60 * FS / np.diff(truth.annotations.samples).mean()
    prediction = predict(replace(truth.recording, fs=FS * 220 / rate))
    assert prediction.heart_rate == pytest.approx(220, rel=0.02)
    assert "ventricular" not in [span.label for span in prediction.rhythm]


def test_the_rhythm_model_can_be_named():
    recording = simulate(20, FS, seed=3, condition="atrial_fibrillation").recording
    assert ecgzoo.load("rhythm_net").predict(recording).rhythm == [(0, 20, "af")]


@pytest.mark.parametrize("rate", [25, 36])
def test_a_slow_heart_with_a_late_t_wave_and_ripple_is_counted_once_and_is_no_af(rate):
    time = np.arange(60 * FS) / FS
    waves = ((-0.18, 0.025, 0.12), (0, 0.012, 1), (0.03, 0.01, -0.2), (0.55, 0.06, 0.6))
    lead = 0.03 * np.sin(2 * np.pi * 9 * time) + np.random.default_rng(0).normal(0, 0.01, len(time))
    for beat in np.arange(1, 59.5, 60 / rate):
        lead += sum(
            mv * np.exp(-0.5 * ((time - beat - at) / width) ** 2) for at, width, mv in waves
        )
    prediction = predict(Recording(lead, FS, "II"))
    assert prediction.heart_rate == pytest.approx(rate, rel=0.01)
    assert {span.label for span in prediction.rhythm} <= {
        "sinus",
        "other",
    } and not prediction.events
