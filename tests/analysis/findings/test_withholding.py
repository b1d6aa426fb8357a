"""Withholding, its warnings, and findings along time, on windows whose answers are given."""

from dataclasses import replace

import numpy as np
import pytest

from ecgzoo.analysis.findings.along_time import findings_along_time
from ecgzoo.analysis.findings.cables import upside_down
from ecgzoo.analysis.findings.crops import StrongestCrops
from ecgzoo.analysis.findings.finding_warnings import about_left_out_leads, about_rare_statements
from ecgzoo.analysis.findings.lead_checks import LeadCheck, Trouble, faults_in_words
from ecgzoo.analysis.findings.lead_sets import LeadsRead
from ecgzoo.analysis.findings.windows import Windows
from ecgzoo.analysis.findings.withholding import (
    only_rhythm_if_inverted,
    trouble_of_whole,
    withhold_if_unfit,
)
from ecgzoo.analysis.prediction import Beat, Finding, Measurements, Prediction
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import read_card
from ecgzoo.pretrained.sources import locate
from ecgzoo.recording import Recording
from ecgzoo.spans import Span

CARD = read_card(locate("resnet1d"))
OWN_CARD = replace(CARD, vocabulary=None)
TWELVE = LeadsRead(TWELVE_LEADS)
GOOD = LeadCheck(TWELVE, {})
NOISY = LeadCheck(TWELVE, {}, Trouble("V1 is noisy; lie still"))
SWAPPED = LeadCheck(TWELVE, {}, Trouble("swapped; rewire", swapped=True, limb=True))
UPRIGHT = {"p": 0.1, "q": -0.1, "r": 1.0, "s": -0.2, "j": 0.0, "st": 0.0, "t": 0.3}
INVERTED = {"p": -0.1, "q": -1.0, "r": 0.2, "s": 0.0, "j": 0.0, "st": 0.0, "t": -0.3}
AXES = Measurements(axis=10, p_axis=20, t_axis=30, qrs=90)


def lacking(*names):
    kept = LeadsRead(tuple(lead for lead in TWELVE_LEADS if lead not in names))
    return LeadCheck(kept, dict.fromkeys(names, "flat"))


def windows(*checks, **probabilities):
    table = np.zeros((len(checks), len(CARD.labels)), np.float32)
    for label, column in probabilities.items():
        table[:, CARD.labels.index(label)] = column
    edges = 10.0 * (np.arange(len(checks))[:, None] + [0, 1])
    return Windows(edges, table, table, np.ones(len(checks), bool), list(checks), None, "", "")


def prediction(**fields):
    usual = {"measurements": AXES, "amplitudes": dict.fromkeys(TWELVE_LEADS, UPRIGHT)}
    return Prediction(
        fs=100, leads=TWELVE_LEADS, duration=10, lead="II", cards=(), **usual | fields
    )


def judged(*checks, card=CARD, age=None, **fields):
    return withhold_if_unfit(prediction(**fields), card, windows(*checks), age)


@pytest.mark.parametrize(
    ("checks", "culprit"),
    [
        ([GOOD], GOOD),
        ([GOOD] + [NOISY] * 3, GOOD),
        ([GOOD] + [NOISY] * 4, NOISY),
        ([GOOD, GOOD, SWAPPED], GOOD),
        ([GOOD, SWAPPED, NOISY, NOISY], SWAPPED),
        ([GOOD] * 2 + [SWAPPED] + [NOISY] * 7, NOISY),
    ],
)
def test_a_quarter_of_good_windows_is_enough_unless_as_many_are_swapped(checks, culprit):
    assert trouble_of_whole(checks) == culprit.trouble


def test_only_trouble_in_the_limb_leads_costs_the_axes():
    no_axes = Measurements(qrs=90)
    assert (judged(GOOD).withheld, judged(GOOD).measurements) == (None, AXES)
    assert (judged(NOISY).withheld, judged(NOISY).measurements) == (NOISY.trouble.reason, AXES)
    assert judged(SWAPPED).measurements == judged(lacking("aVL")).measurements == no_axes
    chest = judged(lacking("V2"))
    assert (chest.withheld, chest.measurements) == (None, AXES)
    assert tuple(chest.amplitudes) == lacking("V2").leads.names
    assert tuple(judged(GOOD, GOOD, lacking("V2")).amplitudes) == TWELVE_LEADS


