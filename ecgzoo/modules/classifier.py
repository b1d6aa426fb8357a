"""The task of classing beats or records, with one label each or several."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.analysis.model import Model
from ecgzoo.data.corpus import Corpus
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import IGNORED, Array
from ecgzoo.inputs.beat_input import BeatInput
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.calibration import (
    MIN_POSITIVES,
    best_f1_threshold,
    can_refit,
    fit_calibration,
    refit_calibration,
    youden_threshold,
)
from ecgzoo.modules.outputs import Output, joined
from ecgzoo.modules.plots import plot_confusion, plot_roc
from ecgzoo.modules.score_tables import MAX_CLASSES_SHOWN, Lines, beat_lines, class_lines
from ecgzoo.modules.task import TASKS, FinalTest, logits_on_test
from ecgzoo.modules.whole_records import beat_by_beat
from ecgzoo.networks.base import Network
from ecgzoo.pretrained.card import USUAL_THRESHOLD
from ecgzoo.scoring.classification import (
    Scores,
    label_subsets,
    multi_label_scores,
    single_label_scores,
)
from ecgzoo.scoring.decisions import chosen_class
from ecgzoo.scoring.intervals import macro_auc_interval

# An epoch that any other score picked was picked for the network's own calls, which then stay.
SCORES_WITHOUT_A_THRESHOLD = ("loss", "auc", "auprc")


@TASKS.register("records")
@TASKS.register("beats")
class Classifier(EcgModule):
    """Learns classes. It takes the arguments of `EcgModule`.

    A target is a class's number, or with several labels a row of 0s and 1s. A dense input has a
    number for each step. It logs accuracy, balanced_accuracy, auc, auprc, precision, recall and f1.
    """

    losses = ("cross_entropy", "squared_error")
    class_weights: Tensor | None = None
    """Rarity to the power `class_weighting`, once the training targets have been seen."""
    label_sets: Mapping[str, Sequence[str]] = {}

    def see_label_sets(self, label_sets: Mapping[str, Sequence[str]]) -> None:
        self.label_sets = label_sets

    def see_targets(self, y: Tensor) -> None:
        rows = y.ndim == 2 and not (self.input and self.input.dense)
        if self.hparams["multilabel"] is None:
            self.hparams["multilabel"] = rows
        fits = y.shape[1:] == (len(self.labels),) if self.multilabel else y.max() < len(self.labels)
        if self.labels and (not fits or rows != self.multilabel):
            wanted = "a 0 or a 1 for each" if self.multilabel else "the number, from 0, of one"
            raise EcgzooError(
                f"each target must be {wanted} of the {len(self.labels)} labels; check labels= "
                "and multilabel="
            )

    def check(self, corpus: Corpus) -> None:
        if not corpus.multilabel and len(corpus.labels) - len(corpus.absent_labels("train")) < 2:
            raise EcgzooError(
                f"the training part of {corpus.database.name} has only one of the classes "
                f"{', '.join(corpus.labels)}; use data with more of them"
            )
        layers = self.network.modules()
        if corpus.multilabel and any(getattr(layer, "either_or", False) for layer in layers):
            raise EcgzooError(
                f"{self.hparams['name'] or 'this network'} takes two labels as either-or, but "
                f"{corpus.database.name} lets a record have both or neither; use model=resnet1d"
            )

    def adapt(self, targets: Callable[[], np.ndarray], untrained: bool) -> None:
        self.class_weights = None
        if self.recipe.class_weighting and not callable(self.recipe.loss):
            rarity = _odds_against(targets()) if self.multilabel else self._rarity(targets())
            weights = rarity**self.recipe.class_weighting
            self.class_weights = torch.tensor(weights, dtype=torch.float32)
        if untrained and self.multilabel:
            start_at_prevalence(self.network, targets())

    def _rarity(self, targets: np.ndarray) -> np.ndarray:
        known = targets[targets != IGNORED].astype(np.int64)
        counts = np.bincount(known, minlength=len(self.labels))
        return counts.max() / np.where(counts > 0, counts, counts.max())

    def _weights(self, logits: Tensor) -> Tensor:
        if self.class_weights is None:
            return logits.new_ones(logits.shape[1])
        return self.class_weights.to(logits.device)

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        logits = logits.float()
        weights, squared = self._weights(logits), self.recipe.loss == "squared_error"
        if logits.ndim == y.ndim == 2:
            if squared:
                misses = (logits.sigmoid() - y).square() * (1 + (weights - 1) * y)
                return misses.sum(dim=1).mean() / 2
            return functional.binary_cross_entropy_with_logits(
                logits, y.float(), pos_weight=weights
            )
        # As rows, since CUDA has no deterministic cross-entropy along steps.
        logits, y = logits.movedim(1, -1).flatten(0, -2), y.flatten().long()
        counted = weights[y] * (y != IGNORED)
        if squared:
            wanted = functional.one_hot(y.clamp(min=0), logits.shape[1])
            total = (counted * (logits.sigmoid() - wanted).square().sum(dim=1)).sum()
            return total / (y != IGNORED).sum().clamp(min=1) / 2
        total = functional.cross_entropy(logits, y, weights, ignore_index=IGNORED, reduction="sum")
        return total / counted.sum().clamp(min=1e-6)

    def score(self, outputs: Sequence[Output]) -> Scores:
        logits, y = joined(outputs)
        return self._scores(logits.sigmoid() if y.ndim == 2 else logits.softmax(dim=1), y, {})

    def score_test(self, outputs: Sequence[Output]) -> Scores:
        logits, y = joined(outputs)
        if y.ndim == 2 and not self.multilabel:
            return self.score(outputs)
        return self._scores(self.answers(logits), y, self.card_fields.get("thresholds", {}))

    def _scores(self, probabilities: Tensor, y: Tensor, thresholds: Mapping[str, float]) -> Scores:
        labels = self.labels or tuple(map(str, range(probabilities.shape[1])))
        if y.ndim == 2:
            arrays = probabilities.numpy(), y.numpy() >= 0.5
            return multi_label_scores(*arrays, labels, self.label_sets, thresholds)
        known = y != IGNORED
        arrays = probabilities[known].numpy(), y[known].long().numpy()
        return single_label_scores(*arrays, labels, thresholds)

    def calibrate(self, outputs: Sequence[Output]) -> dict[str, Any]:
        of_beats = isinstance(self.input, BeatInput) or outputs[0].logits.ndim == 3
        if of_beats and not self.multilabel:
            return {}
        logits, y = joined(outputs)
        if not self.multilabel:
            logits, y = logits[y != IGNORED], y[y != IGNORED]
        if self.inherited.get("calibration"):
            scale, offsets = refit_calibration(logits, y, self.inherited["calibration"])
        else:
            scale, offsets = fit_calibration(logits, y, -self._weights(logits).log())
        calibrated = logits * scale + offsets
        fitted = {"calibration": {"scale": scale, "offsets": offsets.tolist()}}
        if not self.multilabel:
            return {**fitted, "thresholds": self._class_thresholds(calibrated, y, offsets)}
        so_far = self.inherited.get("unvalidated", self.labels)
        rare = [label for n, label in enumerate(self.labels) if y[:, n].sum() < MIN_POSITIVES]
        return {
            **fitted,
            "thresholds": self._label_thresholds(calibrated, y),
            "unvalidated": [label for label in rare if label in so_far],
        }

    def _label_thresholds(self, calibrated: Tensor, y: Tensor) -> dict[str, float]:
        probabilities, earlier = calibrated.sigmoid().numpy(), self.inherited.get("thresholds", {})
        return {
            label: best_f1_threshold(
                probabilities[:, n], y[:, n].numpy(), earlier.get(label, USUAL_THRESHOLD)
            )
            for n, label in enumerate(self.labels)
        }

    def _class_thresholds(self, calibrated: Tensor, y: Tensor, offsets: Tensor) -> dict[str, float]:
        if self.inherited.get("thresholds") and not can_refit(y, len(offsets)):
            return self.inherited["thresholds"]
        labels = self.labels or tuple(map(str, range(len(offsets))))
        if len(labels) == 2 and self.recipe.monitor in SCORES_WITHOUT_A_THRESHOLD:
            limit = youden_threshold(calibrated.softmax(dim=1)[:, 1].numpy(), y.numpy() == 1)
            return {labels[0]: 1 - limit, labels[1]: limit}
        # These undo the offsets, and so call what the network calls, for which it was weighted.
        return dict(zip(labels, offsets.double().softmax(dim=0).tolist(), strict=True))

    def final_test(
        self, model: Model, corpus: Corpus, plots: Path | None = None, detector: Model | None = None
    ) -> FinalTest:
        logits = logits_on_test(model, corpus)
        scores = classification_scores(model, logits, corpus, plots)
        if detector and isinstance(model.input, BeatInput):
            scores |= beat_by_beat(detector, model, corpus).scores
        return FinalTest(scores, _prediction_rows(model, logits, corpus))

    def notes(self, corpus: Corpus) -> list[str]:
        absent = corpus.absent_labels("test")
        if not absent:
            return []
        more = " and more" if len(absent) > MAX_CLASSES_SHOWN else ""
        note = f"The test part has no example of {', '.join(absent[:MAX_CLASSES_SHOWN])}{more}."
        if isinstance(corpus.input, BeatInput):
            note += " Beats with other symbols than model.input.labels are left out."
        return [note]

    def closing_lines(self, test: Scores) -> Lines:
        yield from class_lines(test)
        if "qrs" in test:
            yield from beat_lines(test)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint["class_weights"] = self.class_weights

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        weights = checkpoint.get("class_weights")
        if weights is not None:
            self.class_weights = weights.cpu()


def _odds_against(targets: np.ndarray) -> np.ndarray:
    """Each label's negatives for each positive, with one example added to either side."""
    counts = targets.sum(axis=0)
    return (len(targets) - counts + 1) / (counts + 1)


