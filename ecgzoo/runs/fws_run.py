"""CNN-FWS's stages in a run folder: each has its own, and one that is finished is not run again."""

import json
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import torch
from omegaconf import DictConfig, OmegaConf

from ecgzoo.analysis.model import Model, load
from ecgzoo.atomic import write_json, write_text
from ecgzoo.console import say
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.splits import PARTS
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.classifier import Classifier, classification_scores
from ecgzoo.modules.fw_rfe import Elimination, FwRfe
from ecgzoo.modules.fws_stages import FwsStages
from ecgzoo.networks.base import Network
from ecgzoo.runs.defaults import merged
from ecgzoo.runs.files import CONFIG, ELIMINATION, RESULTS
from ecgzoo.runs.fitting import Fit, Fitter
from ecgzoo.runs.job import Job, is_main_process, override_key, plain
from ecgzoo.runs.plots import plot_elimination
from ecgzoo.runs.procedures import PROCEDURES, Procedure
from ecgzoo.scoring.flattening import flattened


def save_elimination(elimination: Elimination, name: str, folder: Path) -> None:
    """Write what FW-RFE kept, and the plot of its accuracies, into a run folder.

    Args:
        elimination: FW-RFE's result.
        name: The network's name in the plot.
        folder: The run folder.
    """
    write_json(folder / ELIMINATION, asdict(elimination))
    plot_elimination({name: elimination.accuracies}, folder / "plots/elimination.png")


@PROCEDURES.register("eliminate")
class FitAndEliminate(Procedure):
    """One network, and then FW-RFE on its features."""

    def run(self, module: EcgModule) -> tuple[Fit, dict[str, Any]]:
        job, model = self.job, self.job.config.model
        if not isinstance(module, Classifier) or not hasattr(module.network, "first_dense"):
            raise EcgzooError("model.eliminate needs cnn_a, cnn_b or cnn_c, and data with classes")
        data = self.fitter.data(model)
        callback = FwRfe(data.whole("train"), data.whole("val"), model.weight_decay)
        fit = self.fitter.fit(module, job.config, job.folder, self.stage, callbacks=[callback])
        if fit.trainer.is_global_zero and callback.elimination:
            save_elimination(callback.elimination, model.name, job.folder)
        return fit, {}