def test_every_reason_is_given_and_a_child_matters_only_to_adult_statements():
    both = judged(NOISY, age=15).withheld
    assert both.startswith("V1 is noisy; lie still. Also, the patient's age is under 16")
    assert judged(GOOD, age=16).withheld is judged(GOOD, age=2, card=OWN_CARD).withheld is None


@pytest.mark.parametrize(
    ("seconds", "labels", "rr", "withheld"),
    [
        (5.1, "NNNN", 1, True),
        (5.0, "NNNN", 1, False),
        (0, "VVVVN", 0.5, True),
        (0, "VVVN", 0.5, False),
        (0, "VVVV", 0.625, False),
        (0, "NNNN", 0.5, False),
    ],
)
def test_a_ventricular_rhythm_is_most_of_the_time_or_fast_v_beats(seconds, labels, rr, withheld):
    beats = [Beat(n * rr, 0, label, 1, rr) for n, label in enumerate(labels)]
    rhythm = [Span(0, seconds, "ventricular"), Span(seconds, 10, "sinus")]
    reason = judged(GOOD, beats=beats, rhythm=rhythm).withheld
    assert ("looks ventricular" in (reason or "")) == withheld


def test_few_leads_and_pages_are_checked_by_their_noise_and_their_waves():
    one, page = LeadCheck(LeadsRead(("II",)), {}), LeadCheck(TWELVE._replace(in_columns=True), {})
    noisy = {"rhythm": [Span(0, 10, "noise")], "unusable": [(0, 5.1)]}
    assert judged(one, **noisy).withheld.startswith("most of lead II is unusable")
    assert judged(one, **noisy | {"unusable": [(0, 5)]}).withheld is None
    assert judged(GOOD, **noisy).withheld is judged(page, **noisy).withheld is None
    assert judged(one, card=OWN_CARD, **noisy).withheld is None
    for check in (one, page):
        inverted = judged(check, amplitudes={"II": INVERTED})
        assert inverted.withheld.startswith("lead II is upside down")
        assert inverted.measurements.axis is None
    assert judged(GOOD, amplitudes={"II": INVERTED}).withheld is None


@pytest.mark.parametrize(
    ("amplitudes", "by_p", "by_t"),
    [
        ({"I": UPRIGHT, "aVR": INVERTED, "III": INVERTED}, None, None),
        ({"II": INVERTED, "I": INVERTED}, "I", None),
        ({"I": UPRIGHT, "MLII": INVERTED}, "MLII", None),
        ({"I": INVERTED | {"p": 0.1}}, None, None),
        ({"I": UPRIGHT | {"p": -0.1}}, None, None),
        ({"I": INVERTED | {"p": None}}, None, "I"),
        ({"I": INVERTED | {"p": 0.0, "q": 0.0, "s": -0.3}}, None, "I"),
        ({"I": INVERTED | {"p": 0.0, "t": None}}, None, None),
    ],
)
def test_a_lead_is_upside_down_if_its_qrs_and_another_wave_point_down(amplitudes, by_p, by_t):
    assert (upside_down(amplitudes, "p"), upside_down(amplitudes, "t")) == (by_p, by_t)


def test_a_lead_that_may_be_inverted_keeps_only_findings_about_the_rhythm():
    labels = ["AFIB", "STTC"]
    called = prediction(
        present=[Finding(label, "", 1, []) for label in labels],
        grounds=dict.fromkeys(labels, "why"),
        finding_leads=dict.fromkeys(labels, ("I",)),
        findings_along_time=[Span(0, 10, label) for label in labels],
        warnings=["earlier"],
    )
    assert only_rhythm_if_inverted(called) is called
    kept = only_rhythm_if_inverted(replace(called, amplitudes={"I": INVERTED | {"p": 0.0}}))
    assert (kept.present, kept.findings_along_time) == (called.present[:1], [(0, 10, "AFIB")])
    assert list(kept.grounds) == list(kept.finding_leads) == ["AFIB"]
    assert kept.warnings[0] == "earlier" and "lead I may be upside down" in kept.warnings[1]


