from dataclasses import replace

import numpy as np
import pytest

from ecgzoo.analysis.findings.lead_sets import PAGE, TEN_LEADS, LeadsRead, lead_set_mask
from ecgzoo.analysis.findings.statements import Evidence, call
from ecgzoo.analysis.findings.vocabulary import describe
from ecgzoo.analysis.prediction import Measurements
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import read_card
from ecgzoo.pretrained.sources import locate

CARD = read_card(locate("resnet1d"))


def called(evidence=None, card=CARD, **probabilities):
    found = call(card, dict.fromkeys(CARD.labels, 0.0) | probabilities, evidence or Evidence())
    return {label: grounds.text for label, grounds in found.items()}


def sinus(rate=70, beats=None, **intervals):
    beats = beats or {"N": 11}
    return Evidence(
        rhythms={"sinus": 10}, rate=rate, beats=beats, intervals=Measurements(**intervals)
    )


@pytest.mark.parametrize(
    ("rate", "label"), [(59.4, "SBRAD"), (59.6, "SR"), (100.4, "SR"), (100.6, "STACH")]
)
def test_the_rate_that_is_printed_decides(rate, label):
    assert called(sinus(rate), SR=0.9, SBRAD=0.9, STACH=0.9) == {label: f"{rate:.0f} per minute"}


def test_intervals_overrule_the_model_unless_they_are_unknown():
    assert called(sinus(pr=230))["1AVB"] == "PR 230 ms"
    assert list(called(sinus(pr=180), **{"1AVB": 0.9, "LPR": 0.9})) == ["SR"]
    assert "1AVB" in called(sinus(pr=205), LPR=0.2) and "1AVB" not in called(sinus(pr=205))
    assert "1AVB" in called(sinus(), **{"1AVB": 0.9})
    assert "LNGQT" in called(sinus(qtc=480, qrs=119)) and "LNGQT" not in called(
        sinus(qtc=479, qrs=80)
    )
    assert list(called(sinus(pr=230), IMI=0.99)) == ["SR", "1AVB", "IMI"]
    assert list(called(sinus(qtc=500, qrs=90), IMI=0.99)) == ["SR", "LNGQT", "IMI"]
    assert "LNGQT" not in called(sinus(qtc=495, qrs=150), LNGQT=0.9)


def test_fibrillation_or_flutter_leaves_no_room_for_p_waves():
    evidence = Evidence(rhythms={"af": 10}, beats={"N": 14})
    assert list(called(evidence, AFLT=0.9, SR=0.9, PAC=0.9, NORM=0.9, **{"1AVB": 0.9})) == ["AFIB"]
    assert list(called(AFIB=0.3, AFLT=0.3)) == ["AFIB"]
    assert "AFIB" not in called(sinus(), AFIB=0.9)
    assert describe(CARD, "AFIB") == "atrial fibrillation or flutter"


def test_an_ectopic_finding_needs_its_beat():
    assert "PVC" not in called(sinus(), PVC=0.9)
    assert called(sinus(beats={"N": 9, "V": 2}), PVC=0.3)["PVC"] == "2 V beats"


def test_unlikely_and_unvalidated_statements_are_not_called():
    assert CARD.thresholds["SARRH"] < 0.08
    assert called(SARRH=0.08, WPW=0.99) == {}


def test_the_rhythm_comes_first_and_nothing_abnormal_is_normal():
    found = called(sinus(50, pr=240), NORM=0.6, LVH=0.4, IMI=0.95)
    assert list(found) == ["SBRAD", "1AVB", "IMI", "LVH"]
    assert list(called(sinus(50), NORM=0.9)) == ["SBRAD", "NORM"]
    assert describe(CARD, "NORM", ["SBRAD", "NORM"]) == "otherwise normal ECG"
    assert describe(CARD, "NORM", ["SR", "NORM"]) == "normal ECG"


@pytest.mark.parametrize(
    ("kind", "label"), [("second_degree_block", "2AVB"), ("complete_block", "3AVB")]
)
def test_a_block_follows_its_events_and_is_no_plain_bradycardia(kind, label):
    assert called(replace(sinus(40), blocks={kind: 1}), NORM=0.9, SBRAD=0.9) == {label: "1 episode"}
    assert label not in called(sinus(), replace(CARD, unvalidated=[]), **{label: 0.99})


def test_a_paced_ecg_gets_no_statement_about_its_qrs_or_st():
    evidence = Evidence(rhythms={"paced": 10}, beats={"Q": 10}, intervals=Measurements(axis=-80))
    assert list(called(evidence, MI=0.9, ASMI=0.9, CLBBB=0.9, STTC=0.9, LNGQT=0.9)) == ["PACE"]
    assert "LAD" in called(sinus(axis=-80))


