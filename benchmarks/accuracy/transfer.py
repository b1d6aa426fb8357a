"""How well each backbone carries over to other hospitals' tasks, beside training from scratch.

The data is Brugada-HUCA and SaMi-Trop under ECGZOO_DATA, with one ECG for each patient. Every score
is of out-of-fold answers, from the same three folds and seed 0. No setting was tuned on them.
"""

import argparse
import csv
import json
import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.utils.data import DataLoader, TensorDataset

import ecgzoo
from benchmarks.harness import RESULTS, report
from ecgzoo.folders import data_folder
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.folding import inference_twin
from ecgzoo.scoring.intervals import Ranking

BACKBONES = ("resnet1d", "anylead_net")
FOLDS = 3
EPOCHS = 6
BATCH_SIZE = 32
RESAMPLES = 1000
PENALTIES = np.logspace(1, 5, 9)  # of the ridge regression, on standardised features
MIN_SECONDS = 5  # the least that resnet1d reads
AGE = "age"
SCRATCH = {"optimizer": "adamw", "lr": 0.003, "weight_decay": 0.01, "schedule": "one_cycle"}


@dataclass(frozen=True)
class Study:
    """Recordings, the leads that may be used, and recordings x `tasks` of targets."""

    name: str
    recordings: list[ecgzoo.Recording]
    leads: tuple[str, ...]
    tasks: tuple[str, ...]
    targets: np.ndarray

    @property
    def folds(self) -> np.ndarray:
        """Dealt in turn, in the order of the last target, which is the rarest."""
        shuffled = np.random.default_rng(0).permutation(len(self.targets))
        return shuffled[self.targets[shuffled, -1].argsort(kind="stable")].argsort() % FOLDS

    def examples(self, backbone: str) -> Tensor:
        """The first window of each recording, with zeros for the leads that may not be used."""
        kind, used = (
            ecgzoo.create_module(backbone, self.tasks).input,
            np.isin(TWELVE_LEADS, self.leads)[:, None],
        )
        return torch.from_numpy(np.stack([next(kind.encode(r))[0] for r in self.recordings]) * used)


def rows_of(table: Path) -> list[dict[str, str]]:
    with table.open(newline="") as file:
        return list(csv.DictReader(file))


def brugada() -> list[Study]:
    folder, unique = data_folder() / "brugada-huca" / "1.0.0", {}
    headers = {path.stem: path for path in folder.rglob("*.hea")}
    for row in rows_of(folder / "metadata.csv"):
        recording = ecgzoo.read(headers[row["patient_id"]])
        # A few recordings are there twice, and must not fall into two folds.
        unique[recording.signal.tobytes()] = recording, [int(row["brugada"]) > 0]
    recordings = [recording for recording, _ in unique.values()]
    targets = np.array([target for _, target in unique.values()], np.float32)
    sets = {"12 leads": TWELVE_LEADS, "V1 to V3": ("V1", "V2", "V3")}
    return [Study("Brugada", recordings, leads, (name,), targets) for name, leads in sets.items()]


def sami_trop() -> Study:
    folder = data_folder() / "sami-trop"
    rows = [r for r in rows_of(folder / "exams.csv") if (folder / f"{r['exam_id']}.hea").exists()]
    read = [(row, ecgzoo.read(folder / f"{row['exam_id']}.hea")) for row in rows]
    rows = [row for row, recording in read if recording.duration >= MIN_SECONDS]
    recordings = [recording for _, recording in read if recording.duration >= MIN_SECONDS]
    targets = [
        [r["normal_ecg"] == "True", r["is_male"] == "True", float(r["age"]), r["death"] == "True"]
        for r in rows
    ]
    tasks = ("normal", "sex", AGE, "death")
    return Study("SaMi-Trop", recordings, TWELVE_LEADS, tasks, np.array(targets, np.float32))


@torch.inference_mode()
def in_batches(function: Callable[[Tensor], Tensor], x: Tensor) -> np.ndarray:
    return torch.cat([function(batch) for batch in x.split(BATCH_SIZE)]).numpy()


