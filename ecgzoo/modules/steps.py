"""Lightning's steps, the same for every task. Scores come from the batches that were seen."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from lightning import Trainer
from lightning.pytorch.callbacks import LearningRateFinder
from lightning.pytorch.trainer.states import TrainerFn
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn
from torch.optim.lr_scheduler import ReduceLROnPlateau

from ecgzoo.data.augmentation import Augmentation, single_precision
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.outputs import Output, as_batch, from_all_processes, targets_of
from ecgzoo.modules.recipe import build_optimizer, build_schedule, refuse_if_lost
from ecgzoo.modules.task import Task
from ecgzoo.networks.compiled import with_names_of, with_uncompiled_names
from ecgzoo.networks.resnet1d import members_apart
from ecgzoo.pretrained.inference import run_batch, scan_batch
from ecgzoo.scoring.classification import Scores
from ecgzoo.scoring.direction import lower_is_better
from ecgzoo.scoring.flattening import flattened

# Reading the loss waits for the device, so it is not done at every step.
STEPS_BETWEEN_CHECKS = 25  # our choice
CRITERION_PREFIX = "criterion."  # how the names of a loss's weights start


class Steps(Task):
    """Training, validation and testing. It logs `train_loss`, `val_NAME` and `test_NAME`.

    Attributes:
        history: A row of scores for each epoch.
        val: The latest validation's scores, under dotted names.
        calibrates: Whether each validation of a fit also fits the card's thresholds.
        criterion: The recipe's loss if it is an `nn.Module`, so that it follows `to` and is saved.
        writes_logs: Whether scores go to the loggers as well as to the callbacks.
    """

    def __init__(self) -> None:
        super().__init__()
        self.augment: Augmentation | None = None
        self.history: list[dict[str, float]] = []
        self.val: dict[str, float] = {}
        self.calibrates = self.writes_logs = True
        self.criterion: nn.Module | None = None
        self._plateau: ReduceLROnPlateau | None = None
        self._plateau_state: dict[str, Any] = {}
        self._losses: list[Tensor] = []
        self._began_with_lr_finder = False
        self._outputs: dict[int, list[Output]] = defaultdict(list)

    def setup(self, stage: str) -> None:
        self._began_with_lr_finder = self._has_lr_finder()

    def _has_lr_finder(self) -> bool:
        callbacks = self.trainer.callbacks  # type: ignore[attr-defined]
        return any(isinstance(each, LearningRateFinder) for each in callbacks)

    def forward(self, x: Tensor, lengths: Tensor | None = None) -> Tensor:
        """The network's logits: batch x labels, or batch x labels x steps for a dense input.

        Args:
            x: Prepared examples, batch x `input.shape`, padded on the right.
            lengths: Each example's own length, for inputs whose examples differ in it.
        """
        x = x.to(self.dtype)
        if self.input and self.input.dense and not self.training and hasattr(self.network, "chunk"):
            return scan_batch(self.network, x, self.input.samples_per_target)
        return run_batch(self.network, x, lengths)

    def batch_loss(self, logits: Tensor, y: Tensor) -> Tensor:
        """The recipe's loss if it is a function, and otherwise the task's."""
        own = self.recipe.loss
        if not callable(own):
            refuse_if_lost("loss", own)
            return self.loss(logits, y)
        logits = logits.float()
        if self.criterion is not None:
            # Validation keeps its outputs on the CPU, in single precision.
            weights = (w for w in self.criterion.state_dict().values() if w.is_floating_point())
            logits = logits.to(next(weights, logits))
        return own(logits, y.to(logits) if y.shape == logits.shape else y.to(logits.device))

    def configure_optimizers(self) -> OptimizerLRScheduler:
        """The recipe's optimiser and schedule."""
        # The learning-rate finder leaves its choice in the hyperparameters.
        recipe = self.recipe = replace(self.recipe, lr=self.hparams["lr"])
        optimizer = build_optimizer(recipe, self.network, self.trainer)
        if self.criterion is not None:
            learnt = [weights for weights in self.criterion.parameters() if weights.requires_grad]
            optimizer.param_groups[0]["params"] += learnt
        schedule: Any = build_schedule(recipe, optimizer, self.trainer)
        self._plateau = None
        if recipe.schedule == "plateau":
            epochs_apart = self.trainer.check_val_every_n_epoch or 1
            validations = math.ceil(recipe.plateau_epochs / epochs_apart)
            self._plateau = ReduceLROnPlateau(
                optimizer, "max", patience=validations - 1, threshold=0
            )
        elif schedule and isinstance(schedule["scheduler"], ReduceLROnPlateau):
            self._plateau, schedule = schedule["scheduler"], None
            falls = lower_is_better(recipe.monitor)
            direction = {"mode": "min" if falls else "max", "best": np.inf if falls else -np.inf}
            self._plateau_state = direction | self._plateau_state
        if self._plateau:
            # Stepped here, not by Lightning, whose step comes after the checkpoint is written.
            self._plateau.load_state_dict(self._plateau.state_dict() | self._plateau_state)
        return {"optimizer": optimizer, "lr_scheduler": schedule} if schedule else optimizer

    def on_train_epoch_start(self) -> None:
        self.history.append({"epoch": self.current_epoch + 1})
        self._losses = []

    def training_step(self, batch: Any, batch_idx: int = 0) -> Tensor:
        """The loss of an augmented batch: a dictionary, `(x, y)` or `(x, y, lengths)`."""
        batch = as_batch(batch)
        if self.augment and "y" in batch:
            with single_precision(self.device):
                batch["x"], batch["y"] = self.augment(batch["x"].float(), batch["y"])
        with members_apart(self.network):
            loss = self.batch_loss(*self._logits_and_targets(batch))
        if not self._has_trainer():  # Someone is calling it by hand.
            return loss
        self._losses.append(loss.detach())
        if batch_idx % STEPS_BETWEEN_CHECKS == 0:
            self._training_loss(self._losses[-STEPS_BETWEEN_CHECKS:])
        if self.writes_logs:
            self.log("train_loss_step", loss, prog_bar=True)
        return loss

    def _has_trainer(self) -> bool:
        try:
            return isinstance(self.trainer, Trainer)
        except RuntimeError:
            return False

    def on_train_epoch_end(self) -> None:
        if not self._losses:  # It resumed from the epoch's last step.
            return
        loss = self.history[-1]["train_loss"] = self._training_loss(self._losses)
        self._log({"train_loss": loss})
        self.trainer.should_stop |= loss < self.recipe.loss_goal

    def _logits_and_targets(self, batch: Any) -> tuple[Tensor, Tensor]:
        batch = as_batch(batch)
        logits, y = self(batch["x"], batch.get("lengths")), targets_of(batch)
        if logits.ndim == 3 and abs(logits.shape[-1] - y.shape[-1]) == 1:
            # An example may end within a step, which one of them then leaves out.
            steps = min(logits.shape[-1], y.shape[-1])
            logits, y = logits[..., :steps], y[..., :steps]
        return logits, y if y.is_floating_point() else y.long()

    def _training_loss(self, losses: list[Tensor]) -> float:
        return self._checked_loss(float(self.trainer.strategy.reduce(torch.stack(losses).mean())))

    def _checked_loss(self, loss: float) -> float:
        # The learning-rate finder means to go too far, and stops by itself. While it searches, it
        # takes the trainer's callbacks away, itself among them.
        finding = self._began_with_lr_finder and not self._has_lr_finder()
        if not np.isfinite(loss) and not finding:
            raise EcgzooError(
                f"the loss became {loss} in epoch {self.current_epoch + 1}, so the run was "
                "stopped; lower model.lr, or check the data for extreme values"
            )
        return loss

    def outputs(self, batch: Any) -> Output:
        """Logits and targets of a batch of whole examples, on the CPU."""
        batch = self.transfer_batch_to_device(as_batch(batch), self.device, 0)
        logits, y = self._logits_and_targets(batch)
        places = (batch[key].cpu() if key in batch else None for key in ("example", "record"))
        y = y.float() if y.is_floating_point() else y
        return Output(logits.float().cpu(), y.cpu(), *places)

    def mean_loss(self, outputs: Sequence[Output]) -> float:
        """The loss of each batch, weighted by its number of targets."""
        losses = [self.batch_loss(logits, y).item() for logits, y in outputs]
        return float(np.average(losses, weights=[y.numel() for _, y in outputs]))

    def on_validation_epoch_start(self) -> None:
        self._outputs.clear()

    def on_test_epoch_start(self) -> None:
        self._outputs.clear()

    def validation_step(self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0) -> None:
        """Keep a batch's logits and targets, to be scored with the others at the epoch's end.

        Args:
            batch: Examples and targets, as `{"x", "y"}` or `(x, y)`.
            batch_idx: Lightning's number of the batch.
            dataloader_idx: Lightning's number of the loader.
        """
        self._outputs[dataloader_idx].append(self.outputs(batch))

    def test_step(self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0) -> None:
        """As `validation_step`.

        Args:
            batch: Examples and targets, as `{"x", "y"}` or `(x, y)`.
            batch_idx: Lightning's number of the batch.
            dataloader_idx: Lightning's number of the loader.
        """
        self._outputs[dataloader_idx].append(self.outputs(batch))

    def on_validation_epoch_end(self) -> None:
        if not self._outputs:  # It resumed from the end of a validation.
            return
        outputs, self.val = self._scored("val", self.trainer.val_dataloaders, self.score)
        if self.trainer.sanity_checking or self.trainer.state.fn != TrainerFn.FITTING:
            return
        self._checked_loss(self.val.get("loss", np.nan))
        if self._plateau:
            sign = 1 if self._plateau.mode == "max" else -1
            self._plateau.step(sign * self.monitored_score)
        if self.calibrates:
            self.card_fields |= self.calibrate(outputs)
        if self.history:
            self.history[-1] |= self._shown("val", self.val)

    def on_test_epoch_end(self) -> None:
        self._scored("test", self.trainer.test_dataloaders, self.score_test)

    def _scored(
        self, part: str, loaders: Any, score: Callable[[Sequence[Output]], Scores]
    ) -> tuple[list[Output], dict[str, float]]:
        """Log each loader's scores, and give the first one's outputs and scores."""
        loaders = list(loaders.values()) if isinstance(loaders, Mapping) else loaders
        results = []
        for number, own in sorted(self._outputs.items()):
            several = isinstance(loaders, list | tuple) and number < len(loaders)
            outputs = from_all_processes(own, loaders[number] if several else loaders)
            scores = self.scores_of(outputs, score)
            ending = f"/dataloader_idx_{number}" if number else ""
            self._log({name + ending: v for name, v in self._shown(part, scores).items()})
            results.append((outputs, scores))
        self._outputs.clear()
        return results[0] if results else ([], {})

    def scores_of(
        self, outputs: Sequence[Output], score: Callable[[Sequence[Output]], Scores]
    ) -> dict[str, float]:
        """The loss and `score`'s numbers under dotted names, the same in every process."""
        scores = flattened({"loss": self.mean_loss(outputs), **score(outputs)})
        # Devices may round differently, and all processes must take the same decisions.
        return self.trainer.strategy.broadcast(scores)

    def _shown(self, part: str, scores: Mapping[str, float]) -> dict[str, float]:
        wanted = (name for name in scores if "classes" not in name or name == self.recipe.monitor)
        return {f"{part}_{name}": scores[name] for name in wanted}

    def _log(self, scores: Mapping[str, float]) -> None:
        on_bar = ("train_loss", "val_loss", f"val_{self.recipe.monitor}")
        once: dict[str, Any] = {"sync_dist": True, "add_dataloader_idx": False}
        for name, value in scores.items():
            self.log(name, float(value), prog_bar=name in on_bar, logger=self.writes_logs, **once)

    @property
    def validates_in_part(self) -> bool:
        """Whether the trainer limits validation to some of its batches."""
        limit = self.trainer.limit_val_batches
        return isinstance(limit, int) or limit < 1

    @property
    def monitored_score(self) -> float:
        """The monitored validation score, signed so that more is better."""
        monitor = self.recipe.monitor
        if monitor not in self.val and self.validates_in_part:
            monitor = "loss"  # A batch or two may lack the classes that a score needs.
        if monitor not in self.val:
            choices = ", ".join(name for name in self.val if "classes." not in name)
            raise EcgzooError(
                f"the validation part gives no {monitor}; set model.monitor to one of {choices}"
            )
        return -self.val[monitor] if lower_is_better(monitor) else self.val[monitor]

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["state_dict"] = with_uncompiled_names(checkpoint["state_dict"])
        checkpoint["history"] = self.history
        checkpoint["plateau"] = self._plateau.state_dict() if self._plateau else {}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history, self._plateau_state = checkpoint["history"], checkpoint["plateau"]
        # A loss is given anew on loading, so the checkpoint has only what that one has learnt.
        weights = with_names_of(self, checkpoint["state_dict"])
        parameters = dict(self.named_parameters())
        kept = {
            k: v
            for k, v in weights.items()
            if not k.startswith(CRITERION_PREFIX) or k in parameters
        }
        given = {k: v for k, v in self.state_dict().items() if k.startswith(CRITERION_PREFIX)}
        checkpoint["state_dict"] = given | kept
