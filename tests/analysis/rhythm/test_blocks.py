"""The definitions of heart block, on times that are given."""

import numpy as np
import pytest

from ecgzoo.analysis.rhythm.blocks import (
    Conduction,
    find_complete_blocks,
    find_second_degree_blocks,
)

SINUS_P = np.arange(0.5, 20, 0.8)


def blocks(p_waves, beats, labels=None, rhythm="sinus", blocked=1.0, likely=1.0):
    p_waves, beats = np.array(p_waves, float), np.array(beats, float)
    heart = Conduction(
        p_waves,
        np.full(len(p_waves), likely),
        np.full(len(p_waves), blocked),
        beats,
        np.array(list(labels or "N" * len(beats))),
        np.full(len(beats), rhythm),
        np.diff(beats, prepend=np.nan),
    )
    complete = find_complete_blocks(heart)
    return complete, find_second_degree_blocks(heart, complete)


def test_a_p_wave_on_time_without_a_beat_is_a_second_degree_block():
    assert blocks(SINUS_P, SINUS_P + 0.18) == ([], [])
    complete, second = blocks(SINUS_P, np.delete(SINUS_P, 10) + 0.18)
    assert not complete and second == [pytest.approx((7.88, 9.48))]


def test_each_wenckebach_group_ends_in_a_block():
    delays = np.resize([0.2, 0.32, 0.38, np.nan], len(SINUS_P))
    complete, second = blocks(SINUS_P, (SINUS_P + delays)[np.isfinite(delays)])
    assert not complete and len(second) == 6


def test_a_blocked_p_wave_that_is_hidden_shows_by_the_pr_interval_that_follows():
    seen = np.delete(SINUS_P, 10)
    delays = np.where((seen > 7) & (seen < 8), 0.3, 0.2)
    assert blocks(seen, seen + delays) == ([], [pytest.approx((8.0, 9.5))])
    assert blocks(seen, seen + 0.2) == ([], [])


def test_two_to_one_conduction_is_one_second_degree_block_and_not_complete():
    beats = SINUS_P[::2] + 0.18
    assert blocks(SINUS_P, beats) == ([], [pytest.approx((beats[0], beats[-1]))])


def test_an_early_p_wave_that_is_not_conducted_is_no_block():
    p_waves = SINUS_P.copy()
    p_waves[10] -= 0.35
    assert blocks(p_waves, np.delete(SINUS_P, 10) + 0.18) == ([], [])


def test_the_p_wave_in_the_pause_after_a_ventricular_beat_is_no_block():
    beats = SINUS_P + 0.18
    beats[10] -= 0.35
    assert blocks(SINUS_P, beats, "N" * 10 + "V" + "N" * 14) == ([], [])


def test_a_block_needs_the_networks_word_that_the_p_wave_is_blocked():
    assert blocks(SINUS_P, np.delete(SINUS_P, 10) + 0.18, blocked=0.1) == ([], [])


def test_an_escape_rhythm_that_keeps_no_time_with_the_atria_is_a_complete_block():
    beats = np.arange(1, 20, 1.73)
    assert blocks(SINUS_P, beats) == ([pytest.approx((1, beats[-1]))], [])


def test_a_slow_sinus_rhythm_is_no_block():
    p_waves = np.arange(0.5, 20, 1.7)
    assert blocks(p_waves, p_waves + 0.2) == ([], [])


@pytest.mark.parametrize(
    ("intervals", "found"), [([1.6] * 8, True), ([1.6, 1.3] * 4, False), ([1.05] * 8, False)]
)
def test_in_fibrillation_only_a_slow_and_steady_rate_is_a_complete_block(intervals, found):
    assert bool(blocks([], np.cumsum(intervals), rhythm="af")[0]) == found
    assert not blocks([], np.cumsum(intervals), rhythm="other")[0]


ESCAPE = np.arange(1, 20, 1.73)


@pytest.mark.parametrize(
    "doubt",
    [{"blocked": 0.65}, {"likely": 0.45}, {"rhythm": "noise"}, {"rhythm": "ventricular"}],
    ids=str,
)
def test_a_complete_block_needs_sure_p_waves_in_a_readable_rhythm(doubt):
    assert blocks(SINUS_P, ESCAPE, **doubt)[0] == []


def test_a_complete_block_needs_enough_p_waves_and_faster_than_the_beats():
    assert blocks(SINUS_P[3:6], ESCAPE)[0] == blocks(np.arange(0.2, 20, 1.9), ESCAPE)[0] == []
    assert blocks(SINUS_P[3:6], ESCAPE[:4])[0] == [pytest.approx((1, ESCAPE[3]))]
    assert blocks(SINUS_P[3:5], ESCAPE[:4])[0] == blocks(SINUS_P, ESCAPE[:3])[0] == []


def test_uneven_p_waves_make_a_complete_block_only_if_the_rhythm_is_not_sinus():
    uneven = np.cumsum(np.resize([0.6, 0.9, 0.87], 25))
    assert not blocks(uneven, ESCAPE)[0] and blocks(uneven, ESCAPE, rhythm="other")[0]


def test_a_complete_block_may_start_after_a_few_slow_beats_or_a_long_bradycardia():
    escape = 1.73 * np.arange(17)
    p_waves = np.r_[1.73 * np.arange(-16, 0) - 0.2, np.arange(-0.2, 28, 0.8)]
    for conducted in (1.73 * np.arange(-16, 0), np.array([-4.2, -3.2, -2.2, -1.2])):
        complete, _ = blocks(p_waves + 30, np.r_[conducted, escape] + 30)
        assert complete == [pytest.approx((30, 30 + escape[-1]))]


def test_an_early_ventricular_beat_does_not_end_an_escape_rhythm():
    beats = np.cumsum([1, 1.73, 1.73, 0.5, 1.73, 1.73])
    assert blocks(SINUS_P, beats, "NNNVNN")[0] == [pytest.approx((1, beats[-1]))]
    assert blocks(SINUS_P, beats, "NNNSNN")[0] == []


@pytest.mark.parametrize(("before", "count", "found"), [(0, 4, True), (3, 5, False), (3, 6, True)])
def test_a_steady_rate_in_fibrillation_has_to_last_or_fill_the_recording(before, count, found):
    beats = np.cumsum([1, *[0.6] * before, *[1.6] * count])
    assert bool(blocks([], beats, rhythm="af")[0]) == found


def test_a_blocked_p_wave_is_on_time_by_the_intervals_beside_it():
    slowing = np.cumsum(np.linspace(0.6, 1.2, 20))
    _, second = blocks(slowing, np.delete(slowing, 15) + 0.18)
    assert second == [pytest.approx((slowing[14] + 0.18, slowing[16] + 0.18))]
