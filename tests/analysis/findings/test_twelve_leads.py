"""The whole reading, with the bundled weights, on simulated patients whose waves are known."""

from dataclasses import replace

import numpy as np
import pytest

import ecgzoo
from ecgzoo.analysis.findings import windows
from ecgzoo.analysis.reading import predict
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.segmentation import mark_waves
from ecgzoo.signal import simulate
from ecgzoo.signal.wiring import rewired

FS = 250


def patient(seconds=10, leads=TWELVE_LEADS, **options):
    return simulate(seconds, FS, seed=3, leads=leads, **options)


def changed(change, seconds=10):
    recording = patient(seconds).recording
    return replace(recording, signal=change(recording.signal))


def labels(prediction):
    return [finding.label for finding in prediction.present]


@pytest.mark.parametrize("leads", [TWELVE_LEADS, ("II",)])
@pytest.mark.parametrize("condition", ["normal", "left_bundle_branch_block"])
def test_intervals_are_near_the_simulated_ones(leads, condition):
    truth = patient(leads=leads, condition=condition)
    p, qrs, t = (truth.waves[wave][-6:] * 1000 / FS for wave in ("P", "QRS", "T"))
    prediction = predict(truth.recording)
    got = prediction.measurements
    assert got.pr == pytest.approx(np.median(qrs[:, 0] - p[:, 0]), abs=20)
    assert got.qrs == pytest.approx(np.median(qrs[:, 2] - qrs[:, 0]), rel=0.2)
    assert got.qt == pytest.approx(np.median(t[:, 2] - qrs[:, 0]), abs=25)
    assert got.qtc == pytest.approx(got.qt * (got.heart_rate / 60) ** (1 / 3))
    assert (got.axis is None) == (len(leads) == 1)
    assert prediction.median_beat.leads == leads


def test_a_slower_heart_has_longer_intervals_and_their_findings():
    recording = patient().recording
    usual, slow = (predict(replace(recording, fs=FS * pace)) for pace in (1.1, 1.1 / 1.5))
    assert slow.measurements.pr == pytest.approx(1.5 * usual.measurements.pr, rel=0.08)
    assert labels(slow)[:2] == ["SBRAD", "1AVB"]
    assert not {"SBRAD", "1AVB"} & set(labels(usual))


def test_fibrillation_has_no_pr_and_no_early_beats():
    prediction = predict(patient(condition="atrial_fibrillation").recording)
    assert prediction.measurements.pr is None and prediction.measurements.qrs
    assert labels(prediction)[0] == "AFIB" and "S" not in prediction.beat_counts
    assert [span.label for span in prediction.rhythm] == ["af"]


def test_noise_is_not_measured():
    prediction = predict(changed(lambda x: np.random.default_rng(0).normal(0, 0.3, x.shape)))
    assert prediction.median_beat is prediction.measurements.qrs is None
    assert "noise" in prediction.withheld


@pytest.mark.parametrize(
    ("wiring", "words"),
    [("arms", "Dextrocardia"), ("right_arm_left_leg", "right arm and left leg")],
)
def test_swapped_cables_withhold_findings_and_axis(wiring, words):
    recording = changed(lambda x: rewired(x, TWELVE_LEADS, wiring))
    for prediction in (ecgzoo.load("resnet1d").predict(recording), predict(recording)):
        assert "swapped" in prediction.withheld and words in prediction.withheld
        assert prediction.present == [] and "NORM" in prediction.findings
    assert prediction.beats and prediction.measurements.qrs and prediction.measurements.axis is None


@pytest.mark.parametrize(("filling", "fault"), [(0, "flat"), (np.nan, "missing")])
def test_chest_leads_off_leave_the_limb_leads_to_measure(filling, fault):
    prediction = predict(changed(lambda x: np.where(np.arange(12)[:, None] < 6, x, filling)))
    assert prediction.withheld.startswith(f"leads V1, V2, V3, V4, V5, V6 are {fault}; attach")
    assert prediction.present == [] and prediction.median_beat.leads == TWELVE_LEADS[:6]
    assert prediction.measurements.axis == pytest.approx(
        predict(patient().recording).measurements.axis, abs=3
    )


