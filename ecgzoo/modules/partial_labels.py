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
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.outputs import Output
from ecgzoo.modules.rhythm import misfit
from ecgzoo.modules.task import FinalTest


def partial_loss(log_odds: Tensor, y: Tensor) -> Tensor:
    """Minus the log probability of the allowed classes, over the targets that rule any out.

    Args:
        log_odds: Batch x classes x steps, of classes that exclude each other.
        y: Batch x steps.
    """
    everything = (1 << log_odds.shape[1]) - 1
    telling = (y & everything) != everything
    return misfit(functional.logsigmoid(log_odds), y).sum() / telling.sum().clamp(min=1)


def run_logit(log_odds: Tensor, steps: int) -> Tensor:
    """For each row of batch x steps, the log odds that last through its likeliest `steps`."""
    steps = min(steps, log_odds.shape[1])
    return -functional.max_pool1d(-log_odds, steps, 1).amin(dim=1)


def f1_scores(batches: Iterable[tuple[Tensor, Tensor]], names: Sequence[str]) -> dict[str, float]:
    """The F1 of each class that is sure somewhere, as NAME_f1.

    Args:
        batches: Scores, batch x classes x steps, each with its targets, batch x steps.
        names: Of the classes.
    """
    right, wrong, present = torch.zeros(3, len(names), dtype=torch.int64)
    bits = 1 << torch.arange(len(names))[:, None]
    for scores, y in batches:
        said, y = 1 << scores.argmax(dim=1).flatten(), y.flatten()
        called, sure = said == bits, y == bits
        present += sure.sum(dim=1)
        right += 2 * (called & sure).sum(dim=1)
        wrong += (sure & ~called).sum(dim=1) + (called & (y & bits == 0)).sum(dim=1)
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
        """The network alone on the test part, with a row for the main rhythm of each example.

        Args:
            model: The trained model.
            corpus: The examples and their split.
            plots: Not used by this task.
            detector: Not used by this task.
        """
        outputs, rows, store, test = [], [], corpus.store, corpus.split["test"]
        for number in progress(test, "testing", len(test)):
            y = torch.tensor(store.y(number)).long().view(-1, model.input.targets_per_step).T
            logits = torch.from_numpy(model.logits([store.x(number)])).T[:, : y.shape[1]]
            outputs.append(Output(logits[None], y[None]))
            record, allowed = (
                corpus.records[store.record[number]],
                int(y[self.rhythm_row].mode()[0]),
            )
            rows.append(
                {
                    "record": record.name,
                    "patient": record.patient,
                    "time": round(float(store.times(number)[0]), 2),
                    "truth": " or ".join(r for n, r in enumerate(RHYTHMS) if allowed >> n & 1),
                    "predicted": RHYTHMS[
                        int(logits[-len(RHYTHMS) :].sigmoid().mean(dim=1).argmax())
                    ],
                }
            )
        return FinalTest({"examples": len(rows), "accuracy": None} | self.score(outputs), rows)
