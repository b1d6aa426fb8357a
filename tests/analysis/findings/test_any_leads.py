"""Findings on fewer leads, on pages and beside bad leads, with the bundled weights."""

from dataclasses import replace

import numpy as np
import pytest

import ecgzoo
from ecgzoo.analysis.findings.lead_sets import PAGE, lead_set_mask
from ecgzoo.analysis.reading import predict
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.report import prediction_csv
from ecgzoo.report.page import render_page
from ecgzoo.report.summary import summary
from ecgzoo.signal import simulate
from ecgzoo.signal.wiring import rewired

FS = 250


def patient(seconds=10, leads=TWELVE_LEADS, **options):
    return simulate(seconds, FS, seed=3, leads=leads, **options).recording


def labels(prediction):
    return [finding.label for finding in prediction.present]


def as_page(recording):
    kept = lead_set_mask(PAGE, recording.samples, None)
    return replace(recording, signal=np.where(kept, recording.signal, np.nan))


def without(*leads):
    kept = ~np.isin(TWELVE_LEADS, leads)[:, None]
    return lambda recording: replace(recording, signal=recording.signal * kept)


def test_the_limb_leads_show_a_block_in_any_order_but_no_normal_ecg():
    block = patient(condition="left_bundle_branch_block")
    forward, backward = (predict(block.select(TWELVE_LEADS[:6][::step])) for step in (1, -1))
    assert "CD" in labels(forward) and forward.findings == pytest.approx(backward.findings)
    assert forward.leads_read == forward.finding_leads["CD"] == TWELVE_LEADS[:6]
    normal = predict(patient().select(TWELVE_LEADS[:6]))
    assert normal.findings["NORM"] > 0.5 and "NORM" not in labels(normal)
    assert "the limb leads: without all 12 leads" in summary("ecg", normal)


def test_a_page_is_read_and_measured_like_the_whole():
    whole, page = predict(patient()), predict(as_page(patient()))
    assert page.withheld is None and page.leads_read == TWELVE_LEADS
    assert (page.rhythm, page.beat_counts) == (whole.rhythm, whole.beat_counts)
    assert "NORM" in labels(page)
    assert page.findings["NORM"] == pytest.approx(whole.findings["NORM"], abs=0.1)
    assert page.measurements.axis == pytest.approx(whole.measurements.axis, abs=5)
    assert page.amplitudes["V4"] == pytest.approx(whole.amplitudes["V4"], rel=0.15, abs=0.05)


@pytest.mark.parametrize("bad", [("V2",), ("II",), ("I", "V6")])
def test_one_or_two_bad_leads_are_left_out(bad):
    prediction = predict(without(*bad)(patient(condition="left_bundle_branch_block")))
    assert prediction.withheld is None and "CD" in labels(prediction)
    assert set(TWELVE_LEADS) - set(prediction.leads_read) == set(bad)
    assert any(all(w in text for w in (*bad, "flat", "left out")) for text in prediction.warnings)


@pytest.mark.parametrize(
    "change", [as_page, without("V3"), without("I"), lambda r: r.select(["I"])]
)
def test_swapped_arms_are_still_withheld(change):
    # Where the axis is vertical, lead I is too small to show a swap without the chest leads.
    patients = (simulate(10, FS, seed=seed, leads=TWELVE_LEADS).recording for seed in range(6))
    recording = max(patients, key=lambda each: each.lead("I").max())
    swapped = replace(recording, signal=rewired(recording.signal, TWELVE_LEADS, "arms"))
    assert "swapped" in predict(change(swapped)).withheld


def test_an_inverted_lead_without_p_waves_gives_only_its_rhythm():
    recording = patient(leads=("I",), condition="atrial_fibrillation")
    prediction = predict(replace(recording, signal=-recording.signal))
    assert labels(prediction) == ["AFIB"] and "may be upside down" in prediction.warnings[-1]


