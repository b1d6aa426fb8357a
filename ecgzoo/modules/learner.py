"""What training is for every task: one optimiser, one schedule, one validation a while."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torch.optim.lr_scheduler import OneCycleLR, ReduceLROnPlateau

from ecgzoo.data.augmentation import Augmentation
from ecgzoo.data.batches import Batch
from ecgzoo.data.corpus import Corpus
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.metrics import Scores
from ecgzoo.modules.muon import Muon
from ecgzoo.networks.base import Network
from ecgzoo.pretrained.inference import run_batch, scan
from ecgzoo.report.comparison import lower_is_better
from ecgzoo.scoring.flattening import flattened

OPTIMIZERS = {
    "adamw": torch.optim.AdamW,
    "adam": torch.optim.Adam,
    "sgd": torch.optim.SGD,
    "muon": Muon,
}
SCHEDULES = ("one_cycle", "plateau", "constant")
# Reading the loss waits for the device, so it is not done at every step.
STEPS_BETWEEN_CHECKS = 25


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The training keys of a model's config; conf/train.yaml explains them."""

    optimizer: str
    lr: float
    weight_decay: float
    momentum: float
    schedule: str
    plateau_epochs: int
    loss: str
    loss_goal: float
    class_weighting: float
    monitor: str

    def __post_init__(self) -> None:
        for key, choices in (("optimizer", OPTIMIZERS), ("schedule", SCHEDULES)):
            if getattr(self, key) not in choices:
                raise EcgzooError(f"model.{key} must be one of {', '.join(choices)}")


