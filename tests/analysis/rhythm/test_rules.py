"""Each rule on a beat's class, on pauses and on lost signal, with its input given."""

import numpy as np
import pytest

from ecgzoo.analysis.rhythm.beats import Beats, among_paced, follow_spikes, without_ripples
from ecgzoo.analysis.rhythm.class_rules import Surroundings, class_beats
from ecgzoo.analysis.rhythm.lost_signal import lost_stretches, without_saturation
from ecgzoo.analysis.rhythm.pauses import find_beatless, find_pauses
from ecgzoo.analysis.rhythm.rhythms import (
    label_rhythm,
    relabelled,
    rhythm_probabilities,
    with_whole_tachycardias,
)
from ecgzoo.analysis.rhythm.track import Track, joined
from ecgzoo.episodes import RHYTHMS
from ecgzoo.inputs.lead_set import MARKS, QRS_OUTPUT
from ecgzoo.pretrained.marking import Marks
from ecgzoo.signal import simulate
from ecgzoo.spans import Span, without

SINUS = [Span(0, 60, "sinus")]


def classed(said, rhythm="sinus", sure=0.8, intervals=None, spiked=False, room=1.0):
    classes = np.full((len(said), 5), (1 - sure) / 4, np.float32)
    classes[np.arange(len(said)), ["NSVFQ".index(label) for label in said]] = sure
    times = np.cumsum(intervals or [1.0] * len(said))
    around = (np.resize(each, len(said)) for each in (rhythm, spiked, room))
    return "".join(class_beats(classes, Surroundings(times, *around))[0])


def test_in_sinus_rhythm_the_networks_classes_stand():
    assert classed("NSVFQ") == "NSVFQ"


def test_fibrillation_has_no_s_beats():
    assert classed("NSV", "af") == "NNV"


def test_a_rate_that_slides_makes_no_run_and_one_that_jumps_does():
    assert classed("NNSSSSNN", intervals=[0.6, 0.56, 0.52, 0.5, 0.5, 0.52, 0.55, 0.6]) == "N" * 8
    assert classed("NNSSSSNN", intervals=[0.8, 0.8, 0.5, 0.5, 0.5, 0.5, 0.8, 0.8]) == "NNSSSSNN"
    late_jump = [0.5] * 7 + [0.8, 0.8]
    assert classed("SSSNNNNNN", intervals=late_jump) == "SSSNNNNNN"
    assert classed("SSSNNNNNNN", intervals=[0.5, *late_jump]) == "N" * 10
    assert classed("SSSSNN", intervals=[0.5, 0.5, 0.5, 0.5, 0.8, 0.8]) == "SSSSNN"


def test_a_ventricular_rhythm_has_v_beats_and_sure_capture_beats():
    assert classed("NSV", "ventricular") == "VVV"
    assert classed("VVVNNV", "ventricular", sure=0.95) == "VVVNNV"
    assert classed("NSVNNN", "ventricular", sure=0.95) == "NVVVVV"


def test_paced_beats_are_q_unless_they_come_early():
    assert classed("NVVNV", "paced", intervals=[1, 1, 0.6, 1, 1]) == "QQVQQ"
    assert classed("NNNN", ["paced", "paced", "sinus", "sinus"]) == "QQNN"
    assert classed("NVN", spiked=[False, True, False]) == "NQN"


def test_in_noise_only_a_sure_v_stands():
    assert classed("NSV", "noise") == "QQQ"
    assert classed("NV", "noise", sure=0.95) == "QV"


def test_a_beat_at_an_end_is_q_if_it_is_cut_or_odd():
    assert classed("NNVV", room=[0.03, 0.1, 0.1, 0.3]) == "QNQV"


def test_only_spikes_that_keep_time_with_the_beats_are_pacing():
    beats = np.arange(1.0, 11)
    assert follow_spikes(beats, beats[::2] - 0.07).tolist() == [True, False] * 5
    assert among_paced(follow_spikes(beats, beats[::2] - 0.07))[1:-2].all()
    assert not follow_spikes(beats, np.array([0.97, 1.9, 4.5, 7.94])).any()
    assert not follow_spikes(beats, beats - 0.2).any()


def test_a_pause_has_any_length_and_may_run_to_either_end():
    beats = np.array([3, 4, 6.4, 9, 50])
    assert find_pauses(beats, SINUS, [], 60) == [(0, 3), (6.4, 9), (9, 50), (50, 60)]
    assert find_pauses(beats[:0], SINUS, [], 60) == []