@PROCEDURES.register("branches")
class FitInStages(Procedure):
    """The three branches, their eliminations and the head; from trained weights, only the head."""

    def run(self, module: EcgModule) -> tuple[Fit, dict[str, Any]]:
        job, fitter, model = self.job, self.fitter, self.job.config.model
        stages = FwsStages(module, fitter.data(model))
        extra = {} if model.init else {"branches": self._join_branches(stages)}
        if model.init and is_main_process():
            say(
                f"only the head trains, with model.head.lr={model.head.lr} model.head.epochs="
                f"{model.head.epochs}; model.branches=null trains the branches too"
            )
        stages.network.to(fitter.hardware.device)
        features, mask = stages.features(), stages.network.head.mask
        config = _changed(
            job.config, model={"crop": None}, trainer={"max_epochs": model.head.epochs}
        )

        def fit_head(mask: torch.Tensor, name: str) -> Fit:
            torch.manual_seed(config.seed)
            head, folder = stages.head(mask, model.head.lr), job.folder / "stages" / name
            return fitter.fit(head, config, folder, f"{name}/", features)

        # The control: the same head on every feature shows what elimination is worth.
        control, fit = fit_head(torch.ones_like(mask), "concatenation"), fit_head(mask, "head")
        stages.finish(fit.module)
        corpus = fitter.corpus
        card = replace(module.to_model().card, **control.card)
        unmasked = Model(card, control.network, corpus.input)
        logits = unmasked.logits(features.x(number) for number in corpus.split["test"])
        scores = classification_scores(unmasked, logits, corpus)
        extra["concatenation"] = {"val": flattened(control.val).get(model.monitor), "test": scores}
        return replace(fit, network=stages.network.eval(), module=module), extra

    @classmethod
    def idle_settings(cls, config: DictConfig, corpus: Corpus) -> dict[str, str]:
        model = config.model
        if not model.init:
            return {}
        keys = ["branches", "crop", "augment", "new_head_factor"]
        if model.freeze not in ("body", True):
            keys.append("freeze")
        reason = "only the head of trained weights learns, unless model.branches=null"
        idle = {f"model.{key}": reason for key in keys}
        for key in ("lr", "epochs"):
            if model[key] != model.head[key]:
                idle[f"model.{key}"] = f"only the head learns, with model.head.{key}"
        if config.trainer.max_epochs != model.head.epochs:
            idle["trainer.max_epochs"] = "only the head learns, with model.head.epochs"
        return idle

    def closing_lines(self, results: dict[str, Any]) -> list[str]:
        return [f"accuracy without elimination {results['concatenation']['test']['accuracy']:.2%}"]

    def _join_branches(self, stages: FwsStages) -> dict[str, Any]:
        job, trained, described = self.job, {}, {}
        for letter, reused in job.config.model.branches.items():
            if reused:
                _check_branch(Path(reused), letter, job, self.fitter)
        for letter in stages.network.branches:
            folder = _finished_branch(letter, job, self.fitter, self.train_stage)
            branch = load(folder).network
            elimination = self._elimination(branch, folder, stages)
            trained[letter] = branch, elimination
            described[f"cnn_{letter}"] = {
                "features": len(elimination.kept),
                "kept": sum(elimination.kept),
                "parameters": sum(parameter.numel() for parameter in branch.parameters()),
                "test": json.loads((folder / RESULTS).read_bytes())["test"],
            }
        stages.join(trained)
        if is_main_process():
            curves = {f"cnn_{letter}": found.accuracies for letter, (_, found) in trained.items()}
            plot_elimination(curves, job.folder / "plots/elimination.png")
        return described

    def _elimination(self, branch: Network, folder: Path, stages: FwsStages) -> Elimination:
        if (folder / ELIMINATION).is_file():
            return Elimination(**json.loads((folder / ELIMINATION).read_bytes()))
        # Should processes differ here, wrapping the head for DDP gives all the first one's mask.
        say(f"eliminating features of {folder}")
        return stages.elimination(branch.to(self.fitter.hardware.device))


def _changed(config: DictConfig, **changes: Any) -> DictConfig:
    return merged(plain(config), changes)


def _finished_branch(
    letter: str, job: Job, fitter: Fitter, train_stage: Callable[..., Fit]
) -> Path:
    reused = job.config.model.branches.get(letter)
    if reused:
        return Path(reused)
    name = f"cnn_{letter}"
    folder = job.folder / "stages" / name
    if not (folder / RESULTS).exists():
        network = {"name": "branch_cnn", "design": letter}
        config = _changed(job.config, model={"name": name, "network": network, "eliminate": True})
        del config.model.branches, config.model.head
        joint_only = ("model.branches", "model.head", "model.network")
        overrides = [o for o in job.overrides if not override_key(o).startswith(joint_only)]
        overrides = [f"model={name}", *(o for o in overrides if override_key(o) != "model")]
        if is_main_process():
            write_text(folder / CONFIG, OmegaConf.to_yaml(config))
        stage = replace(job, config=config, folder=folder, overrides=tuple(overrides))
        train_stage(stage, fitter, stage=f"{name}/")
    return folder


def _check_branch(folder: Path, letter: str, job: Job, fitter: Fitter) -> None:
    """A branch from another split would have trained on this run's test records."""
    card, key = load(folder).card, f"model.branches.{letter}={folder}"
    if not (folder / RESULTS).is_file():
        raise EcgzooError(f"{key} has no {RESULTS}; give a finished run's folder")
    records = {part: [record.name for record in fitter.corpus.records_in(part)] for part in PARTS}
    same = {
        "network": card.architecture == {"name": "branch_cnn", "design": letter},
        "input": card.preprocessing == plain(job.config.model.input),
        "set of labels": tuple(card.labels) == fitter.corpus.labels,
        "split": json.loads((folder / RESULTS).read_bytes())["records"] == records,
    }
    for what, fits in same.items():
        if not fits:
            raise EcgzooError(
                f"{key} has another {what}; give a run of cnn_{letter} with this data and seed"
            )
