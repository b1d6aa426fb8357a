"""The task of finding beats, by scoring every sample."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor

from ecgzoo.analysis.model import Model
from ecgzoo.annotations import Annotations
from ecgzoo.data.corpus import Corpus
from ecgzoo.inputs.base import IGNORED, QRS
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.detection_loss import detection_loss
from ecgzoo.modules.outputs import Output
from ecgzoo.modules.score_tables import Lines, beat_lines
from ecgzoo.modules.task import TASKS, FinalTest
from ecgzoo.modules.whole_records import beat_by_beat
from ecgzoo.pretrained.card import USUAL_THRESHOLD
from ecgzoo.scoring.classification import Scores
from ecgzoo.scoring.ec57 import BeatScore, score_beats
from ecgzoo.signal.peaks import pick_peaks

# The probabilities that calibration tries; our choice.
THRESHOLDS = np.round(np.arange(0.15, 0.86, 0.05), 2)


def _as_beats(samples: np.ndarray, fs: float) -> Annotations:
    return Annotations(samples, np.full(len(samples), "N"), fs)


@TASKS.register("detection")
class Detector(EcgModule):
    """Learns where beats are. It takes the arguments of `EcgModule`, and needs an `input`.

    Targets are batch x samples: 1 at each beat, 0 elsewhere, and -1 where unknown. It logs EC57's
    counts and rates, such as `val_qrs.error_rate`.

    Args:
        *arguments: As for `EcgModule`.
        **settings: As for `EcgModule`. They must include an `input`.
    """

    activation = "sigmoid"
    unused_settings = ("class_weighting",)
    own_labels = (QRS,)

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.card_fields.setdefault("thresholds", {QRS: USUAL_THRESHOLD})

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        return detection_loss(logits, y, self.needed_input.fs)

    def score(self, outputs: Sequence[Output], threshold: float = USUAL_THRESHOLD) -> Scores:
        fs, total = self.needed_input.fs, BeatScore()
        for logits, targets in outputs:
            for scores, y in zip(logits[:, 0].sigmoid().numpy(), targets.numpy(), strict=True):
                found = pick_peaks(scores, threshold, fs)
                reference = _as_beats(np.flatnonzero(y == 1), fs)
                test = _as_beats(found[y[found] != IGNORED], fs)
                total += score_beats(reference, test, start=0)
        return {"qrs": total.as_dict()["qrs"]}

    def score_test(self, outputs: Sequence[Output]) -> Scores:
        return self.score(outputs, self.card_fields["thresholds"][QRS])

    def calibrate(self, outputs: Sequence[Output]) -> dict[str, Any]:
        counts = [self.score(outputs, threshold)["qrs"] for threshold in THRESHOLDS]
        errors = np.pad([count["fp"] + count["fn"] for count in counts], 1, mode="edge")
        # Few errors make a jagged curve, so neighbours are summed. Ties go to the one nearest 0.5.
        smooth = errors[:-2] + errors[1:-1] + errors[2:] + abs(THRESHOLDS - 0.5)
        return {"thresholds": {QRS: float(THRESHOLDS[smooth.argmin()])}}

    def final_test(
        self, model: Model, corpus: Corpus, plots: Path | None = None, detector: Model | None = None
    ) -> FinalTest:
        test = beat_by_beat(model, None, corpus)
        qrs = test.scores["qrs"]
        overall = {"accuracy": qrs["accuracy"], "examples": qrs["tp"] + qrs["fn"]}
        return replace(test, scores=overall | test.scores)

    def closing_lines(self, test: Scores) -> Lines:
        return beat_lines(test)