def test_a_quiet_line_after_noise_or_a_gap_is_no_pause_but_one_before_them_is():
    beats = np.r_[0:11, 30:61].astype(float)
    noise = [Span(0, 11, "sinus"), Span(11, 14, "noise"), Span(14, 60, "sinus")]
    assert find_pauses(beats, noise, [], 60) == find_pauses(beats, SINUS, [(11, 12)], 60) == []
    assert find_pauses(beats, SINUS, [(20, 25)], 60) == [(10, 20)]
    assert find_beatless(beats, [(10, 20)], 60) == [(20, 30)]


def test_ventricular_fibrillation_is_no_pause_and_the_standstill_after_it_is():
    rhythm = [Span(0, 10, "sinus"), Span(10, 40, "ventricular"), Span(40, 60, "other")]
    assert find_pauses(np.arange(11.0), rhythm, [], 60) == [(40, 60)]


@pytest.mark.parametrize("rail", [4.0, -4.0])
def test_a_saturated_amplifier_is_lost_signal_unless_another_lead_goes_on(rail):
    signal = simulate(20, 250, seed=1, leads=("II", "V5")).recording.signal
    assert without_saturation(signal, 250) is signal
    signal[0, 2000:3000] = rail + np.random.default_rng(0).normal(0, 0.003, 1000)
    signal[0, 4000:4100], given = rail, signal
    signal = without_saturation(signal, 250)
    assert np.isfinite(given).all() and np.isfinite(signal[:, 3000:]).all()
    assert lost_stretches(signal[:1], 250) == [(8, 12)]
    assert lost_stretches(signal, 250) == []


def test_relabelling_spares_what_it_is_told_to():
    rhythm = [Span(0, 10, "sinus"), Span(10, 20, "af"), Span(20, 30, "sinus")]
    assert relabelled(rhythm, [(5, 25)], "other", but=("af",)) == [
        (0, 5, "sinus"),
        (5, 10, "other"),
        (10, 20, "af"),
        (20, 25, "other"),
        (25, 30, "sinus"),
    ]


def test_stretches_less_their_holes():
    assert without([(0, 10), (12, 13)], [(2, 3), (9, 14)]) == [(0, 2), (3, 9)]


def test_a_seam_does_not_cut_a_pause_in_two_but_a_beat_does():
    def track(*pauses):
        none = np.zeros(0)
        return Track(100, none.astype(int), none.astype(str), none, none, pauses=list(pauses))

    whole = joined([track((1, 4), (4, 10)), track((10, 13))], [0, 10, 20])
    assert whole.pauses == [(1, 4), (4, 13)]


def test_a_slight_wave_is_no_beat_beside_a_pause_but_is_one_in_its_turn():
    times = np.array([1.0, 2, 3, 4, 5, 7, 13, 14, 15])
    signal = np.zeros((1, 1600), np.float32)
    signal[0, (100 * times).astype(int)] = np.where(np.isin(times, [3, 7]), 0.1, 1)
    marks = Marks(signal, 100, signal.T, 0.02, times, times[:0])
    assert without_ripples(marks, signal, 100).beats.tolist() == [1, 2, 3, 4, 5, 13, 14, 15]


@pytest.mark.parametrize(("before", "stop"), [(0.8, 28), (0.42, 12)])
def test_a_ventricular_tachycardia_that_starts_suddenly_lasts_until_its_rate_breaks(before, stop):
    beats = np.r_[8 - before * np.arange(8, 0, -1), np.arange(8, 28.1, 0.4), 29:40]
    rhythm = [Span(0, 8, "sinus"), Span(8, 12, "ventricular"), Span(12, 40, "sinus")]
    assert with_whole_tachycardias(rhythm, beats)[1] == (8, pytest.approx(stop), "ventricular")


def test_a_tachycardia_is_extended_only_if_its_onset_was_called_ventricular():
    beats = np.r_[0:8:0.8, np.arange(8, 28.1, 0.4), 29:40]
    rhythm = [Span(0, 8, "sinus"), Span(8, 10, "ventricular"), Span(10, 40, "sinus")]
    assert with_whole_tachycardias(rhythm, beats) == rhythm
    noisy = [rhythm[0], Span(8, 12, "ventricular"), Span(12, 40, "noise")]
    assert with_whole_tachycardias(noisy, beats) == noisy


