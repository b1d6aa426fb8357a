"""The callbacks of a run, which guarantee what Lightning's own do not."""

import io
import signal
import sys
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins.io import TorchCheckpointIO
from lightning.pytorch.trainer.states import TrainerFn
from rich.console import Console
from rich.progress import Progress
from torch import Tensor

from ecgzoo.atomic import atomic_file
from ecgzoo.console import SECONDS_BETWEEN_LOG_LINES, say
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.outputs import batches_of, validation_loader_of
from ecgzoo.modules.provenance import plain_data
from ecgzoo.networks.compiled import with_names_of
from ecgzoo.pretrained.inference import evaluating

SECONDS_BETWEEN_STEP_LINES = 3 * SECONDS_BETWEEN_LOG_LINES  # our choice, to keep a log short


class KeepBest(Callback):
    """Ends training with the weights that validated best; stops after `patience` epochs of no gain.

    `ModelCheckpoint` and `EarlyStopping` would keep the best weights in a second file, which a kill
    can leave out of step with the last, and would train on when a stopped run is resumed.

    Args:
        patience: Epochs without gain before stopping; None never stops early.
        rival_on: Validation batches on which the starting weights compete too, as epoch 0. By
            default they do so on the fit's own, if they were trained for all of the labels.
    """

    def __init__(self, patience: int | None = None, rival_on: Iterable[Any] | None = None) -> None:
        self.patience, self.rival_on = patience, rival_on
        self.best_score = float("-inf")
        self.epoch = 0
        self.stopped = False
        self.weights: dict[str, Tensor] = {}
        self.card: dict[str, Any] = {}

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, EcgModule)
        whole = trainer.enable_validation and not module.validates_in_part
        competes = self.rival_on is not None or module.knows_labels
        if not competes or trainer.global_step or not whole:
            return
        batches = self.rival_on
        if batches is None:
            batches = batches_of(validation_loader_of(trainer))
        with torch.no_grad(), evaluating(module):
            outputs = [module.outputs(batch) for batch in batches]
            module.val = module.scores_of(outputs, module.score)
        if module.calibrates:
            module.card_fields |= module.calibrate(outputs)
        self.keep(module, module.monitored_score, 0)

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, EcgModule)
        if trainer.sanity_checking or trainer.state.fn != TrainerFn.FITTING or not module.val:
            return
        epoch = trainer.current_epoch + 1
        # Without early stopping a tie goes to the later epoch, which has learnt more.
        score = module.monitored_score
        if score > self.best_score or (score == self.best_score and not self.patience):
            self.keep(module, score, epoch)
        self.stopped = bool(self.patience and epoch - self.epoch >= self.patience)
        trainer.should_stop |= self.stopped

    def keep(self, module: EcgModule, score: float, epoch: int) -> None:
        """Take the module's present weights as the ones to beat.

        Args:
            module: The module in training.
            score: Its present validation score.
            epoch: The epoch that reached it.
        """
        self.best_score, self.epoch, self.card = score, epoch, plain_data(module.card_fields)
        self.weights = {k: v.cpu().clone() for k, v in module.network.state_dict().items()}

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        trainer.should_stop |= self.stopped

    def on_fit_end(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, EcgModule)
        if self.weights:
            module.network.load_state_dict(with_names_of(module.network, self.weights))
            module.card_fields |= self.card

    def state_dict(self) -> dict[str, Any]:
        state = {key: getattr(self, key) for key in ("epoch", "stopped", "weights", "card")}
        return state | {"merit": self.best_score}  # The name that stored checkpoints have for it.

    def load_state_dict(self, state: dict[str, Any]) -> None:
        vars(self).update({key: value for key, value in state.items() if key != "merit"})
        self.best_score = state["merit"]


class SeedEachEpoch(Callback):
    """Seeds each epoch apart, so that a resumed run draws what an unbroken one would.

    Args:
        seed: The run's seed.
    """

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        entropy = [self.seed, trainer.current_epoch, trainer.global_rank]
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))


class AtomicCheckpoints(TorchCheckpointIO):
    """Writes a checkpoint whole or not at all, so a kill or a full disk spares the old one."""

    def save_checkpoint(self, checkpoint: Any, path: Any, storage_options: Any = None) -> None:
        content = io.BytesIO()  # Writing for itself, PyTorch would hide the cause of a failure.
        torch.save(checkpoint, content)
        with atomic_file(Path(path)) as scratch:
            scratch.write_bytes(content.getbuffer())

    def load_checkpoint(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        checkpoint = super().load_checkpoint(*arguments, **options)
        if "EcgData" in checkpoint:  # Lightning files its state under the name that its class had.
            checkpoint["CorpusDataModule"] = checkpoint.pop("EcgData")
        return checkpoint


class SaveLast(Checkpoint):
    """After every epoch, replaces the one checkpoint that a run resumes from.

    `ModelCheckpoint` passes over epochs without validation, and does not check the processes.

    Args:
        path: The checkpoint file.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        trainer.save_checkpoint(self.path, weights_only=False)

    def on_save_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint["processes"] = trainer.world_size

    def on_load_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        processes = checkpoint.get("processes", 1)
        if processes != trainer.world_size:
            raise EcgzooError(
                f"{self.path}: its batches and schedule are those of {processes} process(es), not "
                f"{trainer.world_size}; resume it on as many devices"
            )


class KeepSigterm(Callback):
    """Takes SIGTERM back from Lightning, whose handler ends with status 0, or under DDP hangs."""

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.handler = signal.getsignal(signal.SIGTERM)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        if self.handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self.handler)


class EpochLines(Checkpoint):
    """Logs one row and prints one line for each epoch, with a progress bar on a terminal.

    It is a `Checkpoint` only so that Lightning calls it after the module has scored the epoch.
    """

    bar: Progress | None = None

    def setup(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        assert isinstance(module, EcgModule)
        module.writes_logs = False

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.started = self.reported = time.monotonic()
        self.title = f"epoch {trainer.current_epoch + 1}/{trainer.max_epochs}"
        shown = trainer.is_global_zero and sys.stderr.isatty()
        self.bar = Progress(console=Console(stderr=True), transient=True) if shown else None
        if self.bar:
            self.task = self.bar.add_task(self.title, total=trainer.num_training_batches)
            self.bar.start()

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, loss: Any, batch: Any, number: int
    ) -> None:
        if self.bar:
            self.bar.advance(self.task)
        elif time.monotonic() - self.reported > SECONDS_BETWEEN_STEP_LINES:
            self.reported = time.monotonic()
            if trainer.is_global_zero:
                say(f"{self.title}: step {number + 1:,} of {trainer.num_training_batches:,}")

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, EcgModule)
        self._close_bar()
        row = module.history[-1]
        for logger in trainer.loggers:
            scores = {f"{module.stage}{name}": value for name, value in row.items()}
            logger.log_metrics(scores, trainer.global_step)
            logger.save()
        if trainer.is_global_zero:
            keys = ("train_loss", "val_loss", f"val_{module.recipe.monitor}")
            shown = "  ".join(f"{key} {row[key]:.4f}" for key in dict.fromkeys(keys) if key in row)
            say(f"{module.stage}{self.title}  {shown}  {time.monotonic() - self.started:.1f} s")

    def on_exception(self, trainer: Trainer, module: LightningModule, error: BaseException) -> None:
        self._close_bar()

    def _close_bar(self) -> None:
        if self.bar:
            self.bar.stop()
