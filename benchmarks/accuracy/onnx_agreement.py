"""Do the graphs of `ecgzoo export --millivolts` give ecgzoo's own answers on real records?

Needs mitdb and PTB-XL. No label is read, so this says nothing about how good the answers are.
"""

from collections.abc import Iterator

import numpy as np
import onnxruntime

import ecgzoo
from benchmarks.harness import options, report
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.pretrained.onnx_graphs.from_millivolts import graph_from_millivolts, own_answers
from ecgzoo.pretrained.sources import DETECTOR, RECOMMENDED
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal.resampling import resample

# Tall T waves, many kinds of beat, and flutter.
HOLTERS = ("117", "203", "207")


def inputs_of(model: StoredModel, records: int) -> Iterator[dict[str, np.ndarray]]:
    kind = model.input
    if isinstance(kind, RecordInput):
        ptbxl = PtbXl(wanted_fs=100)
        for record in ptbxl.catalogue("labels").records[:records]:
            ecg = ptbxl.read(record).select(kind.leads)
            yield {"millivolts": resample(ecg.signal, ecg.fs, kind.fs)}
        return
    mitdb, detector = MitBih(), ecgzoo.load(DETECTOR)
    for record in mitdb.catalogue("beats").records:
        if record.name in HOLTERS:
            ecg = mitdb.read(record)
            lead = resample(ecg.signal[0], ecg.fs, kind.fs)
            beats = {"beats": detector.detect(lead, kind.fs)[0]} if kind.task == "beats" else {}
            yield {"millivolts": lead, **beats}


def calls(model: StoredModel, probabilities: np.ndarray) -> np.ndarray:
    if model.card.multilabel:
        return probabilities >= [model.card.thresholds.get(n, 0.5) for n in model.card.labels]
    return probabilities.argmax(axis=-1)


def agreement(model: StoredModel, records: int) -> dict[str, object]:
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1
    graph = graph_from_millivolts(model).SerializeToString()
    session, answers, differing, largest = onnxruntime.InferenceSession(graph, settings), 0, 0, 0.0
    for inputs in inputs_of(model, records):
        found, own = session.run(None, inputs), own_answers(model, inputs)
        if model.input.task == "detection":
            _, in_found, in_own = np.intersect1d(found[0], own[0], return_indices=True)
            count, wrong = len(own[0]), len(np.setxor1d(found[0], own[0]))
            gaps = found[1][in_found] - own[1][in_own]
        elif isinstance(model.input, RecordInput):
            expected = calls(model, own[0])
            called = found[1] if model.card.multilabel else found[1].argmax()
            count, wrong, gaps = 1, int(np.any(called != expected)), found[0] - own[0]
        else:
            count, gaps = len(own[0]), found[0] - own[0]
            wrong = int((calls(model, found[0]) != calls(model, own[0])).sum())
        answers, differing = answers + count, differing + wrong
        largest = max(largest, float(np.abs(gaps).max()))
    whole = isinstance(model.input, RecordInput)
    data = f"the first {answers} of PTB-XL" if whole else f"mitdb {', '.join(HOLTERS)}"
    return {"records": data, "answers": answers, "differing": differing, "largest": largest}


def main() -> None:
    chosen = options(__doc__, records=(200, "PTB-XL records"))
    figures = {name: agreement(ecgzoo.load(name), chosen.records) for name in RECOMMENDED}
    report("onnx_agreement", chosen, figures)


if __name__ == "__main__":
    main()
