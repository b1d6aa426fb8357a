"""Scores of classifiers, as plain numbers that JSON can hold. None stands for undefined."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torchmetrics.functional.classification import (
    binary_auroc,
    binary_average_precision,
    binary_stat_scores,
    multiclass_confusion_matrix,
)

from ecgzoo.scoring.decisions import chosen_class
from ecgzoo.scoring.ratios import ratio

Scores = dict[str, Any]
"""Numbers by name, nested as needed."""


def _mean(values: Sequence[float | None]) -> float | None:
    defined = [value for value in values if value is not None]
    return ratio(sum(defined), len(defined))


def _one_against_all(probability: np.ndarray, called: np.ndarray, true: np.ndarray) -> Scores:
    truth = torch.from_numpy(true.astype(np.int64))
    calls = torch.from_numpy(called.astype(np.int64))
    tp, fp, tn, fn, support = binary_stat_scores(calls, truth, validate_args=False).tolist()
    auc = auprc = None
    if 0 < support < len(true):
        ranked = torch.tensor(probability)
        auc = binary_auroc(ranked, truth, validate_args=False).item()
        auprc = binary_average_precision(ranked, truth, validate_args=False).item()
    return {
        "examples": support,
        "sensitivity": ratio(tp, support),
        "specificity": ratio(tn, tn + fp),
        "precision": ratio(tp, tp + fp),
        "f1": ratio(2 * tp, 2 * tp + fp + fn),
        "auc": auc,
        "auprc": auprc,
    }


def _summary(
    probabilities: np.ndarray, called: np.ndarray, true: np.ndarray, labels: Sequence[str]
) -> Scores:
    classes = {
        label: _one_against_all(probabilities[:, n], called[:, n], true[:, n])
        for n, label in enumerate(labels)
    }
    present = [scores for scores in classes.values() if scores["examples"]]
    return {
        "accuracy": ratio((called == true).all(axis=1).sum(), len(true)),
        "examples": len(true),
        "auc": _mean([scores["auc"] for scores in present]),
        "auprc": _mean([scores["auprc"] for scores in present]),
        # A class that is never called has a precision of 0 here, not none.
        "precision": _mean([scores["precision"] or 0.0 for scores in present]),
        "recall": _mean([scores["sensitivity"] for scores in present]),
        "f1": _mean([scores["f1"] for scores in present]),
        "classes": classes,
    }


def single_label_scores(
    probabilities: np.ndarray,
    targets: np.ndarray,
    labels: Sequence[str],
    thresholds: Mapping[str, float] | None = None,
) -> Scores:
    """Scores of classes that exclude each other.

    Args:
        probabilities: Examples x labels.
        targets: Each example's class, as its place in `labels`.
        labels: The names of the classes. Of two, the second is the positive one.
        thresholds: Those of a model's card. Without them, the likeliest class is called.

    Returns:
        Accuracy, and the means of precision, recall, F1, AUC and AUPRC over the classes that occur.
        The AUPRC (average precision) of two classes is that of the positive one.
    """
    answers = chosen_class(probabilities, labels, thresholds or {})
    one_hot = np.eye(len(labels), dtype=bool)
    scores = _summary(probabilities, one_hot[answers], one_hot[targets], labels)
    if len(labels) == 2:
        scores["auprc"] = scores["classes"][labels[1]]["auprc"]
    confusion = multiclass_confusion_matrix(
        torch.from_numpy(answers), torch.tensor(targets).long(), len(labels)
    )
    return scores | {
        "balanced_accuracy": scores["recall"],
        "largest_class": ratio(confusion.sum(dim=1).max().item(), len(targets)),
        "confusion": confusion.tolist(),
    }


def label_subsets(
    targets: np.ndarray, labels: Sequence[str], label_sets: Mapping[str, Sequence[str]]
) -> dict[str, tuple[np.ndarray, ...]]:
    """For each label set, an index of its columns and of the records that have a label in it.

    Args:
        targets: Examples x labels, with 1 where a label is true.
        labels: The name of each column.
        label_sets: Groups of labels that are also scored apart, by name.
    """
    subsets = {}
    for name, members in label_sets.items():
        columns = np.array([labels.index(label) for label in members])
        subsets[name] = np.ix_(np.flatnonzero(targets[:, columns].any(axis=1)), columns)
    return subsets


def multi_label_scores(
    probabilities: np.ndarray,
    targets: np.ndarray,
    labels: Sequence[str],
    label_sets: Mapping[str, Sequence[str]],
    thresholds: Mapping[str, float],
) -> Scores:
    """Score a classifier whose examples may have several labels.

    Accuracy counts the records whose every label is right.

    Args:
        probabilities: Examples x labels.
        targets: Examples x labels, with 1 where a label is true.
        labels: The name of each column.
        label_sets: Groups of labels that are also scored apart, by name.
        thresholds: The probability from which each label is called; 0.5 for any that is absent.
    """
    called = probabilities >= np.array([thresholds.get(label, 0.5) for label in labels])
    true = targets.astype(bool)
    scores = _summary(probabilities, called, true, labels)
    both_kinds = [each for each in scores["classes"].values() if each["auc"] is not None]
    rates = [each[key] for each in both_kinds for key in ("sensitivity", "specificity")]
    scores["balanced_accuracy"] = _mean(rates)
    for name, subset in label_subsets(targets, labels, label_sets).items():
        scores[name] = _summary(
            probabilities[subset], called[subset], true[subset], label_sets[name]
        )
        del scores[name]["classes"]
    return scores
