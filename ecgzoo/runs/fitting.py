"""One call of Lightning's `fit`, from the start or from a checkpoint."""

import logging
import pickle
import signal
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ProgressBar
from lightning.pytorch.loggers import Logger
from omegaconf import DictConfig

from ecgzoo.data.batches import Examples
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.datamodule import CorpusDataModule
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.callbacks import (
    AtomicCheckpoints,
    EpochLines,
    KeepBest,
    KeepSigterm,
    SaveLast,
    SeedEachEpoch,
)
from ecgzoo.networks.base import Network
from ecgzoo.runs.assembly import build_loading, build_module
from ecgzoo.runs.files import CHECKPOINT
from ecgzoo.runs.hardware.devices import Hardware
from ecgzoo.runs.job import plain
from ecgzoo.runs.targets import built, is_target
from ecgzoo.scoring.classification import Scores

# Lightning's advice on things that are meant: no workers on a CPU, the unused GPU of hardware=cpu.
UNWANTED_ADVICE = (
    ".*does not have many workers",
    "GPU available but not used",
    ".*LeafSpec.*",
    "The number of training batches",
    r"Found \d+ module\(s\) in eval mode",
)
# The keys of `trainer` whose members join a run's own, with the class that each must be.
ADDED_TO_OURS = {"callbacks": Callback, "logger": Logger, "plugins": object}


@dataclass(frozen=True)
class Fit:
    """A finished training.

    Attributes:
        network: With its best weights.
        history: A row of scores for each epoch.
        epoch: The one that was chosen; 0 for the starting weights.
        val: The chosen weights' validation scores.
        card: The fields of the card that were fitted on validation data.
        trainer: The Trainer that ran it.
        module: The `EcgModule` around `network`.
    """

    network: Network
    history: list[dict[str, float]]
    epoch: int
    val: Scores
    card: dict[str, Any]
    trainer: Trainer
    module: Any = None


@dataclass(frozen=True)
class Fitter:
    """Fits modules with what all stages of a job share: its data, devices and loggers."""

    corpus: Corpus
    hardware: Hardware
    loggers: list[Logger]

    def data(self, model: DictConfig, store: Examples | None = None) -> CorpusDataModule:
        """The corpus in the batches that a model's config asks for."""
        loading = build_loading(model, self.hardware.workers, self.hardware.pin_memory)
        return CorpusDataModule(self.corpus, loading, store)

    def fit(
        self,
        network: EcgModule | Network,
        config: DictConfig,
        folder: Path,
        stage: str = "",
        store: Examples | None = None,
        callbacks: Sequence[Callback] = (),
    ) -> Fit:
        """Train, or carry on from the checkpoint.

        Args:
            network: A module, or a bare network to train with the config's recipe.
            config: The whole config.
            folder: Where the checkpoint and the logs go.
            stage: The name of this stage, in a run of several.
            store: Examples to use in place of the corpus's own.
            callbacks: Further callbacks for the Trainer.
        """
        module, labels = network, self.corpus.labels
        if not isinstance(module, EcgModule):
            module = build_module(config.model, labels, labels.task, network)
        # Calibrating at each validation would be wasted on all epochs but the chosen one.
        module.stage, module.calibrates = stage, False
        data = self.data(config.model, store)
        best = KeepBest(config.model.patience)
        checkpoint = folder / CHECKPOINT
        first = [KeepSigterm(), SeedEachEpoch(config.seed), best]
        last: list[Callback] = [SaveLast(checkpoint), EpochLines()]
        trainer = self._trainer(config, folder, [*first, *callbacks], last)
        _fit(trainer, module.train(), data, checkpoint)
        # After training in another precision, the model is stored and scored in single.
        module.eval().to(trainer.strategy.root_device, torch.float32)
        with torch.no_grad():
            outputs = [module.outputs(batch) for batch in data.whole("val")]
        val = {"loss": module.mean_loss(outputs), **module.score(outputs)}
        fitted = module.calibrate(outputs)
        module.card_fields |= fitted
        epoch = best.epoch if best.weights else len(module.history)
        return Fit(module.network, module.history, epoch, val, fitted, trainer, module)

    def _trainer(
        self, config: DictConfig, folder: Path, first: list[Callback], last: list[Callback]
    ) -> Trainer:
        for name in ("lightning.pytorch", "lightning.fabric"):
            logging.getLogger(name).setLevel(logging.WARNING)
        for advice in UNWANTED_ADVICE:
            warnings.filterwarnings("ignore", advice)
        # The last epoch must validate, or what it learnt could not be chosen.
        epochs, given = config.trainer.max_epochs, trainer_settings(config)
        every = max(n for n in range(1, config.model.validate_every + 1) if epochs % n == 0)
        added = {key: given.pop(key) for key in ADDED_TO_OURS}
        logs_nothing = plain(config.trainer).get("logger") is False
        arguments: dict[str, Any] = {
            "logger": False if logs_nothing else [*self.loggers, *added["logger"]],
            "callbacks": [*first, *added["callbacks"], *last],
            "default_root_dir": folder,
            "check_val_every_n_epoch": every,
            "num_sanity_val_steps": 0,
            "enable_progress_bar": any(isinstance(c, ProgressBar) for c in added["callbacks"]),
            "enable_model_summary": False,
            "enable_autolog_hparams": False,
            "use_distributed_sampler": False,
        }
        arguments |= self.hardware.trainer_arguments
        arguments["plugins"] = [*arguments["plugins"], AtomicCheckpoints(), *added["plugins"]]
        try:
            return Trainer(**arguments | given)
        except Exception as error:  # Lightning refuses settings with errors of many kinds
            raise EcgzooError(f"check trainer.* and hardware.*: {error}") from error


def trainer_settings(config: DictConfig) -> dict[str, Any]:
    """`config.trainer` with its objects made, and with lists of what is added to a run's own."""
    given = plain(config.trainer)
    for key in ADDED_TO_OURS:
        value = given.get(key)
        if isinstance(value, Mapping) and not is_target(value):
            value = list(value.values())  # Named, so that the command line can change one.
        members = value if isinstance(value, list) else [value]
        given[key] = [member for member in members if member not in (None, True, False)]
    given = {key: built(f"trainer.{key}", value) for key, value in given.items()}
    for key, kind in ADDED_TO_OURS.items():
        if not all(isinstance(member, kind) for member in given[key]):
            raise EcgzooError(
                f"trainer.{key} must list Lightning {kind.__name__}s, as in [{{_target_: CLASS}}]"
            )
    return given


def _fit(trainer: Trainer, module: EcgModule, data: CorpusDataModule, checkpoint: Path) -> None:
    if checkpoint.exists():
        _check_checkpoint(checkpoint)
    # Weight decay drives dead units into subnormal numbers, which slow a CPU many times over.
    torch.set_flush_denormal(True)
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        resumed = checkpoint if checkpoint.exists() else None
        trainer.fit(module, data, ckpt_path=resumed, weights_only=True)
    except SystemExit as stop:
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        # Lightning turns Ctrl-C into an exit with status 1, and ignores it from then on.
        signal.signal(signal.SIGINT, on_ctrl_c)
        raise KeyboardInterrupt from None
    finally:
        torch.set_flush_denormal(False)


def _check_checkpoint(path: Path) -> None:
    try:
        torch.load(path, map_location="cpu", weights_only=True)
    except (RuntimeError, OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
        raise EcgzooError(
            f"{path}: damaged, or holds more than tensors and numbers; delete it to train this "
            "stage from the start"
        ) from error