def test_an_electrode_that_settles_at_the_start_costs_only_those_seconds():
    recording = patient().recording
    recording.signal[10, :FS] = 40
    prediction = predict(recording)
    assert prediction.withheld is None and "NORM" in labels(prediction)
    assert "findings leave out the first 2 s, where lead V5 is saturated" in prediction.warnings
    assert all(start >= 2 for finding in prediction.present for start, _ in finding.stretches)


def test_a_passing_change_shows_along_time_and_a_loose_lead_is_left_out(monkeypatch):
    recording = patient(90).recording
    block = patient(90, condition="left_bundle_branch_block").recording.signal
    recording.signal[:, 30 * FS : 50 * FS] = block[:, 30 * FS : 50 * FS]
    recording.signal[7, 80 * FS :] = 0
    prediction = predict(recording)
    assert prediction.withheld is None and "CD" not in labels(prediction)
    assert (30, 50, "CD") in prediction.findings_along_time
    assert (
        "lead V2 is flat in 1 of 9 windows, and so left out of the findings" in prediction.warnings
    )

    monkeypatch.setattr(windows, "WINDOWS_IN_A_PIECE", 2)
    in_pieces = predict(recording)
    assert in_pieces.findings == pytest.approx(prediction.findings, abs=1e-4)
    assert in_pieces.findings_along_time == prediction.findings_along_time


def test_a_raised_st_segment_is_measured_and_called_with_its_leads():
    truth = patient()
    for j_point in truth.waves["QRS"][:, 2]:
        rise = np.interp(np.arange(10 * FS), j_point + np.array([-8, -3, 30, 55]), [0, 1, 1, 0])
        truth.recording.signal[[9, 10]] += 0.3 * rise
    before, prediction = predict(patient().recording), predict(truth.recording)
    shift = prediction.amplitudes["V5"]["st"] - before.amplitudes["V5"]["st"]
    assert shift == pytest.approx(0.3, abs=0.03) and "STE_" not in labels(before)
    assert prediction.finding_leads["STE_"] == ("V4", "V5") and "NORM" not in labels(prediction)
    assert prediction.grounds["STE_"].startswith("V4 +0.")


def test_a_passing_st_elevation_shows_along_time():
    truth = patient(90)
    for j_point in truth.waves["QRS"][:, 2]:
        rise = np.interp(np.arange(90 * FS), j_point + np.array([-8, -3, 30, 55]), [0, 1, 1, 0])
        truth.recording.signal[[9, 10], 30 * FS : 60 * FS] += 0.3 * rise[30 * FS : 60 * FS]
    along_time = predict(truth.recording).findings_along_time
    assert [span for span in along_time if span.label == "STE_"] == [(30, 60, "STE_")]


def test_a_child_is_measured_but_gets_no_findings():
    adult, child = (ecgzoo.predict(patient().recording, age=age) for age in (16, 15.9))
    assert adult.present and adult.withheld is None
    assert child.present == [] and "under 16" in child.withheld
    assert (child.beats, child.rhythm) == (adult.beats, adult.rhythm)
    assert (child.measurements, child.amplitudes) == (adult.measurements, adult.amplitudes)


def test_every_wave_of_a_lead_is_marked_but_those_in_a_gap():
    truth, model = patient(leads=("V5",)), ecgzoo.load("wave_unet")
    lead, marks = truth.recording.signal[0], truth.waves["QRS"]
    lead[marks[4, 1] - 3 : marks[4, 1] + 3] = np.nan
    wanted = np.delete(marks, 4, axis=0)[:, [0, 2]]
    np.testing.assert_allclose(mark_waves(model, 1000 * lead, FS)["QRS"], wanted, atol=0.02 * FS)
    with pytest.raises(EcgzooError, match="does not mark waves"):
        mark_waves(ecgzoo.load("qrs_unet"), lead, FS)
