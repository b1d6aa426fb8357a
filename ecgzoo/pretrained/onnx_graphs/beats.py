"""Graphs that find the beats of one lead, and that class them."""

import math

import numpy as np

from ecgzoo.inputs import beat_sequence
from ecgzoo.inputs.base import QRS
from ecgzoo.inputs.beat_sequence import BeatSequence
from ecgzoo.pretrained.detection import MARGIN_SECONDS
from ecgzoo.pretrained.onnx_graphs.building import Graph, Value
from ecgzoo.pretrained.onnx_graphs.signals import (
    blank_flat,
    bridge_gaps,
    is_finite,
    level,
    median,
    mirrored,
    windows_around,
)
from ecgzoo.pretrained.onnx_graphs.steps import answers, step_logits
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal import gaps, peaks


def add_detector(graph: Graph, model: StoredModel) -> None:
    """Add `StoredModel.detect` to `graph`."""
    fs = model.input.fs
    lead = blank_flat(graph.input("millivolts", np.float32, "samples"), fs)
    bridged, margin = bridge_gaps(lead), round(MARGIN_SECONDS * fs)
    x = level(bridged, fs)
    logits = step_logits(mirrored(x, -margin, x.length + margin).new_axis(0))
    scores = answers(logits, model.card).take(0)[margin:-margin]
    at_peaks = _pick_peaks(scores, model.card.thresholds[QRS], fs)
    # Not every runtime reduces over no rows, so a place that is dropped at the end goes first.
    found = graph.vector(0).join(at_peaks.places())
    beats = _snap_to_peaks(bridged, fs, found)
    is_beat = ~_are_noise(x, fs, found, at_peaks.choose(scores, 0)) & is_finite(lead.take(beats))
    kept = is_beat[1:].places() + 1
    graph.output("beats", beats.take(kept), "beats")
    graph.output("probabilities", scores.take(found.take(kept)), "beats")


def _highest_near(x: Value, reach: int) -> tuple[Value, Value]:
    """The largest of the `reach` values before each one, and of those after it. None is below 0."""
    padded = x.apply("Pad", [reach, reach]).reshape(1, 1, -1)
    highest = padded.apply("MaxPool", kernel_shape=[reach]).reshape(-1)
    return highest[: x.length], highest[reach + 1 :]


def _pick_peaks(scores: Value, threshold: float, fs: float) -> Value:
    before, after = _highest_near(scores, 1)
    candidates = (scores > threshold) & (scores > before) & (scores >= after)
    reach = math.ceil(peaks.REFRACTORY_SECONDS * fs) - 1
    before, after = _highest_near(candidates.choose(scores, 0), reach)
    return candidates & (scores > before) & (scores >= after)


def _snap_to_peaks(x: Value, fs: float, beats: Value) -> Value:
    reach = max(1, round(peaks.SEARCH_SECONDS * fs))
    around = (beats.new_axis() + np.arange(-4, 5) * reach).clip(0, x.length - 1)
    height = abs(windows_around(x, beats, reach, reach + 1) - median(x.take(around)).new_axis())
    height = height * (1 - 0.5 * (np.arange(-reach, reach + 1) / reach) ** 2)
    return (beats + height.argmax() - reach).clip(0, x.length - 1)


def _are_noise(x: Value, fs: float, found: Value, scores_of_peaks: Value) -> Value:
    side = round(peaks.SIDE_SECONDS * fs)
    total = scores_of_peaks.apply("Pad", [1, 0]).to(np.float64).apply("CumSum", 0)
    starts = (found.new_axis() + np.array([-side, 1])).clip(0, (x.length - side).at_least(0))
    beats = (total.take((starts + side).at_most(x.length)) - total.take(starts)).reduce("Min")
    sparse = beats < x.length.at_most(side).to(np.float64) * (peaks.SLOWEST_BEATS_PER_SECOND / fs)
    reach, half = round(peaks.SEARCH_SECONDS * fs), round(fs)
    height = abs(windows_around(x, found, reach, reach + 1)).reduce("Max")
    around = windows_around(x, found.clip(half, (x.length - half).at_least(half)), half, half)
    return sparse & (height < peaks.MIN_PEAK_TO_NOISE * median(abs(around)))


def add_beat_classifier(graph: Graph, model: StoredModel) -> None:
    """Add `StoredModel.classify_beats` to `graph`."""
    assert isinstance(model.input, BeatSequence)
    fs, width, labels = model.input.fs, model.input.width, len(model.card.labels)
    lead = graph.input("millivolts", np.float32, "samples")
    beats = graph.input("beats", np.int64, "beats")
    x = level(bridge_gaps(lead), fs)
    edges = _starts_of_runs(lead, fs, beats).join(beats.shape)

    def with_run(number: Value, so_far: Value) -> Value:
        run = beats[edges.take(number) : edges.take(number + 1)]
        return so_far.apply("Concat", step_logits(_columns(x, fs, run, width)), axis=0)

    logits = graph.fold(edges.length - 1, graph.value(np.zeros((1, labels)), np.float32), with_run)
    rows = answers(logits, model.card).take(graph.range(1, beats.length + 1), axis=0)
    graph.output("probabilities", rows, "beats", labels)


def _starts_of_runs(lead: Value, fs: float, beats: Value) -> Value:
    """The first beat, and each before which another could have gone unseen."""
    missing = (~is_finite(blank_flat(lead, fs))).to(np.float32)
    shortest = math.ceil(gaps.SHORTEST_GAP_SECONDS * fs)
    is_long = _highest_near(1 - missing, shortest)[1].apply("Pad", [1, 0])[:-1] < 1
    begins = (missing > missing.apply("Pad", [1, 0])[:-1]) & is_long
    earlier_gaps = begins.to(np.int64).apply("Pad", [1, 0]).apply("CumSum", 0).take(beats)
    long_interval = (beats[1:] - beats[:-1]) > math.floor(gaps.LONGEST_RR_SECONDS * fs)
    return (beats[:1] >= 0).join((earlier_gaps[1:] > earlier_gaps[:-1]) | long_interval).places()


def _columns(x: Value, fs: float, beats: Value, width: int) -> Value:
    """What `BeatSequence` makes of one unbroken run of beats."""
    graph, spread = x.graph, beat_sequence.QRS_SPREAD_SECONDS * fs
    reach = round(4 * spread)
    around = windows_around(x, beats, reach + 1, reach + 2)
    slope, offsets = around[2:] - around[:-2], np.arange(-reach, reach + 1)
    shift = graph.value([0], np.float32)
    for _ in range(beat_sequence.MEAN_SHIFT_STEPS):
        away = (shift.new_axis() - offsets) / spread
        weights = (slope * slope + 1e-9) * (away * away * -0.5).apply("Exp")
        shift = (weights * offsets).reduce("Sum") / weights.reduce("Sum")
    whole, before = shift.apply("Floor"), width // 2
    shapes = windows_around(x, beats + whole.to(np.int64), before, width - before + 1)
    shapes = shapes[:-1] + (shapes[1:] - shapes[:-1]) * (shift - whole).new_axis()
    intervals = ((beats[1:] - beats[:-1]).to(np.float32) + (shift[1:] - shift[:-1])) / fs
    first = intervals.length.clip(1, beat_sequence.FIRST_INTERVALS)
    known = intervals.join([beat_sequence.LONE_BEAT_INTERVAL])[:first]
    return median(known).new_axis().join(intervals).new_axis().join(shapes).apply("Transpose")
