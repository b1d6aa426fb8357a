"""Losses and scores for targets that allow several classes, or say only that a run occurs.

A target is a mask, in which bit n allows class n. `IGNORED` has every bit set.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import ClassVar

import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.analysis.model import Model
from ecgzoo.console import progress
from ecgzoo.data.corpus import Corpus
from ecgzoo.episodes import RHYTHMS
from ecgzoo.inputs.rhythm_lead import mask_of
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.outputs import Output
from ecgzoo.modules.task import FinalTest

# Stands for the logarithm of 0. It is finite, so that gradients stay numbers.
LOG_OF_ZERO = -1e4


def allowed_classes(y: Tensor, classes: int) -> Tensor:
    """From batch x steps of targets to batch x `classes` x steps, true where one is allowed."""
    bits = torch.arange(classes, device=y.device)[:, None]
    return ((y[:, None].long() >> bits) & 1).bool()


def step_losses(logits: Tensor, y: Tensor) -> Tensor:
    """For each step, minus the log probability of all the classes that its target allows.

    Args:
        logits: Batch x classes x steps.
        y: Batch x steps.
    """
    ruled_out = ~allowed_classes(y, logits.shape[1])
    log_probabilities = logits.float().log_softmax(dim=1)
    return -log_probabilities.masked_fill(ruled_out, LOG_OF_ZERO).logsumexp(dim=1)


def partial_loss(log_odds: Tensor, y: Tensor) -> Tensor:
    """Minus the log probability of the allowed classes, over the targets that rule any out.

    Args:
        log_odds: Batch x classes x steps, of classes that exclude each other.
        y: Batch x steps.
    """
    everything = (1 << log_odds.shape[1]) - 1
    informative = (y & everything) != everything
    return step_losses(functional.logsigmoid(log_odds), y).sum() / informative.sum().clamp(min=1)


def run_logit(log_odds: Tensor, steps: int) -> Tensor:
    """For each row of batch x steps, the highest log odds that hold for `steps` in a row."""
    steps = min(steps, log_odds.shape[1])
    return -functional.max_pool1d(-log_odds, steps, 1).amin(dim=1)


def f1_scores(batches: Iterable[tuple[Tensor, Tensor]], names: Sequence[str]) -> dict[str, float]:
    """The F1 of each class that some target allows alone, as NAME_f1.

    Args:
        batches: Scores, batch x classes x steps, each with its targets, batch x steps.
        names: Of the classes.
    """
    right, wrong, present = torch.zeros(3, len(names), dtype=torch.int64)
    bits = 1 << torch.arange(len(names))[:, None]
    for scores, y in batches:
        y = y.flatten()
        called = (1 << scores.argmax(dim=1).flatten()) == bits
        sure = y == bits
        ruled_out = (y & bits) == 0
        present += sure.sum(dim=1)
        right += 2 * (called & sure).sum(dim=1)
        wrong += (sure & ~called).sum(dim=1) + (called & ruled_out).sum(dim=1)
    f1 = (right / (right + wrong).clamp(min=1)).tolist()
    return {f"{name}_f1": f1[number] for number, name in enumerate(names) if present[number]}


class PartlyLabelled(EcgModule):
    """A task whose outputs are log odds and end with the rhythms, with several targets a step."""

    activation = "sigmoid"
    unused_settings = ("class_weighting",)
    rhythm_row: ClassVar[int]
    """Which of a step's targets is the rhythm."""

    def final_test(
        self, model: Model, corpus: Corpus, plots: Path | None = None, detector: Model | None = None
    ) -> FinalTest:
        """Score the network on the test examples, with a row for the main rhythm of each.

        Args:
            model: The trained model.
            corpus: The examples and their split.
            plots: Not used by this task.
            detector: Not used by this task.
        """
        store, test = corpus.store, corpus.split["test"]
        outputs, rows = [], []
        for number in progress(test, "testing", len(test)):
            y = torch.tensor(store.y(number)).long().view(-1, model.input.targets_per_step).T
            logits = torch.from_numpy(model.logits([store.x(number)])).T[:, : y.shape[1]]
            outputs.append(Output(logits[None], y[None]))
            record = corpus.records[store.record[number]]
            commonest = int(y[self.rhythm_row].mode()[0])
            allowed = [name for name in RHYTHMS if commonest & mask_of([name])]
            means = logits[-len(RHYTHMS) :].sigmoid().mean(dim=1)
            rows.append(
                {
                    "record": record.name,
                    "patient": record.patient,
                    "time": round(float(store.times(number)[0]), 2),
                    "truth": " or ".join(allowed),
                    "predicted": RHYTHMS[int(means.argmax())],
                }
            )
        return FinalTest({"examples": len(rows), "accuracy": None} | self.score(outputs), rows)