class Learner(LightningModule):
    """`history` has a row for each epoch; `val` holds the latest validation's scores."""

    def __init__(
        self,
        network: Network,
        corpus: Corpus,
        recipe: Recipe,
        augment: Augmentation | None = None,
        stage: str = "",
    ) -> None:
        super().__init__()
        self.network, self.corpus, self.recipe = network, corpus, recipe
        self.augment, self.stage = augment, stage
        self.history: list[dict[str, float]] = []
        self.val: dict[str, float] = {}
        self._plateau: ReduceLROnPlateau | None = None
        self._plateau_state: dict[str, Any] = {}
        self._losses: list[Tensor] = []
        self._outputs: list[tuple[Tensor, Tensor]] = []

    @abstractmethod
    def loss(self, logits: Tensor, y: Tensor) -> Tensor: ...

    @abstractmethod
    def score(self, outputs: list[tuple[Tensor, Tensor]]) -> Scores:
        """Validation scores from each batch's logits and targets."""

    def calibrate(self, outputs: list[tuple[Tensor, Tensor]]) -> dict[str, Any]:
        """Fields of the model card that are fitted to validation outputs."""
        return {}

    @property
    def merit(self) -> float:
        """The monitored validation score, signed so that more is better."""
        monitor = self.recipe.monitor
        if monitor not in self.val:
            choices = ", ".join(name for name in self.val if "." not in name)
            raise EcgzooError(
                f"the validation part gives no {monitor}; set model.monitor to one of {choices}"
            )
        return -self.val[monitor] if lower_is_better(monitor) else self.val[monitor]

    def configure_optimizers(self) -> OptimizerLRScheduler:
        recipe = self.recipe
        # With mixed precision, Lightning refuses to clip the gradients of a fused optimiser.
        clipped = self.trainer.gradient_clip_val and "mixed" in self.trainer.precision
        extra: dict[str, Any] = {"fused": self.trainer.precision != "16-mixed" and not clipped}
        if recipe.optimizer == "sgd":
            extra = {"momentum": recipe.momentum}
        weights = self.network if recipe.optimizer == "muon" else self.network.parameters()
        optimizer = OPTIMIZERS[recipe.optimizer](
            weights, lr=recipe.lr, weight_decay=recipe.weight_decay, **extra
        )
        if recipe.schedule == "plateau":
            # Stepped here, not by Lightning, whose step comes after the checkpoint is written.
            validations = -(-recipe.plateau_epochs // (self.trainer.check_val_every_n_epoch or 1))
            self._plateau = ReduceLROnPlateau(
                optimizer, "max", patience=validations - 1, threshold=0
            )
            self._plateau.load_state_dict(self._plateau.state_dict() | self._plateau_state)
        if recipe.schedule != "one_cycle":
            return optimizer
        steps = max(int(self.trainer.estimated_stepping_batches), 8)
        cycle = OneCycleLR(optimizer, recipe.lr, total_steps=steps, pct_start=0.2)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": cycle, "interval": "step"}}

    def on_train_epoch_start(self) -> None:
        # Each epoch has its own seed, so a resumed run draws what an unbroken one would.
        entropy = [self.corpus.sampling.seed, self.current_epoch, self.global_rank]
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))
        self.history.append({"epoch": self.current_epoch + 1})
        self._losses = []

    def training_step(self, batch: Batch, number: int) -> Tensor:
        x, y = batch["x"], batch["y"]
        if self.augment:
            with torch.autocast(self.device.type, enabled=False):
                x, y = self.augment(x, y)
        loss = self.loss(run_batch(self.network, x, batch.get("lengths")), y)
        self._losses.append(loss.detach())
        if number % STEPS_BETWEEN_CHECKS == 0:
            self._training_loss(self._losses[-STEPS_BETWEEN_CHECKS:])
        return loss

    def _training_loss(self, losses: list[Tensor]) -> float:
        return self._finite(float(self.trainer.strategy.reduce(torch.stack(losses).mean())))

    def _finite(self, loss: float) -> float:
        if not np.isfinite(loss):
            raise EcgzooError(
                f"the loss became {loss} in epoch {self.current_epoch + 1}, so the run was "
                "stopped; lower model.lr, or check the data for extreme values"
            )
        return loss

    def mean_loss(self, outputs: list[tuple[Tensor, Tensor]]) -> float:
        losses = [self.loss(logits, y).item() for logits, y in outputs]
        return float(np.average(losses, weights=[y.numel() for _, y in outputs]))

    def outputs(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Logits and targets of whole examples, on the CPU."""
        x = batch["x"].to(self.device)
        if self.corpus.input.dense:
            logits = scan(self.network, x[0])[None]
        else:
            lengths = batch["lengths"].to(self.device) if "lengths" in batch else None
            logits = run_batch(self.network, x, lengths)
        return logits.float().cpu(), batch["y"].cpu()

    def on_validation_epoch_start(self) -> None:
        self._outputs = []

    def validation_step(self, batch: Batch) -> None:
        self._outputs.append(self.outputs(batch))

    def on_validation_epoch_end(self) -> None:
        loss = self._finite(self.mean_loss(self._outputs))
        scores = flattened({"loss": loss, **self.score(self._outputs)})
        # Devices may round differently, and all processes must take the same decisions.
        self.val = self.trainer.strategy.broadcast(scores)
        if self._plateau:
            self._plateau.step(self.merit)
        shown = {name for name in self.val if "classes" not in name} | {self.recipe.monitor}
        self.history[-1] |= {f"val_{name}": v for name, v in self.val.items() if name in shown}

    def on_train_epoch_end(self) -> None:
        row = self.history[-1]
        row["train_loss"] = self._training_loss(self._losses)
        self.trainer.should_stop |= row["train_loss"] < self.recipe.loss_goal
        for logger in self.loggers:
            logger.log_metrics({f"{self.stage}{k}": v for k, v in row.items()}, self.global_step)
            logger.save()

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["history"] = self.history
        checkpoint["plateau"] = self._plateau.state_dict() if self._plateau else {}

    def on_load_checkpoint(self, checkpoint: Mapping[str, Any]) -> None:
        self.history, self._plateau_state = checkpoint["history"], checkpoint["plateau"]
