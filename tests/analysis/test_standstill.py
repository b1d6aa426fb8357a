"""Ventricles that stand still while the atria go on, and what only looks like that."""

import numpy as np
import pytest
from drawn_beats import FS, P_WAVE, QRST, drawn

import ecgzoo
from ecgzoo.analysis.reading import predict
from ecgzoo.analysis.standstill import blanked, standstills
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.recording import Recording
from ecgzoo.signal.gaps import spans_gap

SINUS = np.arange(1, 89, 0.84)
TIME = np.arange(90 * FS) / FS
PACE = 5 + np.convolve(np.random.default_rng(0).normal(size=len(TIME)), np.hanning(60), "same") / 5
RESTLESS = np.sin(2 * np.pi * np.cumsum(PACE) / FS)


def conducted(still):
    return SINUS[(SINUS < 20) | (20 + still < SINUS)]


def with_atria(kind, beats, size=1.0):
    if kind == "p_waves":
        return drawn(90, (P_WAVE, SINUS), (QRST * [1, 1, size], beats))
    return drawn(90, (QRST * [1, 1, size], beats)) + 0.12 * (
        RESTLESS if kind == "fibrillation" else np.sin(2 * np.pi * 4.7 * TIME)
    )


def times_of(prediction):
    return [beat.time for beat in prediction.beats]


@pytest.mark.parametrize("atria", ["p_waves", "flutter", "fibrillation"])
@pytest.mark.parametrize("still", [12, 25])
def test_a_standstill_is_one_pause_without_beats(atria, still):
    beats = conducted(still)
    prediction = predict(Recording(with_atria(atria, beats), FS, "II"))
    assert times_of(prediction) == pytest.approx(beats, abs=0.03)
    assert [event.kind for event in prediction.events] == ["pause"]
    assert prediction.measurements.longest_rr == pytest.approx(np.diff(beats).max(), abs=0.03)
    assert {span.label for span in prediction.rhythm} <= {"sinus", "af"}


@pytest.mark.parametrize("atria", ["p_waves", "flutter"])
def test_a_standstill_that_never_ends_is_no_rhythm(atria):
    prediction = predict(Recording(with_atria(atria, conducted(90)), FS, "II"))
    assert max(times_of(prediction)) < 20 and prediction.rhythm[-1].label == "noise"
    assert prediction.unusable_seconds > 65 and "real pause" in " ".join(prediction.warnings)


@pytest.mark.parametrize("atria", ["p_waves", "flutter"])
def test_the_atrial_waves_of_a_lead_with_a_small_qrs_do_not_stand_in(atria):
    beats = conducted(20)
    leads = [with_atria(atria, beats), with_atria(atria, beats, 0.28)]
    prediction = predict(Recording(np.array(leads), FS, ("II", "V1")))
    assert times_of(prediction) == pytest.approx(beats, abs=0.03)
    assert [event.kind for event in prediction.events] == ["pause"]


def test_a_standstill_is_no_lost_signal_to_the_beat_classifier():
    lead = with_atria("p_waves", conducted(4)).astype(np.float32)
    [line] = blanked([lead], FS, [slice(21 * FS, 24 * FS)])
    assert np.abs(np.diff(line[21 * FS : 24 * FS], 2)).max() < 1e-6
    assert not spans_gap(line, FS, np.round(conducted(4) * FS).astype(int)).any()


def test_the_beat_after_a_standstill_keeps_its_p_wave():
    beats = conducted(12)
    lead, samples = drawn(90, (P_WAVE, beats), (QRST, beats)), np.round(beats * FS).astype(int)
    [part] = standstills(lead.astype(np.float32), FS, samples, np.zeros(90, np.float32), [])
    assert part.stop - part.start > 10 * FS and np.abs(lead[part]).max() < 0.05


def test_blocked_p_waves_between_rare_beats_are_not_counted():
    beats = SINUS[::5]
    prediction = predict(Recording(with_atria("p_waves", beats), FS, "II"))
    assert times_of(prediction) == pytest.approx(beats, abs=0.03)


@pytest.mark.parametrize("shape", ["the same", "wide"])
def test_beats_that_become_small_are_still_beats(shape):
    wide = np.array([[0, 0.025, 0.3], [0.28, 0.05, -0.2]])
    small = QRST * [1, 1, 0.12] if shape == "the same" else wide
    lead = drawn(90, (QRST, conducted(20)), (small, np.setdiff1d(SINUS, conducted(20))))
    prediction = predict(Recording(lead, FS, "II"))
    assert len(prediction.beats) >= len(SINUS) - 4
    assert not any(e.kind == "pause" and e.stop - e.start > 5 for e in prediction.events)


def test_fine_ventricular_fibrillation_is_no_standstill():
    waves = 0.13 * RESTLESS * ((TIME > 20) & (TIME < 45))
    prediction = predict(
        Recording(drawn(90, (P_WAVE, conducted(25)), (QRST, conducted(25))) + waves, FS, "II")
    )
    assert [event.kind for event in prediction.events] == ["ventricular_run"]


def test_a_real_sinus_arrest_is_as_long_as_its_annotations_say(real_data):
    path = real_data("svdb") / "1.0.0" / "850"
    marks = read_annotations(path.with_suffix(".atr")).beats()
    longest = np.diff(marks.samples).max() / marks.fs
    assert longest > 12
    assert predict(ecgzoo.read(path)).measurements.longest_rr == pytest.approx(longest, abs=0.1)
