"""The task of marking P, QRS and T waves, by giving every sample a class."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor
from torch.nn import functional

from ecgzoo.analysis.model import Model
from ecgzoo.data.corpus import Corpus
from ecgzoo.inputs.base import IGNORED
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.outputs import Output
from ecgzoo.modules.score_tables import Lines
from ecgzoo.modules.task import TASKS, FinalTest
from ecgzoo.scoring.classification import Scores
from ecgzoo.scoring.waves import PointTally
from ecgzoo.signal.wave_marks import WAVE_CLASSES, WAVES, wave_edges

ENDS = ("onset", "offset")


@TASKS.register("waves")
class Segmenter(EcgModule):
    """Learns where waves are. It takes the arguments of `EcgModule`, and needs an `input`.

    Targets are batch x samples: 0 for no wave, 1 for P, 2 for QRS, 3 for T, and -1 where unknown.
    It logs `accuracy`, the mean `f1` of the three waves' samples, and figures for each boundary,
    such as `val_t_offset.mean_absolute_error_ms`.
    """

    activation = "softmax"
    unused_settings = ("class_weighting",)
    own_labels = WAVE_CLASSES
    headline = "f1"

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        # As rows, since CUDA has no deterministic cross-entropy along steps.
        rows, y = logits.float().transpose(1, 2).flatten(0, 1), y.flatten().long()
        total = functional.cross_entropy(rows, y, ignore_index=IGNORED, reduction="sum")
        return total / (y != IGNORED).sum().clamp(min=1)

    def score(self, outputs: Sequence[Output]) -> Scores:
        leads = (
            pair
            for logits, y in outputs
            for pair in zip(y.numpy(), logits.argmax(dim=1).numpy(), strict=True)
        )
        return wave_scores(leads, self.needed_input.fs)

    def final_test(
        self, model: Model, corpus: Corpus, plots: Path | None = None, detector: Model | None = None
    ) -> FinalTest:
        store, test, fs = corpus.store, corpus.split["test"], model.input.fs
        found = [model.logits([store.x(number)]).argmax(axis=1) for number in test]
        rows = []
        for number, classes in zip(test, found, strict=True):
            record, start = corpus.records[store.record[number]], float(store.times(number)[0])
            for row in _wave_rows(store.y(number), classes, start, fs):
                rows.append({"record": record.name, "patient": record.patient} | row)
        return FinalTest(wave_scores(zip(map(store.y, test), found, strict=True), fs), rows)

    def closing_lines(self, test: Scores) -> Lines:
        yield f"F1 of the waves' samples {test['f1']:.3f}"
        for name in (f"{wave.lower()}_{end}" for wave in WAVES for end in ENDS):
            error = test[name]["mean_absolute_error_ms"]
            if error is not None:
                share = test[name]["sensitivity"]
                yield f"{name}: {share:.1%} found, {error:.1f} ms off on average"


def wave_scores(leads: Iterable[tuple[np.ndarray, np.ndarray]], fs: float) -> Scores:
    """Scores from each lead's marked and found classes of samples at `fs` Hz."""
    tallies: dict[str, PointTally] = defaultdict(PointTally)
    count = len(WAVE_CLASSES)
    confusion = np.zeros((count, count), np.int64)
    for truth, classes in leads:
        known = truth != IGNORED
        np.add.at(confusion, (truth[known], classes[known]), 1)
        marked, found = wave_edges(truth, fs), wave_edges(classes, fs)
        # Where a wave borders on unknown samples, its true end was not marked.
        padded = np.pad(known, 1)
        scorable = {"onset": known & padded[:-2], "offset": known & padded[2:]}
        for wave in WAVES:
            for side, end in enumerate(ENDS):
                true, looked = marked[wave][:, side], scorable[end]
                tally = tallies[f"{wave.lower()}_{end}"]
                tally.add(true[looked[true]], found[wave][:, side], looked, fs)
    f1 = 2 * confusion.diagonal() / np.maximum(confusion.sum(axis=0) + confusion.sum(axis=1), 1)
    return {
        "accuracy": float(confusion.trace() / max(1, confusion.sum())),
        "examples": int(confusion.sum()),
        "f1": float(f1[1:].mean()),
        **{name: tally.figures() for name, tally in tallies.items()},
    }


def _wave_rows(
    truth: np.ndarray, classes: np.ndarray, start: float, fs: float
) -> Iterator[dict[str, Any]]:
    """Each wave that was found, with the class that is marked at its middle."""
    waves = [(a, b, name) for name, rows in wave_edges(classes, fs).items() for a, b in rows]
    for first, last, name in sorted(waves):
        marked = truth[(first + last) // 2]
        yield {
            "time": round(start + first / fs, 3),
            "stop": round(start + last / fs, 3),
            "truth": "" if marked == IGNORED else WAVE_CLASSES[marked],
            "predicted": name,
        }
