import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgzoo.episodes import RHYTHMS, Episode
from ecgzoo.scoring.rhythm import score_rhythm
from ecgzoo.spans import Span, spans_of

ALLOWED = st.sets(st.sampled_from(RHYTHMS), max_size=2).map(tuple)


@given(st.lists(st.tuples(ALLOWED, st.sampled_from(RHYTHMS)), min_size=1, max_size=30))
def test_seconds_equal_a_count_second_by_second(seconds):
    reference = [Episode(n, n + 1, allowed) for n, (allowed, _) in enumerate(seconds) if allowed]
    called = spans_of(np.array([call for _, call in seconds]), 1.0, len(seconds))
    counts = score_rhythm(reference, called).counts
    for name in RHYTHMS:
        assert counts["tp", name] == sum(a == (name,) and c == name for a, c in seconds)
        assert counts["fn", name] == sum(a == (name,) and c != name for a, c in seconds)
        assert counts["fp", name] == sum(
            bool(a) and name not in a and c == name for a, c in seconds
        )


def test_episodes_count_by_overlap():
    reference = [Episode(n * 10, n * 10 + 10, ("af" if n % 2 else "sinus",)) for n in range(6)]
    called = [Span(0, 2, "af"), Span(2, 18, "sinus"), Span(18, 22, "af"), Span(22, 60, "sinus")]
    episodes = score_rhythm(reference, called).as_dict()["rhythms"]["af"]["episodes"]
    assert episodes == {"count": 3, "sensitivity": pytest.approx(1 / 3), "precision": 0.5}


def test_a_record_counts_by_the_label_that_covers_most():
    called = [Span(0, 8, "af"), Span(8, 20, "noise"), Span(20, 28, "af")]
    total = score_rhythm([Episode(0, 28, ("af",))], called)
    total += score_rhythm([Episode(0, 28, ("sinus", "other"))], called)
    records = total.as_dict()["rhythms"]["af"]["records"]
    assert records == {"sensitivity": 1, "precision": 0.5, "f1": pytest.approx(2 / 3)}


def test_the_summary_of_a_known_record():
    reference = [Episode(0, 10.25, ("af",)), Episode(10.25, 30, ("sinus",))]
    called = [Span(0, 6, "af"), Span(6, 27.5, "sinus"), Span(27.5, 30, "paced")]
    scores = score_rhythm(reference, called).as_dict()
    seconds = {n: (own["seconds"], own["false_seconds"]) for n, own in scores["rhythms"].items()}
    assert seconds == {"sinus": (19.75, 4.25), "af": (10.25, 0), "paced": (0, 2.5)}
    sinus = {"sensitivity": 17.25 / 19.75, "precision": 17.25 / 21.5, "f1": 34.5 / 41.25}
    assert scores["rhythms"]["sinus"]["time"] == pytest.approx(sinus)
    assert scores["accuracy"] == pytest.approx(23.25 / 30)
    assert scores["f1"] == pytest.approx((sinus["f1"] + 12 / 16.25) / 2)
    assert set(scores["rhythms"]["af"]["records"].values()) == {None}


def test_a_record_of_another_main_rhythm_is_missed():
    called = [Span(0, 20, "sinus"), Span(20, 28, "af")]
    rhythms = score_rhythm([Episode(0, 28, ("af",))], called).as_dict()["rhythms"]
    assert rhythms["af"]["records"] == {"sensitivity": 0, "precision": None, "f1": 0}
    assert rhythms["sinus"]["records"]["precision"] == 0
    assert score_rhythm([Episode(0, 28, ("af",))], called).counts["record_fp", "paced"] == 0
    assert rhythms["sinus"]["episodes"]["precision"] == 0
