"""Training a classifier of beats or records, with one label each or several."""

from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import IGNORED
from ecgzoo.modules.learner import Learner
from ecgzoo.modules.metrics import Scores, multi_label_scores, single_label_scores
from ecgzoo.networks.base import Network

FEWEST_POSITIVES_FOR_A_THRESHOLD = 10


class Classifier(Learner):
    @cached_property
    def class_weights(self) -> Tensor:
        """Rarity to the power `class_weighting`: 0 leaves classes alone, 1 evens them out."""
        targets = self.corpus.targets_of(self.corpus.split["train"])
        if self.corpus.multilabel:
            rarity = _odds_against(targets)
        else:
            counts = np.bincount(targets[targets != IGNORED], minlength=len(self.corpus.labels))
            rarity = counts.max() / np.where(counts > 0, counts, counts.max())
        return torch.tensor(rarity**self.recipe.class_weighting, dtype=torch.float32)

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        logits, weights = logits.float(), self.class_weights.to(logits.device)
        if self.recipe.loss == "squared_error" and y.ndim == 1:
            wanted = functional.one_hot(y, logits.shape[1])
            return (weights[y] * (logits.sigmoid() - wanted).square().sum(dim=1)).mean() / 2
        if self.recipe.loss != "cross_entropy":
            raise EcgzooError("model.loss must be cross_entropy, or for one label squared_error")
        if self.corpus.multilabel:
            return functional.binary_cross_entropy_with_logits(
                logits, y.float(), pos_weight=weights
            )
        total = functional.cross_entropy(logits, y, weights, ignore_index=IGNORED, reduction="sum")
        return total / (weights[y] * (y != IGNORED)).sum().clamp(min=1e-6)

    def _rows(self, outputs: list[tuple[Tensor, Tensor]]) -> tuple[Tensor, Tensor]:
        rows = [logits[0].T if self.corpus.input.dense else logits for logits, _ in outputs]
        logits, targets = self.corpus.scored_rows("val", torch.cat(rows).numpy())
        return torch.from_numpy(logits), torch.from_numpy(targets)

    def score(self, outputs: list[tuple[Tensor, Tensor]]) -> Scores:
        (logits, y), labels = self._rows(outputs), self.corpus.labels
        if not self.corpus.multilabel:
            return single_label_scores(logits.softmax(dim=1).numpy(), y.numpy(), labels)
        label_sets = self.corpus.catalogue.label_sets
        return multi_label_scores(logits.sigmoid().numpy(), y.numpy(), labels, label_sets, {})

    def calibrate(self, outputs: list[tuple[Tensor, Tensor]]) -> dict[str, Any]:
        if not self.corpus.multilabel:
            return {}
        logits, y = self._rows(outputs)
        scale, offsets = fit_calibration(logits, y, -self.class_weights.log())
        probabilities = (logits * scale + offsets).sigmoid().numpy()
        return {
            "calibration": {"scale": scale, "offsets": offsets.tolist()},
            "thresholds": {
                label: best_f1_threshold(probabilities[:, n], y[:, n].numpy())
                for n, label in enumerate(self.corpus.labels)
            },
        }


def _odds_against(targets: np.ndarray) -> np.ndarray:
    """For each of several labels, with one example added to either side."""
    counts = targets.sum(axis=0)
    return (len(targets) - counts + 1) / (counts + 1)


@torch.no_grad()
def start_at_prevalence(network: Network, targets: np.ndarray) -> None:
    """Set each label's bias to its log odds, which for a rare one is thousands of steps from 0."""
    head, odds = network.head, _odds_against(targets)
    if type(head) is nn.Linear and head.bias is not None and len(head.bias) == len(odds):
        head.bias.copy_(torch.from_numpy(-np.log(odds)))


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


def best_f1_threshold(probabilities: np.ndarray, true: np.ndarray) -> float:
    if true.sum() < FEWEST_POSITIVES_FOR_A_THRESHOLD:
        return 0.5
    order = np.argsort(-probabilities)
    best = int((np.cumsum(true[order]) / (np.arange(1, len(true) + 1) + true.sum())).argmax())
    return float(probabilities[order[best : best + 2]].mean())