def test_left_out_leads_are_named_with_their_faults_and_counts():
    faults = {"V2": "saturated", "V1": "flat", "V3": "saturated"}
    assert faults_in_words(faults) == "lead V1 is flat, and leads V2, V3 are saturated"
    assert about_left_out_leads(windows(GOOD, NOISY)) == []
    assert about_left_out_leads(windows(lacking("V1"))) == [
        "lead V1 is flat, and so left out of the findings"
    ]
    [warning] = about_left_out_leads(windows(GOOD, lacking("V1"), lacking("V1")))
    assert "flat in 2 of 3 windows, and" in warning


def test_a_likely_statement_that_is_never_called_gets_a_warning():
    card = replace(CARD, unvalidated=["WPW", "PSVT", "STE_", "3AVB", "AFLT"])
    likely = dict.fromkeys(CARD.labels, 0.5)
    [warning] = about_rare_statements(card, likely, TWELVE)
    assert warning.startswith("resnet1d leans to Wolff-Parkinson-White pattern, which")
    assert about_rare_statements(card, {"WPW": 0.49}, TWELVE) == []
    assert about_rare_statements(card, likely, LeadsRead(("I",))) == []
    assert about_rare_statements(replace(card, vocabulary=None), likely, TWELVE) == []


@pytest.mark.parametrize(
    ("probabilities", "stretches"),
    [
        ([0.95, 0.95], []),
        ([0.95, 0, 0], [(0, 10)]),
        ([0.6, 0, 0, 0.6, 0, 0, 0.6], []),
        ([0, 0.6, 0.6, 0, 0], [(10, 30)]),
        ([0.45, 0.45, 0.45], []),
        ([0.6, 0.6, 0, 0.6, 0.6, 0, 0, 0.95], [(0, 50), (70, 80)]),
    ],
)
def test_a_finding_holds_along_time_in_two_windows_or_one_sure_one(probabilities, stretches):
    card = replace(CARD, thresholds=CARD.thresholds | {"LVH": 0.3})
    answers = windows(*[GOOD] * len(probabilities), LVH=probabilities, NORM=0.99)
    recording = Recording(np.zeros(10), 100, "II")
    found = findings_along_time(prediction(), recording, card, answers)
    assert found == [(start, stop, "LVH") for start, stop in stretches]


def test_nothing_holds_along_time_in_a_bad_window_or_a_ventricular_rhythm():
    read = prediction(rhythm=[Span(0, 45, "other"), Span(45, 50, "ventricular")])
    answers = windows(NOISY, GOOD, GOOD, GOOD, GOOD, LVH=0.95)
    recording = Recording(np.zeros(10), 100, "II")
    assert findings_along_time(read, recording, CARD, answers) == [(10, 40, "LVH")]


def test_each_window_is_judged_by_its_own_leads_and_every_finding_is_followed():
    answers = windows(GOOD, GOOD, lacking("V1"), LVH=0.95, MI=[0, 0.95, 0.95])
    card = replace(CARD, lead_sets={"10 leads": {"MI": 0.5}})
    found = findings_along_time(prediction(), Recording(np.zeros(10), 100, "II"), card, answers)
    assert found == [(0, 20, "LVH"), (10, 30, "MI")]


def test_the_strongest_crops_do_not_overlap_or_pass_the_end_of_the_recording():
    crops, within = StrongestCrops(2), np.array([[0, 4.0], [2, 6], [4, 8], [6, 10]])
    crops.add(np.array([[5, 0], [4, 0], [3, 0], [0, 1.0]]), within, (0, 10))
    crops.add(np.array([[2, 0], [6, 0], [9, 9], [9, 9.0]]), within, (10, 17))
    assert crops.stretches(0, 3) == [(12, 16), (0, 4), (4, 8)]
    assert crops.stretches(0, 3.5) == [(12, 16), (0, 4)]
    assert crops.stretches(1, 5) == [(6, 10)]
