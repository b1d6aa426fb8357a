"""Graphs that give one answer for a whole recording."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ecgzoo.inputs import rewired_windows
from ecgzoo.inputs.any_leads import MIN_LEAD_SECONDS, AnyLeads
from ecgzoo.inputs.lead_windows import LeadWindows
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.inputs.rewired_windows import RewiredWindows
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import USUAL_THRESHOLD
from ecgzoo.pretrained.onnx_graphs.building import Graph, Value
from ecgzoo.pretrained.onnx_graphs.signals import bandpass, bridge_gaps, is_finite, median, mirrored
from ecgzoo.pretrained.onnx_graphs.steps import answers
from ecgzoo.pretrained.stored_model import StoredModel


def _lead_windows(x: Value, kind: LeadWindows) -> Value:
    if kind.band is None:
        return mirrored(x - median(x).new_axis(), 0, kind.samples)
    low, high = kind.band
    return mirrored(bandpass(x, kind.fs, low, high, kind.samples), 0, kind.samples)


def _rewired_windows(x: Value, kind: RewiredWindows) -> Value:
    half, steps = round(rewired_windows.BASELINE_SECONDS * kind.fs / 2), x.graph.range(0, x.length)
    first, last = (steps - half).at_least(0), (steps + half).at_most(x.length - 1)
    x = x - x[:1]
    sums = x.apply("CumSum", -1)
    x = x - (sums.take(last) - sums.take(first)) / (last - first).at_least(1).to(np.float32)
    spread = x - x.reduce("Mean").new_axis()
    sizes = (spread * spread).reduce("Mean").apply("Sqrt")
    typical = sizes.sorted().take([len(kind.leads) // 2]) + 1e-9
    x = x / typical.at_least(sizes / rewired_windows.LARGEST_LEAD).new_axis()
    limit = rewired_windows.LIMIT
    return x.clip(-limit, limit).take(x.graph.range(0, kind.samples) % x.length)


def _any_leads(x: Value, kind: AnyLeads) -> Value:
    """Unlike the others, it takes windows that still have their gaps."""
    present = is_finite(x)
    count = present.to(np.int64).reduce("Sum").new_axis()
    ranked, places = present.choose(x, np.inf).sorted(), x.graph.range(0, x.length)
    lower, upper = (
        places.equals(place).choose(ranked, 0).reduce("Sum")
        for place in ((count - 1).at_least(0) // 2, count // 2)
    )
    kept = present & _usable_leads(x, kind).new_axis()
    steps = x.graph.range(0, kind.samples)
    centred = kept.choose(x - ((lower + upper) / 2).new_axis(), 0)
    return (steps < x.length).choose(centred.take(steps.at_most(x.length - 1)), 0)


def _usable_leads(x: Value, kind: AnyLeads) -> Value:
    present = is_finite(x)
    span = present.choose(x, -np.inf).reduce("Max") - present.choose(x, np.inf).reduce("Min")
    enough = present.to(np.float32).reduce("Sum") >= MIN_LEAD_SECONDS * kind.fs
    return enough & (span > 0)


# Each does for windows x leads x samples what its input's `example` does for one window.
EXAMPLES: dict[type, Callable[[Value, Any], Value]] = {
    LeadWindows: _lead_windows,
    RewiredWindows: _rewired_windows,
    AnyLeads: _any_leads,
}


def add_record_classifier(graph: Graph, model: StoredModel) -> None:
    """Add the answer for the mean of `StoredModel.classify_windows` to `graph`."""
    kind, card = model.input, model.card
    assert isinstance(kind, RecordInput)
    leads = graph.input("millivolts", np.float32, kind.shape[0], "samples")
    if isinstance(kind, AnyLeads):
        unused = np.array([[0 if name in kind.leads else np.nan] for name in TWELVE_LEADS])
        leads = leads + unused.astype(np.float32)
    size = leads.length.at_most(kind.samples)
    windows = leads[: leads.length // size * size].reshape(kind.shape[0], -1, size)
    windows = windows.apply("Transpose", perm=[1, 0, 2])
    whole = windows if isinstance(kind, AnyLeads) else bridge_gaps(windows)
    logits = graph.logits(EXAMPLES[type(kind)](whole, kind))
    weights = _usable(windows, kind).new_axis()
    result = answers((logits * weights).reduce("Sum", 0) / weights.reduce("Sum", 0), card)
    # With no usable window the mean is NaN, which not every runtime's sigmoid passes on.
    result = (weights.reduce("Sum", 0) > 0).choose(result, np.nan)
    if card.output_function == "identity":
        graph.output("estimates", result, len(card.labels))
        return
    thresholds = [card.thresholds.get(label, USUAL_THRESHOLD) for label in card.labels]
    if card.multilabel:
        present = result >= thresholds
    else:
        shares = result / thresholds
        present = shares >= shares.reduce("Max")
    graph.output("probabilities", result, len(card.labels))
    graph.output("present", present, len(card.labels))


def _usable(windows: Value, kind: RecordInput) -> Value:
    """1 for each window that `RecordInput.encode` gives, and 0 for the others."""
    present = is_finite(windows).to(np.float32).reduce("Min", 1)
    seen = present.new_axis(1) > 0
    span = seen.choose(windows, -np.inf).reduce("Max") - seen.choose(windows, np.inf).reduce("Min")
    enough = present.reduce("Sum") >= kind.SMALLEST_USABLE_SHARE * kind.samples
    usable = (enough & (span.reduce("Max") > 0)).to(np.float32)
    if isinstance(kind, AnyLeads):
        usable = _usable_leads(windows, kind).to(np.float32).reduce("Max")
    return (usable.apply("CumSum", 0) <= kind.windows).choose(usable, 0) if kind.windows else usable
