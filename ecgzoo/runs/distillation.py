"""Training with `model.distillation`: on PTB-XL's labels, a teacher's answers, age and sex."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ecgzoo.analysis.model import load
from ecgzoo.console import progress
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.splits import Indices
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.databases.ptbxl_tables import Entry, held_back_patients
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.student import Lessons, Student
from ecgzoo.runs.fitting import Fit
from ecgzoo.runs.job import plain
from ecgzoo.runs.procedures import PROCEDURES, Procedure
from ecgzoo.runs.statement_validation import validate_statements


@PROCEDURES.register("distillation")
class Distillation(Procedure):
    """One fit of a `Student`. Fine-tuning, and other data or labels, get the plain fit."""

    def run(self, module: EcgModule) -> tuple[Fit, dict[str, Any]]:
        config, corpus = self.job.config, self.fitter.corpus
        if config.model.init or not (isinstance(corpus.database, PtbXl) and corpus.multilabel):
            return super().run(module)
        settings = plain(config.model.distillation)
        table = corpus.database.entries()
        entries = [table[corpus.records[number].name] for number in corpus.store.record]
        held_back = held_back_patients(table.values(), settings["held_back"])
        corpus = copy.copy(corpus)
        kept = [entries[number].patient not in held_back for number in corpus.split["train"]]
        left_out = corpus.split["train"][np.logical_not(kept)]
        corpus.split = {**corpus.split, "train": corpus.split["train"][kept]}

        student = Student(**{**module.hparams, "network": module.network})
        student.hparams["network"] = module.hparams["network"]
        with torch.autocast("cpu", enabled=config.hardware.precision == "bf16-mixed"):
            teacher, shares = _teaching(corpus, settings)
        student.lessons = Lessons(teacher, shares, _facts(entries), settings["age_and_sex"])
        network, labels = module.network, len(corpus.labels)
        network.head = nn.Linear(network.head.in_features, labels + student.lessons.facts.shape[1])
        prevalence = corpus.targets_of(corpus.split["train"]).mean(axis=0)
        network.head.bias.data[:labels] = torch.from_numpy(prevalence).logit(eps=1e-4)

        fit = replace(self.fitter, corpus=corpus).fit(student, config, self.job.folder, self.stage)
        network.head.weight = nn.Parameter(network.head.weight.detach()[:labels].clone())
        network.head.bias = nn.Parameter(network.head.bias.detach()[:labels].clone())
        network.head.out_features = labels
        rare = _held_back_examples(entries, settings["held_back"], left_out)
        student.card_fields |= validate_statements(student.to_model(), corpus, rare)
        return fit, {}


def _held_back_examples(
    entries: Sequence[Entry], folds: Mapping[str, Sequence[int]], left_out: Indices
) -> dict[str, Indices]:
    """For each rare statement, the examples that training left out of its own folds."""
    return {
        label: left_out[np.isin([entries[number].fold for number in left_out], own)]
        for label, own in folds.items()
    }


def _teaching(corpus: Corpus, settings: Mapping[str, Any]) -> tuple[Tensor, Tensor]:
    """The teacher's probabilities for the training examples, and each label's share of them."""
    probabilities = torch.zeros(len(corpus.store), len(corpus.labels))
    if not settings["teacher"]:
        return probabilities, torch.zeros(len(corpus.labels))
    teacher, train = load(settings["teacher"]), corpus.split["train"]
    if (teacher.input.shape, teacher.input.fs) != (corpus.input.shape, corpus.input.fs):
        raise EcgzooError(
            f"the teacher {teacher.card.name} takes another input than this model; set "
            "model.distillation.teacher=null, or name other weights"
        )
    logits = teacher.logits(corpus.store.x(n) for n in progress(train, "teacher", len(train)))
    taught = [label for label in teacher.card.labels if label not in settings["untaught"]]
    shares = torch.zeros(len(corpus.labels))
    for column, label in enumerate(corpus.labels):
        if label in taught:
            own = torch.from_numpy(logits[:, teacher.card.labels.index(label)])
            probabilities[train, column], shares[column] = own.sigmoid(), settings["share"]
    return probabilities, shares


def _facts(entries: Sequence[Entry]) -> Tensor:
    """Age and sex, standardised."""
    facts = torch.from_numpy(np.array([(entry.age, entry.female) for entry in entries], np.float32))
    centred = facts - facts.nanmean(dim=0)
    return centred / (centred.square().nanmean(dim=0).sqrt() + 1e-6)
