"""Fitting probabilities and thresholds to validation outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

# Our rules of thumb. With fewer examples, a fit would mostly reflect chance.
MIN_POSITIVES = 10  # of a label, for its threshold, or to move a calibration that it came with
MIN_RECORDS_TO_REFIT = 200  # move a calibration even if some label has fewer positives
MIN_RECORDS_FOR_YOUDEN = 30  # of each of two classes
# Draws the calibration of exclusive classes toward none. Left-out validation records of the Brugada
# set, 43 a fold, had a log loss of 0.311 with 1, 0.295 with 10, and no better beyond.
CLASS_PRIOR_WEIGHT = 10.0
LABEL_PRIOR_WEIGHT = 1.0  # the same for labels that may occur together; our choice


@torch.enable_grad()
def fit_calibration(logits: Tensor, y: Tensor, expected: Tensor) -> tuple[float, Tensor]:
    """One temperature for all labels, and an offset for each that is drawn toward `expected`.

    A slope for each label would be fitted to one or two positives, and could turn its order round.

    Args:
        logits: Records x labels.
        y: Each record's class, or records x labels of 0s and 1s.
        expected: For each label, the offset that undoes its weight in the loss.

    Returns:
        The scale and the offsets, with which `logits * scale + offsets` is calibrated.
    """
    log_scale = logits.new_zeros(()).requires_grad_()
    shifts = torch.zeros_like(expected).requires_grad_()
    prior_weight = CLASS_PRIOR_WEIGHT if y.ndim == 1 else LABEL_PRIOR_WEIGHT
    optimizer = torch.optim.LBFGS([log_scale, shifts], max_iter=100, line_search_fn="strong_wolfe")

    def objective() -> Tensor:
        optimizer.zero_grad()
        calibrated = (logits + expected) * log_scale.exp() + shifts
        prior = shifts.square().sum() + log_scale.square()
        total = _log_loss(calibrated, y) + prior_weight * prior
        total.backward()
        return total

    optimizer.step(objective)
    scale = log_scale.exp().item()
    return scale, expected * scale + shifts.detach()


def _log_loss(logits: Tensor, y: Tensor) -> Tensor:
    if y.ndim == 1:
        return functional.cross_entropy(logits, y.long(), reduction="sum")
    return functional.binary_cross_entropy_with_logits(logits, y.float(), reduction="sum")


def refit_calibration(
    logits: Tensor, y: Tensor, earlier: Mapping[str, Any]
) -> tuple[float, Tensor]:
    """As `fit_calibration`, but the `earlier` one stays unless there is enough to move it.

    Args:
        logits: Validation examples x labels.
        y: Their targets.
        earlier: A card's `scale` and `offsets`.
    """
    scale, offsets = earlier["scale"], logits.new_tensor(earlier["offsets"])
    if not can_refit(y, len(offsets)):
        return scale, offsets
    factor, offsets = fit_calibration(logits * scale, y, offsets)
    return scale * factor, offsets


def can_refit(y: Tensor, labels: int) -> bool:
    """Whether the validation targets `y` are enough to overrule what trained weights came with."""
    positives = y.sum(dim=0) if y.ndim == 2 else y.long().bincount(minlength=labels)
    return len(y) >= MIN_RECORDS_TO_REFIT or bool(positives.min() >= MIN_POSITIVES)


def best_f1_threshold(probabilities: np.ndarray, true: np.ndarray, otherwise: float = 0.5) -> float:
    """The threshold with the best F1 on one label.

    Args:
        probabilities: One label's, for each example.
        true: Whether each example has the label.
        otherwise: The threshold for a label with few positives.
    """
    if true.sum() < MIN_POSITIVES:
        return otherwise
    order = np.argsort(-probabilities)
    hits, calls = np.cumsum(true[order]), np.arange(1, len(true) + 1)
    best = int((hits / (calls + true.sum())).argmax())  # That ratio is half the F1.
    return float(probabilities[order[best : best + 2]].mean())


def youden_threshold(probabilities: np.ndarray, true: np.ndarray) -> float:
    """The threshold with the highest sum of sensitivity and specificity (Youden's index).

    For calibrated probabilities that is the prevalence, which stands in where records are few.

    Args:
        probabilities: Of the positive class, for each record.
        true: Whether each record is of that class.
    """
    positives, negatives = int(true.sum()), int((~true).sum())
    if min(positives, negatives) < MIN_RECORDS_FOR_YOUDEN:
        return (positives + 1) / (len(true) + 2)
    order = np.argsort(-probabilities)
    index = np.cumsum(true[order]) / positives - np.cumsum(~true[order]) / negatives
    best = int(index.argmax())
    return float(probabilities[order[best : best + 2]].mean())
