"""Training with `model.distillation`: on PTB-XL's labels, a teacher's answers, age and sex."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from omegaconf import DictConfig
from torch import Tensor, nn

from ecgzoo.analysis.model import load
from ecgzoo.console import progress
from ecgzoo.data.batches import in_order
from ecgzoo.data.cache import cached_store
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.splits import Indices
from ecgzoo.data.store import Store
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.databases.ptbxl_tables import Entry, held_back_patients
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.any_leads import AnyLeads
from ecgzoo.inputs.base import Input
from ecgzoo.inputs.lead_windows import LeadWindows
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.student import DistillationTargets, Student
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.runs.fitting import Fit
from ecgzoo.runs.job import plain
from ecgzoo.runs.procedures import PROCEDURES, Procedure
from ecgzoo.runs.statement_validation import validate_statements

MIN_PREVALENCE = 1e-4  # our choice, which keeps the first bias of an absent label finite
TEACHER_BATCH = 32  # examples at once, which bounds the memory


@PROCEDURES.register("distillation")
class Distillation(Procedure):
    """One fit of a `Student`. Fine-tuning, and other data or labels, get the plain fit."""

    @classmethod
    def idle_settings(cls, config: DictConfig, corpus: Corpus) -> dict[str, str]:
        if config.model.init or not (isinstance(corpus.database, PtbXl) and corpus.multilabel):
            return {"model.distillation": "it is for training from scratch on PTB-XL's statements"}
        return {}

    def run(self, module: EcgModule) -> tuple[Fit, dict[str, Any]]:
        config, corpus = self.job.config, self.fitter.corpus
        if self.idle_settings(config, corpus):
            return super().run(module)
        if module.recipe.loss != "cross_entropy":
            raise EcgzooError(
                "model.distillation has a loss of its own; leave model.loss out, or set "
                "model.distillation=null"
            )
        settings = plain(config.model.distillation)
        assert isinstance(corpus.database, PtbXl)
        table = corpus.database.entries()
        entries = [table[corpus.records[number].name] for number in corpus.store.record]
        held_back = held_back_patients(table.values(), settings["held_back"])
        train = corpus.split["train"]
        is_held_back = np.array([entries[number].patient in held_back for number in train], bool)
        corpus = copy.copy(corpus)
        corpus.split = {**corpus.split, "train": train[~is_held_back]}

        # The recipe may hold objects, of which the hyperparameters keep only a placeholder.
        student = Student(**{**module.hparams, **vars(module.recipe), "network": module.network})
        student.hparams["network"] = module.hparams["network"]
        with torch.autocast("cpu", enabled=config.hardware.precision == "bf16-mixed"):
            teacher, shares = _teacher_targets(corpus, settings)
        auxiliary = _age_and_sex(entries)
        weight = settings["age_and_sex"]
        student.distillation = DistillationTargets(teacher, shares, auxiliary, weight)

        module.network.head = _with_auxiliary_rows(module.network.head, corpus, auxiliary.shape[1])
        fit = replace(self.fitter, corpus=corpus).fit(student, config, self.job.folder, self.stage)
        _keep_first_rows(module.network.head, len(corpus.labels))
        rare = _held_back_examples(entries, settings["held_back"], train[is_held_back])
        student.card_fields |= validate_statements(student.to_model(), corpus, rare)
        return fit, {}


def _with_auxiliary_rows(head: nn.Linear, corpus: Corpus, count: int) -> nn.Linear:
    """A new head with `count` more outputs. Each label's bias starts at its prevalence."""
    labels = len(corpus.labels)
    wider = nn.Linear(head.in_features, labels + count)
    prevalence = corpus.targets_of(corpus.split["train"]).mean(axis=0)
    wider.bias.data[:labels] = torch.from_numpy(prevalence).logit(eps=MIN_PREVALENCE)
    return wider