def test_fewer_leads_call_only_what_is_validated_on_them_and_nothing_normal():
    lead_sets = {"I": {"NORM": 0.5, "CLBBB": 0.6}, "10 leads": {"NORM": 0.5, "IRBBB": 0.3}}
    card, likely = replace(CARD, lead_sets=lead_sets), {"CLBBB": 0.7, "IMI": 0.9, "IRBBB": 0.9}

    def on(*leads, **probabilities):
        return list(called(replace(sinus(), leads=LeadsRead(leads)), card, **probabilities))

    assert on("I", **likely) == on("I", "V3", **likely) == ["SR", "CLBBB"]
    assert on("II", **likely) == on("I", NORM=0.99) == on(*TWELVE_LEADS[1:], NORM=0.99) == ["SR"]
    assert on(*TWELVE_LEADS[:10], **likely) == ["SR", "IRBBB"]
    assert on(*TWELVE_LEADS[:6], *TWELVE_LEADS[8:], **likely) == ["SR"]


def test_validated_flutter_and_tachycardia_need_their_rhythms():
    card, likely = replace(CARD, unvalidated=[]), {"AFLT": 0.9, "PSVT": 0.9}
    assert list(called(Evidence(rhythms={"af": 10}), card, **likely)) == ["AFIB", "AFLT"]
    assert list(called(Evidence(rhythms={"other": 10}), card, **likely)) == ["SVTAC"]
    assert list(called(sinus(), card, **likely)) == ["SR"]


def test_a_rhythm_that_takes_part_of_the_time_says_how_much():
    assert called(Evidence(rhythms={"af": 10})) == {"AFIB": "from the rhythm"}
    mixed = replace(sinus(), rhythms={"sinus": 74.9, "af": 25, "paced": 0.1})
    wanted = {"AFIB": "25% of the time", "PACE": "1% of the time", "SR": "70 per minute"}
    assert called(mixed, NORM=0.99) == wanted


def test_sinus_arrhythmia_follows_the_range_of_the_intervals():
    assert called(replace(sinus(), rr_range=0.25))["SARRH"] == "intervals vary by 25%"
    assert "SARRH" not in called(replace(sinus(), rr_range=0.24), SARRH=0.99)


def test_a_supraventricular_arrhythmia_needs_an_s_beat_or_another_rhythm():
    card = replace(CARD, unvalidated=[])
    assert "SVARR" not in called(sinus(), card, SVARR=0.99)
    assert "SVARR" in called(sinus(beats={"S": 1}), card, SVARR=0.99)
    assert "SVARR" in called(Evidence(rhythms={"other": 10}), card, SVARR=0.99)


def test_statements_that_contradict_each_other_are_not_called_together():
    assert called(SR=0.99, STACH=0.99) == {"STACH": ""}
    assert list(called(PACE=0.99, MI=0.99)) == ["PACE"]
    blocked = replace(sinus(pr=300), blocks={"complete_block": 2})
    assert called(blocked) == {"3AVB": "2 episodes"}
    waves = {"q": 0, "r": 2, "s": 0}
    shifted = {
        lead: waves | {"j": mv, "st": mv}
        for lead, mv in [("I", -1), ("aVL", -1), ("V1", 1), ("V2", 1)]
    }
    evidence = replace(sinus(qrs=110), amplitudes=shifted)
    assert list(called(evidence)) == ["SR", "STE_", "STD_"]
    assert list(called(evidence, CLBBB=0.99)) == ["SR", "CLBBB"]
    lenient = replace(CARD, thresholds=CARD.thresholds | {"CLBBB": 0.2})
    assert list(called(evidence, lenient, CLBBB=0.4)) == ["SR", "STE_", "STD_", "CLBBB"]


def test_the_labels_of_another_model_follow_its_thresholds_alone():
    card = replace(CARD, vocabulary=None, thresholds={"SR": 0.9, "AFIB": 0.1})
    assert list(called(sinus(), card, SR=0.8, AFIB=0.1, MI=0.5, CD=0.49)) == ["MI", "AFIB"]
    assert list(called(None, replace(card, multilabel=False, thresholds={}), MI=0.6, CD=0.4)) == [
        "MI"
    ]


def test_the_masks_that_statements_are_validated_with():
    rng = np.random.default_rng(0)
    page = ["".join(f"{kept:.0f}" for kept in row) for row in lead_set_mask(PAGE, 4, rng)]
    assert page == ["1000", "1111", "1000", *["0100"] * 3, *["0010"] * 3, *["0001"] * 3]
    assert sorted(lead_set_mask(TEN_LEADS, 4, rng).sum(axis=1)) == [0] * 2 + [4] * 10
    assert np.flatnonzero(lead_set_mask("V1 to V3", 4, rng).all(axis=1)).tolist() == [6, 7, 8]
