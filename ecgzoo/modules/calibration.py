"""Fitting probabilities and thresholds to validation outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

FEWEST_POSITIVES_FOR_A_THRESHOLD = 10
ENOUGH_RECORDS = 200


@torch.enable_grad()
def fit_calibration(logits: Tensor, y: Tensor, expected: Tensor) -> tuple[float, Tensor]:
    """One temperature for all labels, and an offset for each that is drawn toward `expected`.

    A slope for each label would be fitted to one or two positives, and could turn its order round.
    """
    log_scale, shifts = (
        torch.zeros((), requires_grad=True),
        torch.zeros_like(expected).requires_grad_(),
    )
    optimizer = torch.optim.LBFGS([log_scale, shifts], max_iter=100, line_search_fn="strong_wolfe")

    def objective() -> Tensor:
        optimizer.zero_grad()
        calibrated = (logits + expected) * log_scale.exp() + shifts
        misfit = functional.binary_cross_entropy_with_logits(calibrated, y.float(), reduction="sum")
        total = misfit + shifts.square().sum() + log_scale.square()
        total.backward()
        return total

    optimizer.step(objective)
    scale = log_scale.exp().item()
    return scale, expected * scale + shifts.detach()


def refit_calibration(
    logits: Tensor, y: Tensor, earlier: Mapping[str, Any]
) -> tuple[float, Tensor]:
    """The calibration of trained weights, fitted again only if there is enough to fit it to."""
    scale, offsets = earlier["scale"], logits.new_tensor(earlier["offsets"])
    if len(y) >= ENOUGH_RECORDS or y.sum(dim=0).min() >= FEWEST_POSITIVES_FOR_A_THRESHOLD:
        factor, offsets = fit_calibration(logits * scale, y, offsets)
        return scale * factor, offsets
    return scale, offsets


def best_f1_threshold(probabilities: np.ndarray, true: np.ndarray, otherwise: float = 0.5) -> float:
    """The threshold with the best F1 on one label; `otherwise` if it has few positives."""
    if true.sum() < FEWEST_POSITIVES_FOR_A_THRESHOLD:
        return otherwise
    order = np.argsort(-probabilities)
    best = int((np.cumsum(true[order]) / (np.arange(1, len(true) + 1) + true.sum())).argmax())
    return float(probabilities[order[best : best + 2]].mean())
