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
from ecgzoo.modules.partial_labels import allowed_classes, step_losses
from ecgzoo.modules.score_tables import Lines, percent, table
from ecgzoo.modules.task import TASKS, FinalTest
from ecgzoo.scoring.classification import Scores
from ecgzoo.scoring.rhythm import RhythmScore, score_rhythm
from ecgzoo.signal.rhythm_smoothing import likeliest_rhythms
from ecgzoo.spans import Span, spans_of

# Our choice: it holds an offset near zero until validation has dozens of examples of the rhythm.
OFFSET_PENALTY = 2.0  # on the sum of the squared offsets
CALIBRATION_ITERATIONS = 20  # of L-BFGS; our choice, for only six numbers


def brier_scores(logits: Tensor, y: Tensor) -> Tensor:
    """The Brier score of each step, with the rhythms that its target allows taken as one class."""
    wrong = logits.float().softmax(dim=1) * ~allowed_classes(y, logits.shape[1])
    return wrong.sum(dim=1).square() + wrong.square().sum(dim=1)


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
        known = (y != IGNORED) & (y != UNKNOWN)
        return step_losses(logits, y).sum() / known.sum().clamp(min=1)

    def score(self, outputs: Sequence[Output]) -> Scores:
        step_seconds = self.needed_input.samples_per_target / self.needed_input.fs
        calls = []
        for logits, _ in outputs:
            for probabilities in logits.softmax(dim=1).numpy():
                calls.append(likeliest_rhythms(probabilities.T, step_seconds))
        called = np.concatenate(calls)
        y = torch.cat([y.flatten() for _, y in outputs]).numpy()
        counts: Counter[tuple[str, str]] = Counter()
        for name in RHYTHMS:
            is_called = called == name
            is_certain = y == mask_of([name])
            is_ruled_out = (y & mask_of([name])) == 0
            counts["tp", name] = int((is_certain & is_called).sum())
            counts["fn", name] = int((is_certain & ~is_called).sum())
            counts["fp", name] = int((is_ruled_out & is_called).sum())
        scores = RhythmScore(counts).as_dict()
        by_time = {name: each["time"] for name, each in scores.pop("rhythms").items()}
        return scores | by_time

    def calibrate(self, outputs: Sequence[Output]) -> dict[str, Any]:
        """Fit an offset to each rhythm's logit, since training sees the rare ones far too often.

        It minimises the Brier score, which is bounded. With the log loss, one patient whose rhythm
        is missed outright would decide that rhythm's offset.

        Args:
            outputs: The logits and targets of each validation batch.

        Returns:
            The card's `calibration`.
        """
        with torch.inference_mode(False), torch.enable_grad():
            # Tensors made in inference mode must be copied before gradients can pass through them.
            batches = [(logits.clone(), y.clone()) for logits, y in outputs]
            offsets = torch.zeros(len(RHYTHMS), requires_grad=True)
            optimizer = torch.optim.LBFGS(
                [offsets], max_iter=CALIBRATION_ITERATIONS, line_search_fn="strong_wolfe"
            )

            def objective() -> Tensor:
                optimizer.zero_grad()
                # Each example counts once, whatever its length.
                errors = [
                    brier_scores(logits + offsets[:, None], y).mean(dim=1) for logits, y in batches
                ]
                total = torch.cat(errors).sum() + OFFSET_PENALTY * offsets.square().sum()
                total.backward()
                return total

            optimizer.step(objective)
        return {"calibration": {"scale": 1.0, "offsets": offsets.tolist()}}

    def final_test(
        self, model: Model, corpus: Corpus, plots: Path | None = None, detector: Model | None = None
    ) -> FinalTest:
        """Score the network on the main lead of whole records, without the rules of `predict`.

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
        by_source: dict[str, RhythmScore] = defaultdict(RhythmScore)
        for record in progress(records, "scoring rhythms", len(records)):
            recording = corpus.database.read(record)
            source, reference = episodes_of(corpus.database, record, recording.duration)
            x, step = model.input.encode(recording.lead(str(record.lead)), recording.fs)
            probabilities = model.probabilities(model.logits([x]))
            rhythms = likeliest_rhythms(probabilities, step)
            called = spans_of(rhythms, step, recording.duration)
            by_source[source] += score_rhythm(reference, called)
            rows += _prediction_rows(record, reference, called, probabilities, step)
        total = sum(by_source.values(), RhythmScore())
        scores = {"examples": len(records)} | total.as_dict()
        scores["sources"] = {name: score.as_dict()["rhythms"] for name, score in by_source.items()}
        return FinalTest(scores, rows)

    def closing_lines(self, test: Scores) -> Lines:
        headings = ["rhythm", "seconds", "Se", "+P", "F1", "episodes", "Se", "+P"]
        for source, rhythms in test["sources"].items():
            yield f"{source}, by time and by episode"
            yield table(headings, ([name, *_cells(each)] for name, each in rhythms.items()))
            yield ""


def _cells(scores: Scores) -> list[str]:
    """One rhythm's row in the closing table."""
    by_time, episodes = scores["time"], scores["episodes"]
    return [
        f"{scores['seconds']:,.0f}",
        *map(percent, by_time.values()),
        f"{episodes['count']:,}",
        percent(episodes["sensitivity"]),
        percent(episodes["precision"]),
    ]


def _prediction_rows(
    record: Record,
    reference: list[Episode],
    called: list[Span],
    probabilities: np.ndarray,
    step: float,
) -> Iterator[dict[str, Any]]:
    """The rows of predictions.csv: one for each stretch with one reference and one call.

    Args:
        record: What they are of.
        reference: Its annotated rhythms, in seconds.
        called: The network's rhythms, in seconds.
        probabilities: Steps x rhythms.
        step: The seconds of each step.
    """
    for first, last, allowed in reference:
        for start, stop, label in called:
            start, stop = max(start, first), min(stop, last)
            inside = probabilities[round(start / step) : round(stop / step)]
            if not len(inside):
                continue
            means = zip(RHYTHMS, inside.mean(axis=0), strict=True)
            yield {
                "record": record.name,
                "patient": record.patient,
                "time": round(start, 2),
                "stop": round(stop, 2),
                "truth": " or ".join(allowed),
                "predicted": label,
                **{f"p_{name}": float(mean) for name, mean in means},
            }
