from dataclasses import replace

import numpy as np
import pytest

from ecgzoo.analysis.findings.measurements import Intervals
from ecgzoo.analysis.findings.second_opinion import with_second_opinion
from ecgzoo.analysis.findings.statements import Evidence, call, describe
from ecgzoo.analysis.prediction import Beat, Measurements, Prediction
from ecgzoo.pretrained.card import read_card
from ecgzoo.pretrained.sources import locate
from ecgzoo.spans import Span

CARD = read_card(locate("resnet1d"))


def called(evidence=None, **probabilities):
    return call(CARD, dict.fromkeys(CARD.labels, 0.0) | probabilities, evidence or Evidence())


def sinus(rate=70, beats=None, **intervals):
    beats = beats or {"N": 11}
    return Evidence(rhythms={"sinus": 10}, rate=rate, beats=beats, intervals=Intervals(**intervals))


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
    assert "LNGQT" in called(sinus(qtc=495, qrs=90))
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


def second_opinion(rhythm, af_by_window, **measured):
    duration, af = 10.0 * len(af_by_window), np.array(af_by_window)
    beats = [Beat(n + 0.5, n, "NS"[n % 2], 1.0, 1.0) for n in range(round(duration))]
    prediction = Prediction(
        fs=1, leads=("II",), duration=duration, lead="II", cards=(), beats=beats, rhythm=rhythm
    )
    prediction = replace(prediction, measurements=Measurements(**measured))
    edges = 10.0 * (np.arange(len(af))[:, None] + [0, 1])
    return with_second_opinion(prediction, ["SR", "AFIB"], edges, np.column_stack([1 - af, af]))


def test_twelve_leads_overrule_one_when_they_are_sure():
    rhythm = [Span(0, 2, "noise"), Span(2, 10, "sinus")]
    assert second_opinion(rhythm, [0.55]).rhythm == rhythm
    agreed = second_opinion(rhythm, [0.95])
    assert agreed.rhythm == [Span(0, 2, "noise"), Span(2, 10, "af")]
    assert {beat.label for beat in agreed.beats[2:]} == {"N"}


@pytest.mark.parametrize(("pr", "label"), [(140, "sinus"), (None, "other")])
def test_a_fast_rhythm_is_sinus_only_with_p_waves(pr, label):
    agreed = second_opinion([Span(0, 10, "sinus")], [0.6], heart_rate=170, qrs=90, pr=pr)
    assert agreed.rhythm == [Span(0, 10, label)]


def test_a_long_recording_needs_several_windows_in_a_row():
    agreed = second_opinion([Span(0, 80, "sinus")], [0, 1, 0, 0, 1, 1, 1, 0])
    assert agreed.rhythm == [Span(0, 40, "sinus"), Span(40, 70, "af"), Span(70, 80, "sinus")]
