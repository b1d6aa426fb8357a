"""A whole model as one graph: its preprocessing, its network, and the reading of its logits."""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnx

from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.any_leads import AnyLeads
from ecgzoo.inputs.beat_sequence import BeatSequence
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.inputs.rhythm_lead import RhythmLead
from ecgzoo.inputs.wave_leads import WaveLead
from ecgzoo.inputs.whole_lead import LevelledLead
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.onnx_graphs import beats, records, steps
from ecgzoo.pretrained.onnx_graphs.building import Graph
from ecgzoo.pretrained.onnx_graphs.network import network_graph, run_graph
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording
from ecgzoo.simulation.simulator import simulate

GRAPHS: dict[type, Callable[[Graph, StoredModel], None]] = {
    LevelledLead: beats.add_detector,
    BeatSequence: beats.add_beat_classifier,
    RhythmLead: steps.add_rhythm_labeller,
    WaveLead: steps.add_segmenter,
    **dict.fromkeys(records.EXAMPLES, records.add_record_classifier),
}
TOLERANCE = 2e-3  # absolute and relative, in probability; far above float32's rounding
# Rounding can move a beat whose score lies on the threshold, or ties with its neighbour's.
SHARE_OF_BEATS_THAT_MAY_DIFFER = 0.05


def graph_from_millivolts(model: StoredModel) -> onnx.ModelProto:
    """A graph whose input `millivolts` is a recording at the card's rate; docs/onnx.md has more.

    It is given only if it agrees with `model` on a simulated ECG.
    """
    name = model.card.name
    if type(model.input) not in GRAPHS:
        raise EcgzooError(
            f"{name}: its preprocessing, {model.card.preprocessing.get('name')}, has no ONNX form; "
            "leave out --millivolts to export the network alone, and prepare its input with ecgzoo"
        )
    graph = Graph(network_graph(model))
    GRAPHS[type(model.input)](graph, model)
    finished = graph.finished(name)
    if not _agrees(finished, model):
        raise EcgzooError(
            f"{name}: its ONNX graph does not give ecgzoo's answers, so it was not written; leave "
            "out --millivolts to export the network alone"
        )
    return finished


def own_answers(model: StoredModel, inputs: dict[str, np.ndarray]) -> list[np.ndarray]:
    """What `model` itself gives for its graph's `inputs`: each output of it but `present`."""
    kind: Any = model.input
    x = inputs["millivolts"]
    if isinstance(kind, LevelledLead):
        return list(model.detect(x, kind.fs))
    if isinstance(kind, BeatSequence):
        return [model.classify_beats(x, kind.fs, inputs["beats"])]
    if isinstance(kind, RecordInput):
        leads = TWELVE_LEADS if isinstance(kind, AnyLeads) else tuple(kind.leads or ["II"])
        logits, _ = model.classify_windows(Recording(x, kind.fs, leads))
        return [model.probabilities(logits.mean(axis=0))]
    return [model.probabilities(model.logits([kind.encode(x, kind.fs)[0]]))]


def _agrees(graph: onnx.ModelProto, model: StoredModel) -> bool:
    kind, leads = model.input, ("II", "I", "V1", "V3", "V5")
    seconds = 2.5 * kind.seconds if isinstance(kind, RecordInput) else 30
    simulation = simulate(seconds, kind.fs, leads=leads, condition="ventricular")
    signal = simulation.recording.signal
    rows = np.arange(kind.shape[0]) % len(leads) if isinstance(kind, RecordInput) else 0
    inputs = {"millivolts": signal[rows]}
    if isinstance(kind, BeatSequence):
        inputs["beats"] = simulation.annotations.beats().samples
    found, expected = run_graph(graph, inputs)[0], own_answers(model, inputs)[0]
    if isinstance(kind, LevelledLead):
        return len(np.setxor1d(found, expected)) <= SHARE_OF_BEATS_THAT_MAY_DIFFER * len(expected)
    return found.shape == expected.shape and np.allclose(found, expected, TOLERANCE, TOLERANCE)
