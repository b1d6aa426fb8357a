"""The final score of a model on a corpus's test part, made by one process."""

from pathlib import Path

import numpy as np

from ecgzoo.analysis.model import Model
from ecgzoo.annotations import AAMI_CLASS, Annotations
from ecgzoo.console import progress
from ecgzoo.data.corpus import Corpus
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array
from ecgzoo.modules.metrics import Scores, label_subsets, multi_label_scores, single_label_scores
from ecgzoo.report.training_plots import plot_confusion, plot_roc
from ecgzoo.scoring.ec57 import BeatScore, score_beats
from ecgzoo.scoring.intervals import macro_auc_interval


def score_test_part(model: Model, corpus: Corpus, detector: Model | None, plots: Path) -> Scores:
    model.network.eval()
    if model.card.task == "detection":
        qrs = (scores := _ec57_scores(model, None, corpus))["qrs"]
        return {"accuracy": qrs["accuracy"], "examples": qrs["tp"] + qrs["fn"], **scores}
    test = corpus.split["test"]
    logits = model.logits(corpus.store.x(n) for n in progress(test, "testing", len(test)))
    scores = classification_scores(model, logits, corpus, plots)
    if detector and model.card.task == "beats":
        if detector.card.task != "detection":
            raise EcgzooError(f"{detector.card.name} is no QRS detector; use qrs_unet")
        scores |= _ec57_scores(detector, model, corpus)
    return scores


def classification_scores(
    model: Model, logits: Array, corpus: Corpus, plots: Path | None = None
) -> Scores:
    """`logits` are those of the test part."""
    (logits, targets), labels = corpus.scored_rows("test", logits), corpus.labels
    probabilities = model.probabilities(logits)
    if corpus.multilabel:
        label_sets, truth = corpus.catalogue.label_sets, targets
        scores = multi_label_scores(
            probabilities, targets, labels, label_sets, model.card.thresholds
        )
        for name, subset in label_subsets(targets, labels, label_sets).items():
            scores[name] |= _interval(scores[name], truth[subset], probabilities[subset])
    else:
        scores = single_label_scores(probabilities, targets, labels)
        truth = np.eye(len(labels), dtype=np.int8)[targets]
        if plots:
            plot_confusion(scores["confusion"], labels, plots / "confusion_matrix.png")
    if corpus.input.task == "records":
        scores |= _interval(scores, truth, probabilities)
        if plots:
            plot_roc(probabilities, truth, labels, plots / "roc.png")
    return scores


def _interval(scores: Scores, truth: np.ndarray, probabilities: Array) -> Scores:
    if scores["auc"] is None:
        return {}
    return {"auc_interval": list(macro_auc_interval(truth, probabilities, seed=0))}


def _ec57_scores(detector: Model, classifier: Model | None, corpus: Corpus) -> Scores:
    """From raw samples, as a prediction would run."""
    whole, standard, records = {}, BeatScore(), corpus.records_in("test")
    for record in progress(records, "scoring beats", len(records)):
        recording, reference = corpus.database.read(record), corpus.database.annotations(record)
        assert record.lead
        lead = recording.lead(record.lead)
        beats, _ = detector.detect(lead, recording.fs)
        symbols = np.full(len(beats), "N")
        if classifier:
            classes = np.array([AAMI_CLASS[label] for label in classifier.card.labels])
            symbols = classes[classifier.classify_beats(lead, recording.fs, beats).argmax(axis=1)]
        found = Annotations(beats, symbols, recording.fs)
        whole[record.name] = score_beats(reference, found, start=0)
        standard += score_beats(reference, found)

    def shown(score: BeatScore) -> Scores:
        return score.as_dict() if classifier else {"qrs": score.as_dict()["qrs"]}

    return shown(sum(whole.values(), BeatScore())) | {
        "standard_period": shown(standard),
        "per_record": {name: shown(score) for name, score in whole.items()},
    }
