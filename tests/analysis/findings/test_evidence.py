"""What given beats and rhythms tell the rules, and which of those beats are measured."""

from dataclasses import replace

import numpy as np
import pytest

from ecgzoo.analysis.findings.dominant_beat import readable_beats, typical_stretch
from ecgzoo.analysis.findings.evidence import evidence_of_whole
from ecgzoo.analysis.findings.lead_sets import LeadsRead
from ecgzoo.analysis.prediction import Beat, Event, Measurements, Prediction
from ecgzoo.spans import Span

LEADS = LeadsRead(("II",))


def read(intervals, labels=None, rhythm=None, **fields):
    times, labels = np.cumsum(intervals).tolist(), labels or "N" * len(intervals)
    rows = zip(times, labels, [None, *intervals[1:]], strict=True)
    beats = [Beat(time, round(100 * time), label, 1.0, rr) for time, label, rr in rows]
    end = times[-1] + 0.5
    rhythm = rhythm or [Span(0, end, "sinus")]
    known = {"fs": 100, "leads": ("V5",), "lead": "V5", "cards": ()}
    return Prediction(duration=end, beats=beats, rhythm=rhythm, **known, **fields)


def test_the_evidence_counts_rhythms_beats_and_blocks():
    prediction = read(
        [0.5, 0.8, 1.0, 0.9, 0.9, 0.9, 0.5, 1.3, 0.6, 0.4, 0.5],
        "NNNNNNVNNNN",
        [Span(0, 7, "sinus"), Span(7, 8.5, "af"), Span(8.5, 8.8, "noise")],
        events=[Event(1, 2, "second_degree_block"), Event(3, 6, "pause")],
        measurements=Measurements(pr=150),
        amplitudes={"II": {"r": 1}, "MLII": {"r": 2}, "MLI": {"r": 3}},
    )
    evidence = evidence_of_whole(prediction, LEADS, 50)
    assert evidence.rhythms == {"sinus": 7, "af": 1.5}
    assert evidence.rate == pytest.approx(60 / 0.9)
    assert evidence.rr_range == pytest.approx(0.2 / 0.9)
    assert (evidence.beats, evidence.blocks) == ({"N": 10, "V": 1}, {"second_degree_block": 1})
    assert (evidence.intervals.pr, evidence.amplitudes) == (150, {"II": {"r": 1}, "I": {"r": 3}})
    assert (evidence.leads, evidence.rhythm_lead, evidence.age) == (LEADS, "V5", 50)


@pytest.mark.parametrize(("beats", "has_range"), [(5, False), (6, True), (30, True), (31, False)])
def test_the_range_of_the_intervals_needs_five_of_them_within_half_a_minute(beats, has_range):
    assert (evidence_of_whole(read([1.0] * beats), LEADS, None).rr_range is not None) == has_range


def test_a_recording_that_is_mostly_noise_gives_no_rate():
    assert evidence_of_whole(read([1.0] * 9, unusable=[(0, 8)]), LEADS, None).rate is None


def test_a_short_recording_is_measured_whole():
    assert typical_stretch(read([1.0] * 29)) == (0, 29.5)


@pytest.mark.parametrize("odd_part", ["fast", "slow", "ectopic", "fibrillating"])
def test_the_measured_stretch_is_clean_and_has_the_usual_rate_and_rhythm(odd_part):
    first = {"fast": [0.5] * 160, "slow": [2.0] * 40}.get(odd_part, [1.0] * 80)
    labels = ("NV" if odd_part == "ectopic" else "NN") * (len(first) // 2) + "N" * 220
    rhythm = [Span(0, 80, "af" if odd_part == "fibrillating" else "sinus"), Span(80, 301, "sinus")]
    start, stop = typical_stretch(read(first + [1.0] * 220, labels, rhythm))
    assert 78 <= start <= 100 and stop == start + 30


@pytest.mark.parametrize(("times", "start"), [([], 0), ([5], 0), ([10, 50, 60], 35), ([99], 70)])
def test_without_intervals_the_stretch_lies_around_the_middle_beat(times, start):
    beats = [Beat(time, 0, "N", 1, None) for time in times]
    assert typical_stretch(replace(read([99.5]), beats=beats)) == (start, start + 30)


def test_only_the_beats_of_a_stretchs_commonest_readable_rhythm_are_measured():
    edges, labels = [0, 3.5, 7.5, 12.5, 20], ["sinus", "af", "noise", "ventricular"]
    rhythm = list(map(Span, edges, edges[1:], labels))
    prediction = read([1.0] * 19, "QNNQ" + "N" * 15, rhythm)

    def measured(*stretch):
        beats, label = readable_beats(prediction, stretch)
        return [beat.time for beat in beats], label

    assert measured(0, 20) == ([4, 5, 6, 7], "af")
    assert measured(0.5, 4.5) == ([2, 3], "sinus")
    assert measured(5.5, 20) == ([6, 7], "af")
    assert measured(8, 20) == ([], "noise")
