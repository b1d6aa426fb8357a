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
