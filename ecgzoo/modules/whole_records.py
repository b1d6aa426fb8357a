"""EC57's comparison on the test part's raw records, run as a prediction would run."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ecgzoo.analysis.model import Model
from ecgzoo.annotations import AAMI_CLASS, Annotations
from ecgzoo.console import progress
from ecgzoo.data.corpus import Corpus
from ecgzoo.databases.base import Record
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import QRS, Array
from ecgzoo.inputs.detection_input import DetectionInput
from ecgzoo.modules.task import FinalTest
from ecgzoo.scoring.classification import Scores
from ecgzoo.scoring.ec57 import WINDOW_MS, BeatScore, match, score_beats


def beat_by_beat(detector: Model, classifier: Model | None, corpus: Corpus) -> FinalTest:
    """Score the beats that `detector` finds, and the classes that `classifier` gives them.

    The rows are one for each detection, and one for each annotated beat that was missed.

    Args:
        detector: A QRS detector.
        classifier: A beat classifier, or None to score detection alone.
        corpus: The database and its split, whose test part is scored.
    """
    if not isinstance(detector.input, DetectionInput):
        raise EcgzooError(f"{detector.card.name} is no QRS detector; use qrs_unet")
    records = corpus.records_in("test")
    whole = {}
    standard = BeatScore()  # EC57 leaves out each record's first five minutes.
    detections = []
    for record in progress(records, "scoring beats", len(records)):
        recording, reference = corpus.database.read(record), corpus.database.annotations(record)
        assert record.lead
        lead = recording.lead(record.lead)
        beats, probabilities = detector.detect(lead, recording.fs)
        symbols = np.full(len(beats), "N")
        if classifier:
            classes = np.array([AAMI_CLASS[label] for label in classifier.card.labels])
            symbols = classes[classifier.classify_beats(lead, recording.fs, beats).argmax(axis=1)]
        found = Annotations(beats, symbols, recording.fs)
        whole[record.name] = score_beats(reference, found, start=0)
        standard += score_beats(reference, found)
        detections.append((record, reference, beats, probabilities))

    def shown(score: BeatScore) -> Scores:
        return score.as_dict() if classifier else {"qrs": score.as_dict()["qrs"]}

    scores = shown(sum(whole.values(), BeatScore())) | {
        "standard_period": shown(standard),
        "per_record": {name: shown(score) for name, score in whole.items()},
    }
    return FinalTest(scores, (row for each in detections for row in _rows(*each)))


def _rows(
    record: Record, reference: Annotations, found: np.ndarray, probabilities: Array
) -> Iterator[dict[str, Any]]:
    """The rows of predictions.csv. Like the scores, they leave out flutter and unannotated time."""
    first, stop = reference.span or (0, np.inf)
    flutter, fs = reference.flutter(), reference.fs

    def scored(sample: int) -> bool:
        return first <= sample < stop and not any(a <= sample <= b for a, b in flutter)

    true = np.array([s for s in np.sort(reference.beats().samples) if scored(s)], np.int64)
    partners = match(true, found, round(fs * WINDOW_MS / 1000))
    hits = np.isin(np.arange(len(found)), partners)
    beats: list[tuple[int, str, str, Any]] = [(s, QRS, "", None) for s in true[partners < 0]]
    for sample, hit, probability in zip(found, hits, probabilities, strict=True):
        if hit or scored(sample):
            beats.append((sample, QRS if hit else "", QRS, probability))
    for sample, truth, predicted, probability in sorted(beats, key=lambda beat: beat[0]):
        place = {"record": record.name, "patient": record.patient, "time": round(sample / fs, 4)}
        yield {**place, "truth": truth, "predicted": predicted, f"p_{QRS}": probability}
