"""Graphs that give each step of one lead a class, and what every graph ends with."""

import numpy as np

from ecgzoo.inputs import wave_leads
from ecgzoo.pretrained.card import Card
from ecgzoo.pretrained.onnx_graphs.building import Graph, Value
from ecgzoo.pretrained.onnx_graphs.signals import between, bridge_gaps, held, level
from ecgzoo.pretrained.stored_model import StoredModel


def answers(logits: Value, card: Card) -> Value:
    """What `StoredModel.probabilities` gives for `logits`."""
    if card.calibration:
        logits = logits * card.calibration["scale"] + card.calibration["offsets"]
    return logits.apply(card.output_function.capitalize())


def step_logits(x: Value) -> Value:
    """A dense network's steps x labels for one example of channels x samples."""
    return x.graph.logits(x.new_axis(0)).take(0, axis=0).apply("Transpose")


def add_rhythm_labeller(graph: Graph, model: StoredModel) -> None:
    """Add the probabilities of a model whose input is a `RhythmLead` to `graph`."""
    lead = bridge_gaps(graph.input("millivolts", np.float32, "samples"))
    rows = answers(step_logits(level(lead, model.input.fs).new_axis(0)), model.card)
    graph.output("probabilities", rows, "steps", len(model.card.labels))


def add_segmenter(graph: Graph, model: StoredModel) -> None:
    """Add the probabilities of a model whose input is a `WaveLead` to `graph`."""
    x = bridge_gaps(graph.input("millivolts", np.float32, "samples"))
    count = x.length.to(np.float64) / (wave_leads.BLOCK_SECONDS * model.input.fs)
    count = count.apply("Round").to(np.int64).at_least(1)
    size = x.length // count
    place = (graph.range(0, x.length).to(np.float64) / size.to(np.float64) - 0.5).at_least(0)
    knot, share = place.to(np.int64), place - place.apply("Floor")

    def blocks(values: Value) -> Value:
        return values[: count * size].reshape(count, size)

    def lines(knots: Value) -> Value:
        return between(held(knots, knot), held(knots, knot + 1), share)

    centred = x - lines(blocks(x).sorted().take(size // 2))
    peaks = abs(blocks(centred)).reduce("Max")
    peaks = peaks.at_least(held(peaks, graph.range(-1, count - 1))).at_least(1e-6)
    rows = answers(step_logits((centred / lines(peaks)).new_axis(0)), model.card)
    graph.output("probabilities", rows, "samples", len(model.card.labels))