def _keep_first_rows(head: nn.Linear, count: int) -> None:
    head.weight = nn.Parameter(head.weight.detach()[:count].clone())
    head.bias = nn.Parameter(head.bias.detach()[:count].clone())
    head.out_features = count


def _held_back_examples(
    entries: Sequence[Entry], folds: Mapping[str, Sequence[int]], left_out: Indices
) -> dict[str, Indices]:
    """For each rare statement, the examples that training left out of its own folds."""
    return {
        label: left_out[np.isin([entries[number].fold for number in left_out], own)]
        for label, own in folds.items()
    }


def _teacher_targets(corpus: Corpus, settings: Mapping[str, Any]) -> tuple[Tensor, Tensor]:
    """The teacher's probabilities for the training examples, and each label's share of them."""
    probabilities = torch.zeros(len(corpus.store), len(corpus.labels))
    if not settings["teacher"]:
        return probabilities, torch.zeros(len(corpus.labels))
    teacher, train = load(settings["teacher"]), corpus.split["train"]
    if not isinstance(teacher.input, RecordInput):
        raise EcgzooError(
            f"the teacher {teacher.card.name} does not label whole records; set "
            "model.distillation.teacher=null, or name other weights"
        )
    if _suits_teacher(corpus.input, teacher.input):
        answers = _logits(teacher.network, corpus.store, train).sigmoid()
    else:
        answers = _answers_on_own_input(teacher, corpus, train)
    taught = [label for label in teacher.card.labels if label not in settings["untaught"]]
    shares = torch.zeros(len(corpus.labels))
    for column, label in enumerate(corpus.labels):
        if label in taught:
            probabilities[train, column] = answers[:, teacher.card.labels.index(label)]
            shares[column] = settings["share"]
    # Where the teacher cannot read an ECG, its labels stand in.
    labels = torch.from_numpy(corpus.targets_of(np.arange(len(corpus.store)))).float()
    return torch.where(probabilities.isnan(), labels, probabilities), shares


def _suits_teacher(ours: Input, theirs: Input) -> bool:
    """Whether the student's examples are the teacher's too, which spares a second cache."""
    if isinstance(ours, AnyLeads) and set(ours.leads) == set(TWELVE_LEADS):
        return theirs in (ours, LeadWindows(fs=ours.fs, seconds=ours.seconds, leads=TWELVE_LEADS))
    return ours == theirs


def _answers_on_own_input(teacher: StoredModel, corpus: Corpus, examples: Indices) -> Tensor:
    """Examples x the teacher's labels: its answer for each one's record, or NaN if it has none."""
    store = cached_store(corpus.database, corpus.records, teacher.input, False)
    records = corpus.store.record[examples]
    windows = np.flatnonzero(np.isin(store.record, records))
    logits = _logits(teacher.network, store, windows)
    owners = torch.tensor(store.record[windows]).long()
    sums = logits.new_zeros(len(corpus.records), logits.shape[1]).index_add_(0, owners, logits)
    means = sums / owners.bincount(minlength=len(sums))[:, None]
    return means[torch.tensor(records).long()].sigmoid()


@torch.no_grad()
def _logits(network: nn.Module, store: Store, examples: Indices) -> Tensor:
    """Unlike `StoredModel.logits`, this follows the caller's autocast, which halves the time."""
    plans, rows = in_order(examples, TEACHER_BATCH), []
    for numbers, _ in progress(plans, "teacher", len(plans)):
        x = np.stack([store.x(number) for number in numbers])
        rows.append(network(torch.from_numpy(x)).float())
    return torch.cat(rows)


def _age_and_sex(entries: Sequence[Entry]) -> Tensor:
    """Examples x 2, standardised, with NaN where a value is unknown."""
    values = torch.from_numpy(
        np.array([(entry.age, entry.female) for entry in entries], np.float32)
    )
    centred = values - values.nanmean(dim=0)
    return centred / (centred.square().nanmean(dim=0).sqrt() + 1e-6)
