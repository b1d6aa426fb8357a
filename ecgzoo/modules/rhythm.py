"""The task of labelling a lead's rhythm along time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ecgzoo.analysis.model import Model
from ecgzoo.console import progress
from ecgzoo.data.corpus import Corpus
from ecgzoo.databases.base import Record
from ecgzoo.databases.rhythm_mix import episodes_of
from ecgzoo.episodes import RHYTHMS, Episode
from ecgzoo.inputs.base import IGNORED
from ecgzoo.inputs.rhythm_lead import UNKNOWN, RhythmLead, mask_of
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.outputs import Output
from ecgzoo.modules.score_tables import Lines, percent, table
from ecgzoo.modules.task import TASKS, FinalTest
from ecgzoo.scoring.classification import Scores
from ecgzoo.scoring.rhythm import RhythmScore, score_rhythm
from ecgzoo.signal.rhythm_smoothing import likeliest_rhythms
from ecgzoo.spans import Span, spans_of

FAR_BELOW = -1e4
# It holds an offset near zero until validation has dozens of examples of the rhythm.
OFFSET_PENALTY = 2.0


def misfit(logits: Tensor, y: Tensor) -> Tensor:
    """For each step, minus the log probability of all the rhythms that its target allows."""
    logs = logits.float().log_softmax(dim=1)
    return -logs.masked_fill(~_allowed(logits, y), FAR_BELOW).logsumexp(dim=1)


def squared_error(logits: Tensor, y: Tensor) -> Tensor:
    """Brier's score of each step, with the rhythms that its target allows taken as one."""
    wrong = logits.float().softmax(dim=1) * ~_allowed(logits, y)
    return wrong.sum(dim=1).square() + wrong.square().sum(dim=1)


def _allowed(logits: Tensor, y: Tensor) -> Tensor:
    bits = torch.arange(logits.shape[1], device=y.device)[:, None]
    return ((y[:, None].long() >> bits) & 1).bool()


@TASKS.register("rhythm")
class RhythmLabeller(EcgModule):
    """Learns the rhythm at each step. It takes the arguments of `EcgModule`, and needs an `input`.

    Targets are batch x steps. Bit n of each allows `RHYTHMS[n]`, so that a reference may say "sinus
    or other"; -1 allows all. It logs scores by time, such as `val_f1` and `val_af.f1`.
    """

    activation = "softmax"
    unused_settings = ("class_weighting",)
    own_labels = RHYTHMS

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        return misfit(logits, y).sum() / ((y != IGNORED) & (y != UNKNOWN)).sum().clamp(min=1)

    def score(self, outputs: Sequence[Output]) -> Scores:
        step = self.needed_input.samples_per_target / self.needed_input.fs
        rows = [row.T for logits, _ in outputs for row in logits.softmax(dim=1).numpy()]
        called = np.concatenate([likeliest_rhythms(row, step) for row in rows])
        y = torch.cat([y.flatten() for _, y in outputs]).numpy()
        counts: Counter[tuple[str, str]] = Counter()
        for name in RHYTHMS:
            sure, said = y == mask_of([name]), called == name
            counts["tp", name], counts["fn", name] = (
                int((sure & said).sum()),
                int((sure & ~said).sum()),
            )
            counts["fp", name] = int((said & (y & mask_of([name]) == 0)).sum())
        scores = RhythmScore(counts).as_dict()
        by_time = {name: each["time"] for name, each in scores.pop("rhythms").items()}
        return scores | by_time

    def calibrate(self, outputs: Sequence[Output]) -> dict[str, Any]:
        """An offset for each rhythm, since training sees the rare ones far too often.

        The error is bounded, or one patient whose rhythm is missed outright would set its offset.

        Args:
            outputs: The logits and targets of each validation batch.

        Returns:
            The card's `calibration`.
        """
        offsets = torch.zeros(len(RHYTHMS))
        with torch.inference_mode(False), torch.enable_grad():
            batches = [(logits.clone(), y.clone()) for logits, y in outputs]
            offsets = offsets.clone().requires_grad_()
            optimizer = torch.optim.LBFGS([offsets], max_iter=20, line_search_fn="strong_wolfe")

            def objective() -> Tensor:
                optimizer.zero_grad()
                # Each example counts once, whatever its length.
                each = [squared_error(z + offsets[:, None], y).mean(dim=1) for z, y in batches]
                total = torch.cat(each).sum() + OFFSET_PENALTY * offsets.square().sum()
                total.backward()
                return total

            optimizer.step(objective)
        return {"calibration": {"scale": 1.0, "offsets": offsets.tolist()}}

    def final_test(
        self, model: Model, corpus: Corpus, plots: Path | None = None, detector: Model | None = None
    ) -> FinalTest:
        """The network alone on the main lead of whole records; a reading adds what beats tell.

        Args:
            model: The trained model.
            corpus: The examples and their split.
            plots: Not used by this task.
            detector: Not used by this task.

        Returns:
            The scores for results.json, and the rows of predictions.csv.
        """
        assert isinstance(model.input, RhythmLead)
        records = corpus.records_in("test")
        rows: list[dict[str, Any]] = []
        sources: dict[str, RhythmScore] = defaultdict(RhythmScore)
        for record in progress(records, "scoring rhythms", len(records)):
            recording = corpus.database.read(record)
            source, reference = episodes_of(corpus.database, record, recording.duration)
            x, step = model.input.encode(recording.lead(str(record.lead)), recording.fs)
            probabilities = model.probabilities(model.logits([x]))
            called = spans_of(likeliest_rhythms(probabilities, step), step, recording.duration)
            sources[source] += score_rhythm(reference, called)
            rows += _rows(record, reference, called, probabilities, step)
        scores = {"examples": len(records)} | sum(sources.values(), RhythmScore()).as_dict()
        scores["sources"] = {name: score.as_dict()["rhythms"] for name, score in sources.items()}
        return FinalTest(scores, rows)

    def closing_lines(self, test: Scores) -> Lines:
        headings = ["rhythm", "seconds", "Se", "+P", "F1", "episodes", "Se", "+P"]
        for source, rhythms in test["sources"].items():
            yield f"{source}, by time and by episode"
            yield table(headings, ([name, *_cells(each)] for name, each in rhythms.items()))
            yield ""


def _cells(scores: Scores) -> list[str]:
    count, *episodes = scores["episodes"].values()
    by_time = map(percent, scores["time"].values())
    return [f"{scores['seconds']:,.0f}", *by_time, f"{count:,}", *map(percent, episodes)]


def _rows(
    record: Record,
    reference: list[Episode],
    called: list[Span],
    probabilities: np.ndarray,
    step: float,
) -> Iterator[dict[str, Any]]:
    """One for each stretch in which neither the reference nor the call changes."""
    for first, last, allowed in reference:
        for start, stop, label in called:
            start, stop = max(start, first), min(stop, last)
            inside = probabilities[round(start / step) : round(stop / step)]
            if len(inside):
                yield {
                    "record": record.name,
                    "patient": record.patient,
                    "time": round(start, 2),
                    "stop": round(stop, 2),
                    "truth": " or ".join(allowed),
                    "predicted": label,
                    **{f"p_{n}": float(p) for n, p in zip(RHYTHMS, inside.mean(0), strict=True)},
                }
