import pytest

from ecgzoo.analysis.burden import af_burden, rhythm_totals
from ecgzoo.analysis.prediction import Span


def test_noise_neither_ends_an_episode_nor_counts_against_the_burden():
    labels = ["sinus", "af", "noise", "af", "sinus", "noise", "af", "noise"]
    rhythm = [Span(10 * n, 10 * n + 10, label) for n, label in enumerate(labels)]
    totals = {total.label: total for total in rhythm_totals(rhythm)}
    assert totals["af"] == ("af", 30, [(10, 40), (60, 70)])
    assert totals["af"].longest == (10, 40)
    assert len(totals["noise"].episodes) == 3
    assert af_burden(rhythm) == pytest.approx(3 / 5)
    assert [total.label for total in rhythm_totals(rhythm[:5] + rhythm[6:7])] == [
        "af",
        "sinus",
        "noise",
    ]
    assert rhythm_totals(rhythm[3:6] + rhythm[7:])[0].label == "noise"


def test_no_burden_can_be_told_without_a_readable_rhythm():
    assert af_burden([Span(0, 9, "sinus")]) == 0
    assert af_burden([Span(0, 9, "noise")]) is af_burden([]) is None
