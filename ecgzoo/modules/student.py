"""A classifier that also learns from a teacher's answers, and from auxiliary targets such as age.

The teacher is used as in Hinton, Vinyals and Dean, "Distilling the Knowledge in a Neural Network".
"""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.modules.classifier import Classifier

HEAD_WEIGHTS = ("network.head.weight", "network.head.bias")


@dataclass(frozen=True)
class DistillationTargets:
    """What a student learns beside the labels, with a row for each example of the corpus.

    Attributes:
        teacher: The teacher's probabilities, examples x labels.
        teacher_shares: For each label, the share of its loss that follows the teacher.
        auxiliary: Standardised numbers to estimate, examples x numbers; NaN where unknown.
        auxiliary_weight: The weight of their mean loss, beside that of the labels.
    """

    teacher: Tensor
    teacher_shares: Tensor
    auxiliary: Tensor
    auxiliary_weight: float


class Student(Classifier):
    """Trains a network whose linear head has a row for each label, then for each auxiliary target.

    A network with `members` has as many equal parts of features. Each part answers alone in
    training, so that the members make different errors. A checkpoint keeps the auxiliary rows
    outside its `state_dict`, so that it loads as a plain `Classifier`.
    """

    distillation: DistillationTargets

    def forward(self, x: Tensor, lengths: Tensor | None = None) -> Tensor:
        """The logits of the labels, without the auxiliary outputs."""
        return super().forward(x, lengths)[:, : len(self.labels)]

    def _logits_and_targets(self, batch: Any) -> tuple[Tensor, Tensor]:
        """In training, `y` holds the labels, the teacher's answers and the auxiliary targets."""
        if not self.network.training:
            return super()._logits_and_targets(batch)
        head = self.network.head
        members = len(getattr(self.network, "members", [self.network]))
        parts = self.network.forward_features(batch["x"]).chunk(members, dim=1)
        weights = head.weight.chunk(members, dim=1)
        logits = [
            functional.linear(part * members, own, head.bias)
            for part, own in zip(parts, weights, strict=True)
        ]
        rows = batch["example"].cpu()
        teacher = self.distillation.teacher[rows].to(self.device)
        auxiliary = self.distillation.auxiliary[rows].to(self.device)
        targets = torch.cat([batch["y"].float(), teacher, auxiliary], dim=1)
        return torch.cat(logits), targets.repeat(members, 1)

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        count = len(self.labels)
        if y.shape[1] == count:  # Validation has only the labels.
            return super().loss(logits, y)
        logits, estimates = logits.float().tensor_split([count], dim=1)
        labels, teacher, auxiliary = y.tensor_split([count, 2 * count], dim=1)
        shares = self.distillation.teacher_shares.to(y.device)
        cross_entropy = functional.binary_cross_entropy_with_logits
        label_loss = cross_entropy(logits, labels, 1 - shares, pos_weight=self._weights(logits))
        errors = functional.smooth_l1_loss(estimates, auxiliary.nan_to_num(), reduction="none")
        auxiliary_loss = (errors * auxiliary.isfinite()).mean()
        teacher_loss = cross_entropy(logits, teacher, shares)
        return label_loss + teacher_loss + self.distillation.auxiliary_weight * auxiliary_loss

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        weights, count = checkpoint["state_dict"], len(self.labels)
        checkpoint["auxiliary_head"] = {name: weights[name][count:] for name in HEAD_WEIGHTS}
        weights.update({name: weights[name][:count] for name in HEAD_WEIGHTS})

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        weights = checkpoint["state_dict"]
        if self.network.head.out_features > len(self.labels):
            for name, rows in checkpoint.get("auxiliary_head", {}).items():
                weights[name] = torch.cat([weights[name], rows])
        super().on_load_checkpoint(checkpoint)
