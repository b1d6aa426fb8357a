"""A classifier that also learns from a teacher's answers and from facts about the patient.

The teacher is used as in Hinton, Vinyals and Dean, "Distilling the Knowledge in a Neural Network".
"""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.modules.classifier import Classifier


@dataclass(frozen=True)
class Lessons:
    """What a student learns beside the labels, with a row for each example of the corpus.

    Attributes:
        teacher: The teacher's probabilities, examples x labels.
        teacher_shares: For each label, the share of its loss that follows the teacher.
        facts: Standardised numbers to estimate, examples x facts; NaN where unknown.
        fact_weight: The weight of their mean loss, beside that of the labels.
    """

    teacher: Tensor
    teacher_shares: Tensor
    facts: Tensor
    fact_weight: float


class Student(Classifier):
    """Trains a network whose linear head has a row for each label, and then one for each fact.

    A network with `members` has as many equal parts of features. Each part answers alone in
    training, so that the members err apart.
    """

    lessons: Lessons

    def forward(self, x: Tensor, lengths: Tensor | None = None) -> Tensor:
        """The logits of the labels, without the facts."""
        return super().forward(x, lengths)[:, : len(self.labels)]

    def _logits_and_targets(self, batch: Any) -> tuple[Tensor, Tensor]:
        if not self.network.training:
            return super()._logits_and_targets(batch)
        head, members = self.network.head, len(getattr(self.network, "members", [self.network]))
        parts = self.network.forward_features(batch["x"]).chunk(members, dim=1)
        weights = head.weight.chunk(members, dim=1)
        logits = [
            functional.linear(part * members, own, head.bias)
            for part, own in zip(parts, weights, strict=True)
        ]
        rows = batch["example"].cpu()
        further = torch.cat([self.lessons.teacher[rows], self.lessons.facts[rows]], dim=1)
        targets = torch.cat([batch["y"].float(), further.to(self.device)], dim=1)
        return torch.cat(logits), targets.repeat(members, 1)

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        count = len(self.labels)
        if y.shape[1] == count:
            return super().loss(logits, y)
        logits, estimates = logits[:, :count].float(), logits[:, count:].float()
        labels, teacher, facts = y[:, :count], y[:, count : 2 * count], y[:, 2 * count :]
        shares = self.lessons.teacher_shares.to(y.device)
        entropy = functional.binary_cross_entropy_with_logits
        loss = entropy(logits, labels, 1 - shares, pos_weight=self._weights(logits))
        misses = functional.smooth_l1_loss(estimates, facts.nan_to_num(), reduction="none")
        fact_loss = (misses * facts.isfinite()).mean()
        return loss + entropy(logits, teacher, shares) + self.lessons.fact_weight * fact_loss