@torch.no_grad()
def start_at_prevalence(network: Network, targets: np.ndarray) -> None:
    """Set each label's bias to its log odds, which a rare one would take long to learn."""
    head, odds = getattr(network, "head", None), _odds_against(targets)
    if type(head) is nn.Linear and head.bias is not None and len(head.bias) == len(odds):
        head.bias.copy_(torch.from_numpy(-np.log(odds)))


def classification_scores(
    model: Model, logits: Array, corpus: Corpus, plots: Path | None = None
) -> Scores:
    """A classifier's final scores on the test part.

    Args:
        model: The trained classifier.
        logits: Test examples x labels.
        corpus: The examples and their split.
        plots: The folder for pictures. With None, none are drawn.
    """
    logits, targets = corpus.scored_rows("test", logits)
    labels = corpus.labels
    probabilities = model.probabilities(logits)
    if corpus.multilabel:
        label_sets, truth = corpus.catalogue.label_sets, targets
        scores = multi_label_scores(
            probabilities, targets, labels, label_sets, model.card.thresholds
        )
        for name, subset in label_subsets(targets, labels, label_sets).items():
            scores[name] |= _interval(scores[name], truth[subset], probabilities[subset])
    else:
        scores = single_label_scores(probabilities, targets, labels, model.card.thresholds)
        truth = np.eye(len(labels), dtype=np.int8)[targets]
        if plots:
            plot_confusion(scores["confusion"], labels, plots / "confusion_matrix.png")
    if corpus.by_record:
        scores |= _interval(scores, truth, probabilities)
        if plots:
            plot_roc(probabilities, truth, labels, plots / "roc.png")
    return scores


def _interval(scores: Scores, truth: np.ndarray, probabilities: Array) -> Scores:
    if scores["auc"] is None:
        return {}
    return {"auc_interval": list(macro_auc_interval(truth, probabilities, seed=0))}


def _prediction_rows(model: Model, logits: Array, corpus: Corpus) -> Iterator[dict[str, Any]]:
    logits, targets = corpus.scored_rows("test", logits)
    labels = np.array(corpus.labels)
    probabilities = model.probabilities(logits)
    if corpus.multilabel:
        thresholds = [model.card.thresholds.get(name, USUAL_THRESHOLD) for name in corpus.labels]
        true = [";".join(labels[row]) for row in targets > 0]
        called = [";".join(labels[row]) for row in probabilities >= thresholds]
    else:
        chosen = chosen_class(probabilities, corpus.labels, model.card.thresholds)
        true, called = labels[targets].tolist(), labels[chosen].tolist()
    columns = [f"p_{label}" for label in corpus.labels]
    rows = zip(corpus.scored_places("test"), true, called, probabilities, strict=True)
    for place, truth, predicted, row in rows:
        yield {
            **place,
            "truth": truth,
            "predicted": predicted,
            **dict(zip(columns, row, strict=True)),
        }
