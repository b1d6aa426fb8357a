"""Keep the best epoch, keep the last one on disk, and show progress."""

import io
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins.io import TorchCheckpointIO
from rich.console import Console
from rich.progress import Progress
from torch import Tensor

from ecgzoo.atomic import atomic_file
from ecgzoo.console import SECONDS_BETWEEN_LOG_LINES, say
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.learner import Learner


class KeepBest(Callback):
    """Ends training with the weights that validated best; stops after `patience` without gain."""

    def __init__(self, patience: int | None = None) -> None:
        self.patience = patience
        self.merit, self.epoch, self.stopped = float("-inf"), 0, False
        self.weights: dict[str, Tensor] = {}

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, Learner)
        epoch = trainer.current_epoch + 1
        # Without early stopping a tie goes to the later epoch, which has learnt more.
        if module.merit > self.merit or (module.merit == self.merit and not self.patience):
            self.merit, self.epoch = module.merit, epoch
            self.weights = {k: v.cpu().clone() for k, v in module.network.state_dict().items()}
        self.stopped = bool(self.patience and epoch - self.epoch >= self.patience)
        trainer.should_stop |= self.stopped

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        trainer.should_stop |= self.stopped

    def on_fit_end(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, Learner)
        if self.weights:
            module.network.load_state_dict(self.weights)

    def state_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("merit", "epoch", "stopped", "weights")}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


class AtomicCheckpoints(TorchCheckpointIO):
    """A kill, a power cut or a full disk leaves the checkpoint before."""

    def save_checkpoint(self, checkpoint: Any, path: Any, storage_options: Any = None) -> None:
        content = io.BytesIO()  # Writing for itself, PyTorch would hide the cause of a failure.
        torch.save(checkpoint, content)
        with atomic_file(Path(path)) as scratch:
            scratch.write_bytes(content.getbuffer())


class SaveLast(Checkpoint):
    """After every epoch, replaces the one checkpoint that a run resumes from."""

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
        if (processes := checkpoint.get("processes", 1)) != trainer.world_size:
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
    """A line for each epoch, under a bar on a terminal.

    A `Checkpoint` only so that Lightning calls it after the module has closed the epoch's row.
    """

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
        elif time.monotonic() - self.reported > 3 * SECONDS_BETWEEN_LOG_LINES:
            self.reported = time.monotonic()
            if trainer.is_global_zero:
                say(f"{self.title}: step {number + 1:,} of {trainer.num_training_batches:,}")

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, Learner)
        self._close_bar()
        if trainer.is_global_zero:
            row, keys = (
                module.history[-1],
                ("train_loss", "val_loss", f"val_{module.recipe.monitor}"),
            )
            shown = "  ".join(f"{key} {row[key]:.4f}" for key in dict.fromkeys(keys) if key in row)
            say(f"{module.stage}{self.title}  {shown}  {time.monotonic() - self.started:.1f} s")

    def on_exception(self, trainer: Trainer, module: LightningModule, error: BaseException) -> None:
        self._close_bar()

    def _close_bar(self) -> None:
        if bar := getattr(self, "bar", None):
            bar.stop()
