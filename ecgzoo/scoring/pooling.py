"""The scores of several folds as those of one test on all their examples."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ecgzoo.scoring.ratios import rates, ratio

COUNTS = ("examples", "tp", "fp", "fn")


def pooled(folds: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Counts add up, and the rates that follow from counts are worked out again.

    Any other number, such as an AUC, is the mean over the folds, weighted by their examples.
    """
    scores: dict[str, Any] = {}
    for name in dict.fromkeys(name for fold in folds for name in fold):
        having = [fold for fold in folds if fold.get(name) is not None]
        values = [fold[name] for fold in having]
        if values and all(isinstance(value, Mapping) for value in values):
            scores[name] = pooled(values)
        elif values and all(isinstance(value, int | float) for value in values):
            weights = [fold.get("examples") or 1 for fold in having]
            power = 2 if name == "rmse" else 1
            mean = float(np.average(np.power(values, power), weights=weights)) ** (1 / power)
            scores[name] = sum(values) if name in COUNTS else mean
    if {"tp", "fp", "fn"} <= scores.keys():
        derived = _detection_rates(scores["tp"], scores["fp"], scores["fn"])
        scores |= {name: rate for name, rate in derived.items() if name in scores}
    if "qrs" in scores and "classes" not in scores:
        scores["accuracy"] = scores["qrs"].get("accuracy")
    if all(fold.get("confusion") and fold.get("classes") for fold in folds):
        _rescore(scores, np.sum([fold["confusion"] for fold in folds], axis=0))
    return scores


def _detection_rates(tp: int, fp: int, fn: int) -> dict[str, float | None]:
    errors = {"error_rate": ratio(fp + fn, tp + fn), "accuracy": ratio(tp, tp + fp + fn)}
    return rates(tp, fp, fn) | errors


def _rescore(scores: dict[str, Any], confusion: np.ndarray) -> None:
    true, called, right = confusion.sum(axis=1), confusion.sum(axis=0), confusion.diagonal()
    total = true.sum()
    for own, tp, fp, fn in zip(
        scores["classes"].values(), right, called - right, true - right, strict=True
    ):
        own |= rates(tp, fp, fn)
        own["specificity"] = ratio(total - tp - fp - fn, total - tp - fn)
    present = [own for own, count in zip(scores["classes"].values(), true, strict=True) if count]
    for name, of_a_class in (("precision", "precision"), ("f1", "f1"), ("recall", "sensitivity")):
        scores[name] = float(np.mean([own[of_a_class] or 0.0 for own in present]))
    scores |= {"balanced_accuracy": scores["recall"], "largest_class": ratio(true.max(), total)}
