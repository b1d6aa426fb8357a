"""CNN-FWS in one job: three networks trained apart, three eliminations, and the joint head."""

import json
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from omegaconf import DictConfig, OmegaConf

from ecgzoo.analysis.model import Model, load
from ecgzoo.atomic import write_json, write_text
from ecgzoo.console import progress, say
from ecgzoo.data.batches import in_order
from ecgzoo.data.splits import PARTS
from ecgzoo.data.store import Example, Store, write_store
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.fw_rfe import Elimination, FwRfe
from ecgzoo.networks.base import Network
from ecgzoo.networks.cnn_fws import CnnFws, MaskedHead
from ecgzoo.report.training_plots import plot_elimination
from ecgzoo.runs.cards import card_for
from ecgzoo.runs.fitting import Bench, Fit
from ecgzoo.runs.hardware.ranks import first_rank_first
from ecgzoo.runs.job import CONFIG, ELIMINATION, RESULTS, Job, is_main_process, override_key, plain
from ecgzoo.runs.testing import classification_scores
from ecgzoo.scoring.flattening import flattened


def save_elimination(elimination: Elimination, name: str, folder: Path) -> None:
    write_json(folder / ELIMINATION, asdict(elimination))
    plot_elimination({name: elimination.accuracies}, folder / "plots/elimination.png")


def fit_fws(
    network: Network, job: Job, bench: Bench, pretrained: bool, train_stage: Callable[..., Fit]
) -> tuple[Fit, dict[str, Any]]:
    """Each stage has a folder, and one that is finished is not run again.

    With `pretrained` branches only the head is trained.
    """
    assert isinstance(network, CnnFws)
    extra: dict[str, Any] = {}
    if not pretrained:
        for letter, reused in job.config.model.branches.items():
            if reused:
                _check_branch(Path(reused), letter, job, bench)
        masks, curves, extra["branches"] = [], {}, {}
        for letter, extractor in network.branches.items():
            folder = _finished_branch(letter, job, bench, train_stage)
            branch = load(folder).network
            extractor.load_state_dict(branch.get_submodule("features").state_dict())
            elimination = _elimination(branch, folder, job.config.model, bench)
            masks += elimination.kept
            curves[f"cnn_{letter}"] = elimination.accuracies
            extra["branches"][f"cnn_{letter}"] = {
                "features": len(elimination.kept),
                "kept": sum(elimination.kept),
                "parameters": sum(parameter.numel() for parameter in branch.parameters()),
                "test": json.loads((folder / RESULTS).read_text())["test"],
            }
        network.head.mask.copy_(torch.tensor(masks))
        if is_main_process():
            plot_elimination(curves, job.folder / "plots/elimination.png")

    features = _cached_features(network, job, bench)
    config = _changed(
        job.config,
        model={"lr": job.config.model.head.lr, "augment": None, "crop": None},
        trainer={"max_epochs": job.config.model.head.epochs},
    )

    def fit_head(mask: torch.Tensor, name: str) -> Fit:
        torch.manual_seed(config.seed)
        head = MaskedHead(mask.cpu().clone(), len(bench.corpus.labels))
        return bench.fit(head, config, job.folder / "stages" / name, f"{name}/", features)

    # The control: the same head on every feature shows what elimination is worth.
    control = fit_head(torch.ones_like(network.head.mask), "concatenation")
    fit = fit_head(network.head.mask, "head")
    network.head.load_state_dict(fit.network.state_dict())
    corpus = bench.corpus
    unmasked = Model(card_for(job, corpus, control, None), control.network, corpus.input)
    logits = unmasked.logits(features.x(number) for number in corpus.split["test"])
    scores = classification_scores(unmasked, logits, corpus)
    extra["concatenation"] = {"val": flattened(control.val)[config.model.monitor], "test": scores}
    return replace(fit, network=network.eval()), extra


def _changed(config: DictConfig, **changes: Any) -> DictConfig:
    merged = OmegaConf.merge(plain(config), changes)
    assert isinstance(merged, DictConfig)
    return merged


def _finished_branch(letter: str, job: Job, bench: Bench, train_stage: Callable[..., Fit]) -> Path:
    if reused := job.config.model.branches.get(letter):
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
        train_stage(stage, bench, stage=f"{name}/")
    return folder


def _check_branch(folder: Path, letter: str, job: Job, bench: Bench) -> None:
    """A branch from another split would have trained on this run's test records."""
    card, key = load(folder).card, f"model.branches.{letter}={folder}"
    if not (folder / RESULTS).is_file():
        raise EcgzooError(f"{key} has no {RESULTS}; give a finished run's folder")
    records = {part: [record.name for record in bench.corpus.records_in(part)] for part in PARTS}
    same = {
        "network": card.architecture == {"name": "branch_cnn", "design": letter},
        "input": card.preprocessing == plain(job.config.model.input),
        "set of labels": tuple(card.labels) == bench.corpus.labels,
        "split": json.loads((folder / RESULTS).read_text())["records"] == records,
    }
    for what, fits in same.items():
        if not fits:
            raise EcgzooError(
                f"{key} has another {what}; give a run of cnn_{letter} with this data and seed"
            )


def _elimination(branch: Network, folder: Path, model: DictConfig, bench: Bench) -> Elimination:
    if (folder / ELIMINATION).is_file():
        return Elimination(**json.loads((folder / ELIMINATION).read_text()))
    # Should processes differ here, wrapping the head for DDP gives all the first one's mask.
    say(f"eliminating features of {folder}")
    data, branch = bench.data(model), branch.to(bench.hardware.device)
    return FwRfe(data.whole("train"), data.whole("val"), model.weight_decay).run(branch)


@torch.no_grad()
def _cached_features(network: CnnFws, job: Job, bench: Bench) -> Store:
    """The frozen branches' features of every example in the split; zeros for the others."""
    corpus, folder = bench.corpus, job.folder / "stages/features"
    with first_rank_first():
        if folder.exists():
            return Store(folder)
        gatherer, device = bench.data(job.config.model).gatherer, bench.hardware.device
        features = np.zeros((len(corpus.store), len(network.head.mask)), np.float32)
        plans = in_order(np.concatenate([corpus.split[part] for part in PARTS]), 32)
        network.to(device)
        for plan in progress(plans, "caching features", len(plans)):
            features[plan[0]] = network.features(gatherer[plan]["x"].to(device)).cpu()
        rows = zip(features, corpus.store.record, strict=True)
        write_store(folder, (Example(x, np.zeros(0), record) for x, record in rows), (0,))
        return Store(folder)