@pytest.mark.parametrize("name", ["II", "MLII"])
def test_an_inverted_lead_is_withheld_under_either_of_its_names(name):
    upright = replace(patient(leads=("II",)), leads=(name,))
    assert predict(upright).withheld is None
    assert (
        f"lead {name} is upside down" in predict(replace(upright, signal=-upright.signal)).withheld
    )


def test_the_end_of_a_recording_counts_though_it_fills_no_window():
    normal, changed = patient(19), patient(19)
    changed.signal[:, 10 * FS :] = patient(19, condition="left_bundle_branch_block").signal[
        :, 10 * FS :
    ]
    assert predict(changed).findings["CD"] > 3 * predict(normal).findings["CD"]


def test_an_st_segment_that_cannot_be_measured_is_not_ruled_out():
    slow = predict(simulate(10, 80, seed=3, leads=TWELVE_LEADS).recording)
    assert any("ST elevation is not ruled out" in text for text in slow.warnings)
    assert predict(patient()).warnings == []


def test_a_page_without_a_rhythm_strip_shows_an_st_elevation_in_its_third_column():
    truth = simulate(10, FS, seed=3, leads=TWELVE_LEADS)
    for j_point in truth.waves["QRS"][:, 2]:
        rise = np.interp(np.arange(10 * FS), j_point + np.array([-8, -3, 30, 55]), [0, 1, 1, 0])
        truth.recording.signal[[7, 8]] += 0.4 * rise
    page = as_page(truth.recording)
    page.signal[1, page.samples // 4 :] = np.nan
    prediction = predict(page)
    assert prediction.finding_leads["STE_"] == ("V2", "V3")
    assert "ST elevation in V2, V3" in summary("ecg", prediction).splitlines()[1]
    row = next(row for row in prediction_csv.findings(prediction) if row[0] == "STE_")
    assert (row[1], row[3], row[5]) == ("ST elevation", 1, prediction.grounds["STE_"])


def test_a_wrong_unit_gets_one_warning():
    recording = patient()
    warnings = predict(replace(recording, signal=recording.signal / 20)).warnings
    assert sum("unusual amplitude" in text for text in warnings) == 1


def test_an_arm_cable_on_the_right_leg_is_no_mere_flat_lead():
    recording = without("II")(patient())
    recording.signal[0] = -recording.signal[2]
    assert "right arm and right leg" in predict(recording).withheld


def test_a_holter_gets_findings_only_on_request():
    holter = patient(320, ("MLII",))
    assert predict(holter).card_for("records") is None
    assert ecgzoo.load("anylead_net").predict(holter).leads_read == ("MLII",)


def test_the_page_names_and_draws_the_leads_behind_a_finding():
    recording = patient(condition="left_bundle_branch_block")
    prediction = predict(recording)
    page = render_page("ecg", recording, prediction)
    assert "CD · lead" in page and "Leads behind" in page


def test_an_explanation_has_the_recordings_own_leads():
    pytest.importorskip("captum")
    model, recording = ecgzoo.load("anylead_net"), patient(leads=("V5", "I"))
    shares = model.explain(recording, "NORM", steps=4)
    reordered = model.explain(recording.select(["I", "V5"]), "NORM", steps=4)
    np.testing.assert_allclose(shares, reordered[::-1], atol=1e-5)
    assert np.abs(shares).sum(axis=1).min() > 0


def test_an_explanation_is_of_the_signal_without_hum():
    pytest.importorskip("captum")
    model, recording = ecgzoo.load("anylead_net"), patient(leads=("II",))
    hum = 2 * np.sin(2 * np.pi * 50 * np.arange(recording.samples) / FS + 1)
    clean = model.explain(recording, "NORM", steps=4)
    hummed = model.explain(replace(recording, signal=recording.signal + hum), "NORM", steps=4)
    assert np.abs(hummed - clean).sum() < 0.3 * np.abs(clean).sum()
