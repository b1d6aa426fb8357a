"""One call of Lightning's `fit`, from the start or from a checkpoint."""

import logging
import pickle
import signal
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.loggers import Logger
from omegaconf import DictConfig

from ecgzoo.data.augmentation import AUGMENTATIONS
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.datamodule import EcgData, Loading
from ecgzoo.data.store import Store
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.callbacks import (
    AtomicCheckpoints,
    EpochLines,
    KeepBest,
    KeepSigterm,
    SaveLast,
)
from ecgzoo.modules.classifier import Classifier
from ecgzoo.modules.detector import Detector
from ecgzoo.modules.learner import Learner
from ecgzoo.modules.metrics import Scores
from ecgzoo.networks.base import Network
from ecgzoo.runs.assembly import build_recipe
from ecgzoo.runs.hardware.devices import Hardware
from ecgzoo.runs.job import CHECKPOINT, plain

# Lightning's advice on things that are meant: no workers on a CPU, the unused GPU of hardware=cpu.
UNWANTED_ADVICE = (".*does not have many workers", "GPU available but not used", ".*LeafSpec.*")


@dataclass(frozen=True)
class Fit:
    """The network has its best weights. `card` holds the fields fitted on validation data."""

    network: Network
    history: list[dict[str, float]]
    epoch: int
    val: Scores
    card: dict[str, Any]
    trainer: Trainer


@dataclass(frozen=True)
class Bench:
    """What all stages of a job share."""

    corpus: Corpus
    hardware: Hardware
    loggers: list[Logger]

    def data(self, model: DictConfig, store: Store | None = None) -> EcgData:
        hardware = self.hardware
        loading = Loading(
            model.batch_size, model.crop, model.coverage, hardware.workers, hardware.pin_memory
        )
        return EcgData(self.corpus, loading, store)

    def fit(
        self,
        network: Network,
        config: DictConfig,
        folder: Path,
        stage: str = "",
        store: Store | None = None,
        callbacks: Sequence[Callback] = (),
    ) -> Fit:
        model, corpus = config.model, self.corpus
        augment = None
        if model.augment:
            augment = AUGMENTATIONS.build(plain(model.augment), corpus.input.fs, corpus.labels)
        kind = Detector if corpus.input.task == "detection" else Classifier
        learner: Learner = kind(network.train(), corpus, build_recipe(model), augment, stage)
        data, best = self.data(model, store), KeepBest(model.patience)
        checkpoint = folder / CHECKPOINT
        callbacks = [KeepSigterm(), best, *callbacks, SaveLast(checkpoint), EpochLines()]
        trainer = self._trainer(config, callbacks)
        if checkpoint.exists():
            _check_checkpoint(checkpoint)
        # Weight decay drives dead units into subnormal numbers, which slow a CPU many times over.
        torch.set_flush_denormal(True)
        on_ctrl_c = signal.getsignal(signal.SIGINT)
        try:
            resumed = checkpoint if checkpoint.exists() else None
            trainer.fit(learner, data, ckpt_path=resumed, weights_only=True)
        except SystemExit as stop:
            if not isinstance(stop.__context__, KeyboardInterrupt):
                raise
            # Lightning turns Ctrl-C into an exit with status 1, and ignores it from then on.
            signal.signal(signal.SIGINT, on_ctrl_c)
            raise KeyboardInterrupt from None
        finally:
            torch.set_flush_denormal(False)
        learner.eval().to(trainer.strategy.root_device)
        with torch.no_grad():
            outputs = [learner.outputs(batch) for batch in data.whole("val")]
        val = {"loss": learner.mean_loss(outputs), **learner.score(outputs)}
        return Fit(network, learner.history, best.epoch, val, learner.calibrate(outputs), trainer)

    def _trainer(self, config: DictConfig, callbacks: list[Callback]) -> Trainer:
        for name in ("lightning.pytorch", "lightning.fabric"):
            logging.getLogger(name).setLevel(logging.WARNING)
        for advice in UNWANTED_ADVICE:
            warnings.filterwarnings("ignore", advice)
        # The last epoch must validate, or what it learnt could not be chosen.
        epochs = config.trainer.max_epochs
        every = max(n for n in range(1, config.model.validate_every + 1) if epochs % n == 0)
        arguments: dict[str, Any] = {
            "logger": self.loggers,
            "callbacks": callbacks,
            "check_val_every_n_epoch": every,
            "num_sanity_val_steps": 0,
            "log_every_n_steps": 0,
            "enable_progress_bar": False,
            "enable_model_summary": False,
            "use_distributed_sampler": False,
        }
        arguments |= self.hardware.trainer_arguments
        arguments["plugins"] = [*arguments["plugins"], AtomicCheckpoints()]
        try:
            return Trainer(**arguments | plain(config.trainer))
        except Exception as error:  # Lightning refuses settings with errors of many kinds
            raise EcgzooError(f"check trainer.* and hardware.*: {error}") from error


def _check_checkpoint(path: Path) -> None:
    try:
        torch.load(path, map_location="cpu", weights_only=True)
    except (RuntimeError, OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
        raise EcgzooError(
            f"{path}: damaged, or holds more than tensors and numbers; delete it to train this "
            "stage from the start"
        ) from error
