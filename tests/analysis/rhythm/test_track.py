"""Cutting and joining what the pieces of a recording showed, and the warnings about its gaps."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.rhythm.gap_warnings import about_gaps, about_noise, why_no_beats
from ecgzoo.analysis.rhythm.track import Track, joined
from ecgzoo.spans import Span


def track(times=(), labels=None, **stretches):
    times = np.array(times, float)
    labels = np.array(list(labels or "N" * len(times)), "U1")
    rr = np.diff(times, prepend=np.nan)
    return Track(100, np.rint(100 * times).astype(int), labels, times / 100, rr, **stretches)


def whole(start=0):
    def moved(*stretches):
        return [(a + start, b + start) for a, b in stretches]

    return track(
        start + np.array([1, 2, 3, 7, 8, 10, 12, 14, 19]),
        "NVNNSNNQN",
        p_waves=start + np.arange(0.75, 14),
        rhythm=[Span(start, start + 9, "sinus"), Span(start + 9, start + 20, "other")],
        lost=moved((15, 16)),
        beatless=moved((14, 19)),
        pauses=moved((3, 7)),
        second_degree_blocks=moved((8, 10)),
        complete_blocks=moved((10, 14)),
    )


def assert_same(first, second):
    for field in fields(Track):
        np.testing.assert_equal(getattr(first, field.name), getattr(second, field.name), field.name)


@given(st.integers(1, 79))
def test_a_track_that_is_cut_anywhere_joins_up_again(quarters):
    seam = quarters / 4
    parts = [whole().between(0, seam), whole().between(seam, 20)]
    assert all(time < seam for time in [*parts[0].samples / 100, *parts[0].p_waves])
    assert all(time >= seam for time in [*parts[1].samples / 100, *parts[1].p_waves])
    assert_same(joined(parts, [0, seam, 20]), whole())


def test_shifting_moves_every_time():
    assert_same(whole().shifted(3000), replace(whole(30), probabilities=whole().probabilities))


def test_an_interval_across_a_seam_is_unknown_if_the_pieces_disagree_on_its_start():
    later = track([3.0, 4, 5]).between(3.5, 6)
    assert joined([track([2, 3.05]), later], [0, 3.5, 6]).rr[2] == 1
    assert np.isnan(joined([track([2, 3.2]), later], [0, 3.5, 6]).rr[2])


@pytest.mark.parametrize(
    ("time", "seam"), [(1.1, 1.5), (2.9, 2.5), (3.2, 4.2), (6.9, 5.9), (0.5, 0.5), (19.5, 19.5)]
)
def test_a_seam_moves_up_to_a_second_towards_the_middle_between_beats(time, seam):
    assert whole().seam_near(time) == pytest.approx(seam)


@pytest.mark.parametrize(
    ("sample", "lost", "reason"),
    [
        ([np.nan, np.nan], [(0, 10)], "is missing"),
        ([1.0, 1], [], "is flat"),
        ([1.0, np.nan, 2], [(0, 9.95)], "is flat"),
        ([1.0, 2], [(0, 9.8)], "looks like a QRS"),
    ],
)
def test_why_a_lead_has_no_beats(sample, lost, reason):
    said = why_no_beats("V5", np.array(sample), track(lost=lost), 10)
    assert f"lead V5 {reason}" in said


def test_the_longest_stretch_without_beats_is_named_unless_its_signal_is_lost():
    assert about_gaps("lead II", track(lost=[(1, 1.05)], beatless=[(2, 8)])) == []
    [one] = about_gaps("lead II", track(beatless=[(2, 9)]))
    assert one.startswith("no beat for 7 s from 0:02: noise or a real pause")
    gaps = track(lost=[(100, 130)], beatless=[(2, 9), (70, 80), (99, 131)])
    lost, beatless = about_gaps("lead II", gaps)
    assert lost == "lead II is missing or flat for 30 s in all"
    assert beatless.startswith("no beat for 10 s from 1:10 (the longest of 2 such stretches)")


@pytest.mark.parametrize(("unclassed", "warns"), [(4, False), (5, True)])
def test_noise_gets_a_warning_once_it_leaves_more_than_a_few_beats_unclassed(unclassed, warns):
    read = track(np.arange(100), "Q" * 50 + "N" * 50, rhythm=[Span(0, 100, "sinus")])
    read.rr[:unclassed] = read.rr[60:] = np.nan
    prediction = Prediction(fs=100, leads=("II",), duration=100, lead="II", cards=())
    wanted = ["noise in lead II leaves 5 beats unclassed, as Q"] if warns else []
    assert about_noise("lead II", prediction, read) == wanted
    assert about_noise("lead II", prediction, replace(read, rhythm=[])) == []
    [warning] = about_noise("lead II", replace(prediction, unusable=[(0, 80)]), read)
    assert "nearly all noise" in warning