def ridge(known: np.ndarray, targets: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    """Estimates for `unknown`, with each target's penalty chosen by leaving one out of `known`."""
    mean, scale = known.mean(axis=0), known.std(axis=0) + 1e-6
    known, unknown, y = (known - mean) / scale, (unknown - mean) / scale, targets - targets.mean(0)
    values, vectors = np.linalg.eigh(known @ known.T)
    estimates, errors = [], []
    for penalty in PENALTIES:
        dual = vectors @ (vectors.T @ y / (values + penalty)[:, None])
        diagonal = np.square(vectors) @ (1 / (values + penalty)) - 1 / (len(y) * penalty)
        errors.append(np.square(dual / diagonal[:, None]).mean(axis=0))
        estimates.append(unknown @ (known.T @ dual))
    best = np.argmin(errors, axis=0)
    return np.array(estimates)[best, :, np.arange(y.shape[1])].T + targets.mean(axis=0)


def probe(study: Study, backbone: str) -> np.ndarray:
    network = inference_twin(ecgzoo.load(backbone).network)
    features = in_batches(network.forward_features, study.examples(backbone)).astype(float)
    answers = np.zeros_like(study.targets)
    for fold in range(FOLDS):
        test = study.folds == fold
        answers[test] = ridge(features[~test], study.targets[~test], features[test])
    return answers


def joint_loss(logits: Tensor, y: Tensor, is_age: Tensor) -> Tensor:
    entropy = functional.binary_cross_entropy_with_logits(logits, y, reduction="none")
    return torch.where(
        is_age, functional.smooth_l1_loss(logits, y, reduction="none"), entropy
    ).mean()


def random_crop(x: Tensor, y: Tensor, size: int) -> tuple[Tensor, Tensor]:
    start = int(torch.randint(x.shape[2] - size + 1, ()))
    return x[..., start : start + size], y


def trained(study: Study, backbone: str, pretrained: bool) -> np.ndarray:
    """One network learns all of a study's tasks. The last epoch answers."""
    x, is_age = study.examples(backbone), np.array(study.tasks) == AGE
    answers = np.zeros_like(study.targets)
    for fold in range(FOLDS):
        torch.manual_seed(0)
        test = study.folds == fold
        known = study.targets[~test]
        mean, scale = np.where(is_age, known.mean(0), 0), np.where(is_age, known.std(0), 1)
        y = torch.tensor((known - mean) / scale, dtype=torch.float32)
        module = ecgzoo.create_module(
            backbone,
            labels=study.tasks,
            pretrained=pretrained,
            multilabel=True,
            class_weighting=0,
            loss=partial(joint_loss, is_age=torch.from_numpy(is_age)),
            **{} if pretrained else SCRATCH,
        )
        module.augment = partial(random_crop, size=getattr(module.network, "crop", x.shape[2]))
        # The head of a new network starts at each label's prevalence, which an age does not have.
        module.adapt = lambda *_: None
        loader = DataLoader(TensorDataset(x[~test], y), BATCH_SIZE, shuffle=True, drop_last=True)
        quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
        trainer = lightning.Trainer(max_epochs=EPOCHS, enable_model_summary=False, **quiet)
        trainer.fit(module, loader)
        answers[test] = in_batches(inference_twin(module.network.cpu()), x[test]) * scale + mean
    return answers


def scored(task: str, targets: np.ndarray, answers: np.ndarray) -> dict[str, float]:
    """The AUC, or for the age the mean error in years, with its bootstrap interval."""
    count = len(targets)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    weights = np.vstack([np.ones(count), draws]).astype(np.int32)
    if task == AGE:
        scores = weights @ np.abs(answers - targets) / count
    else:
        scores = Ranking(targets > 0, answers).auc(weights)
    low, high = np.percentile(scores[1:], [2.5, 97.5])
    return {"records": count, "score": float(scores[0]), "low": float(low), "high": float(high)}


def main() -> None:
    methods: dict[str, Callable[[Study], np.ndarray]] = {
        "from scratch": partial(trained, backbone="anylead_net", pretrained=False)
    }
    for name in BACKBONES:
        methods[f"{name}, probe"] = partial(probe, backbone=name)
        methods[f"{name}, fine-tuned"] = partial(trained, backbone=name, pretrained=True)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", action="store_true", help="write to results/benchmarks/")
    parser.add_argument("--only", nargs="+", choices=methods, help="keep the others' stored scores")
    chosen = parser.parse_args(namespace=argparse.Namespace(scale=1))
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", module="lightning")
    figures: dict[str, Any] = {}
    if chosen.only and (RESULTS / "transfer.json").exists():
        figures = json.loads((RESULTS / "transfer.json").read_text())["figures"]
    studies = [*brugada(), sami_trop()]
    for method in chosen.only or methods:
        for study in studies:
            answers = methods[method](study)
            for task, true, own in zip(study.tasks, study.targets.T, answers.T, strict=True):
                figures[f"{study.name}, {task}: {method}"] = scored(task, true, own)
        report("transfer", chosen, figures)


if __name__ == "__main__":
    main()
