"""Events, rates and variability from beats whose intervals are given."""

import statistics
from dataclasses import replace

import numpy as np
import pytest

from ecgzoo.analysis.prediction import Beat, Event, Prediction
from ecgzoo.analysis.rhythm.events import with_events_and_rates
from ecgzoo.spans import Span


def read(labels, intervals, rhythm=None, p_waves=()):
    times = np.cumsum([1, *intervals]).tolist()
    rows = zip(times, labels, [None, *intervals], strict=True)
    beats = [Beat(time, round(100 * time), label, 1.0, rr) for time, label, rr in rows]
    end = times[-1] + 1
    spans = rhythm or [Span(0, end, "sinus")]
    return with_events_and_rates(
        Prediction(
            fs=100,
            leads=("II",),
            duration=end,
            lead="II",
            cards=(),
            beats=beats,
            rhythm=spans,
            p_waves=list(p_waves),
        )
    )


def test_three_ectopic_beats_are_a_run_and_two_are_not():
    events = read("NVVNVVVNSSSSN", [0.5] * 11 + [2.5]).events
    assert events == [(3, 4, "ventricular_run"), (5, 6.5, "supraventricular_run")]


def test_variability_leaves_out_ectopic_and_blocked_beats():
    first, second, third = [0.8, 0.84, 0.78], [0.9, 0.86, 0.8], [0.82, 0.88]
    measured = read("NNNNVNNNNNNN", [*first, 0.5, 1.2, *second, 1.7, *third]).measurements
    changes = np.concatenate([np.diff(run) for run in (first, second, third)])
    assert measured.sdnn == pytest.approx(1000 * statistics.stdev(first + second + third))
    assert measured.rmssd == pytest.approx(1000 * np.sqrt(np.mean(changes**2)))
    assert measured.longest_rr == 1.7


def test_variability_leaves_out_a_lasting_block():
    unblocked = read("N" * 13, [0.8, 0.9] * 3 + [1.7] * 6)
    blocked = replace(unblocked, events=[Event(6.1, 16.3, "second_degree_block")])
    wanted = 1000 * statistics.stdev([0.8, 0.9] * 3)
    assert with_events_and_rates(blocked).measurements.sdnn == pytest.approx(wanted)


def test_fibrillation_has_a_rate_and_no_variability():
    measured = read("N" * 13, [0.5, 0.7] * 6, [Span(0, 10, "af")]).measurements
    assert (measured.heart_rate, measured.sdnn, measured.rmssd) == (pytest.approx(100), None, None)


def test_extreme_rates_are_those_that_last():
    measured = read("N" * 23, [1.2] * 7 + [0.3] + [1.0] * 7 + [0.5] * 7).measurements
    assert (measured.min_heart_rate, measured.max_heart_rate) == pytest.approx((50, 120))


def test_the_atrial_rate_passes_over_hidden_p_waves_and_needs_enough_of_them():
    p_waves = np.delete(np.arange(0.2, 14, 0.75), [4, 11])
    assert read("N" * 7, [2] * 6, p_waves=p_waves).measurements.atrial_rate == pytest.approx(80)
    assert read("N" * 31, [2] * 30, p_waves=p_waves).measurements.atrial_rate is None


def test_a_ventricular_rhythm_is_a_run_and_other_events_are_kept():
    rhythm = [Span(0, 3, "sinus"), Span(3, 5, "ventricular"), Span(5, 9, "sinus")]
    before = replace(read("N" * 8, [1] * 7, rhythm), events=[Event(6, 8.5, "pause")])
    once = with_events_and_rates(before)
    assert once.events == [(3, 5, "ventricular_run"), (6, 8.5, "pause")]
    assert with_events_and_rates(once).events == once.events
    assert once.measurements.heart_rate == once.measurements.min_heart_rate == 60


def test_the_atrial_rate_leaves_out_fibrillation():
    rhythm = [Span(0, 5, "sinus"), Span(5, 20, "af")]
    p_waves = np.r_[0.2:5:0.75, 5.1:20:0.5]
    assert read("N" * 19, [1] * 18, rhythm, p_waves).measurements.atrial_rate == pytest.approx(80)


def test_rmssd_needs_sinus_intervals_that_follow_each_other():
    measured = read("NNV" * 6, [0.8, 0.5, 1.1] * 5 + [0.9, 0.5]).measurements
    assert measured.sdnn > 0 and measured.rmssd is None