def test_a_slight_wave_at_the_end_of_a_recording_is_still_a_beat():
    times, signal = np.array([1.0, 2, 3, 4]), np.zeros((2, 500), np.float32)
    signal[:, (100 * times).astype(int)] = [[1, 1, 1, 0.1], [2, 2, 2, 0.2]]
    marks = Marks(signal, 100, signal.T, 0.02, times, times[:0])
    assert without_ripples(marks, signal, 100).beats.tolist() == [1, 2, 3, 4]
    longer = np.pad(signal, [(0, 0), (0, 300)])
    assert without_ripples(marks, longer, 100).beats.tolist() == [1, 2, 3]
    longer[1, 400] = 2
    assert without_ripples(marks, longer, 100).beats.tolist() == [1, 2, 3, 4]


def test_signal_is_lost_only_where_every_lead_is_and_for_long_enough_to_hide_a_beat():
    signal = np.random.default_rng(0).normal(size=(2, 1000)).astype(np.float32)
    signal[0, 100:300] = signal[1, 200:400] = signal[:, 700:703] = np.nan
    assert lost_stretches(signal, 100) == [(2, 3)]


@pytest.mark.parametrize(
    ("level", "start", "stop", "beats", "is_lost"),
    [
        (0.21, 140, 480, [1, 5], False),
        (0.0, 140, 480, [1, 5], True),
        (0.5, 140, 480, [1, 5], True),
        (0.21, 120, 480, [1, 5], True),
        (0.21, 140, 490, [1, 5], True),
        (0.21, 140, 780, [1, 8], True),
        (0.21, 140, 480, [1], True),
        (0.21, 140, 480, [5], True),
    ],
)
def test_a_constant_line_is_a_pause_if_it_joins_the_trace_between_two_beats(
    level, start, stop, beats, is_lost
):
    offset = 0.2 if level else 0.0
    lead = np.random.default_rng(0).normal(offset, 0.01, 1000).astype(np.float32)
    lead[100 * np.array(beats)] += 1
    lead[start:stop] = level
    wanted = [(start / 100, stop / 100)] if is_lost else []
    assert lost_stretches(lead[None], 100, np.array(beats, float)) == wanted


def rhythm_of(marked, at_beats, times, paced=False, qrs_log_odds=20.0):
    """Twenty seconds in which the two networks are sure of different rhythms."""
    log_odds = np.full((1000, len(MARKS) + len(RHYTHMS)), -20, np.float32)
    log_odds[:, len(MARKS) + RHYTHMS.index(marked)], log_odds[:, QRS_OUTPUT] = 20, qrs_log_odds
    times = np.array(times, float)
    rhythms = np.tile(np.array(RHYTHMS) == at_beats, (len(times), 1)).astype(np.float32)
    marks = Marks(log_odds.T, 100, log_odds, 0.02, times, times[:0])
    spiked = np.full(len(times), paced)
    found = rhythm_probabilities(marks, Beats(times, rhythms, rhythms), spiked, 20)
    assert found.shape == (125, len(RHYTHMS))
    return dict(zip(RHYTHMS, found.T, strict=True))


def test_beats_decide_the_rhythm_near_them_and_the_marker_elsewhere():
    centres, times = 0.16 * np.arange(0.5, 125), [2, 3, 12]
    distances = np.abs(centres[:, None] - times).min(axis=1)
    wanted = 0.7 * np.clip((1.4 - distances) / 0.6, 0, 1)
    assert rhythm_of("sinus", "af", times)["af"] == pytest.approx(wanted, abs=1e-5)
    doubtful = rhythm_of("sinus", "af", times, qrs_log_odds=0)
    assert doubtful["af"] == pytest.approx(wanted / 4, abs=1e-5)
    assert rhythm_of("noise", "af", [])["noise"] == pytest.approx(1)
    assert rhythm_of("sinus", "af", times, paced=True)["paced"] == pytest.approx(1.0 * (wanted > 0))
    assert rhythm_of("ventricular", "af", times)["ventricular"].min() == pytest.approx(0.6 / 1.3)


def test_only_a_gap_of_a_second_or_more_is_noise():
    sinus = np.tile(np.array(RHYTHMS) == "sinus", (125, 1)).astype(np.float32)
    assert label_rhythm(sinus, [(3, 3.9), (10, 11)], 20) == [
        (0, 10, "sinus"),
        (10, 11, "noise"),
        (11, 20, "sinus"),
    ]
