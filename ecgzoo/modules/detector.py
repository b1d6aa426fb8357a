"""Training a QRS detector, which scores every sample."""

from typing import Any

import numpy as np
from torch import Tensor

from ecgzoo.annotations import Annotations
from ecgzoo.inputs.base import IGNORED
from ecgzoo.modules.detection_loss import detection_loss
from ecgzoo.modules.learner import Learner
from ecgzoo.modules.metrics import Scores
from ecgzoo.pretrained.stored_model import QRS
from ecgzoo.scoring.ec57 import BeatScore, score_beats
from ecgzoo.signal.peaks import pick_peaks

THRESHOLDS = np.round(np.arange(0.15, 0.86, 0.05), 2)


class Detector(Learner):
    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        return detection_loss(logits, y, self.corpus.input.fs)

    def score(self, outputs: list[tuple[Tensor, Tensor]], threshold: float = 0.5) -> Scores:
        fs, total = self.corpus.input.fs, BeatScore()
        for logits, targets in outputs:
            y = targets[0].numpy()
            found = pick_peaks(logits[0, 0].sigmoid().numpy(), threshold, fs)
            pair = (np.flatnonzero(y == 1), found[y[found] != IGNORED])
            reference, test = (Annotations(beats, np.full(len(beats), "N"), fs) for beats in pair)
            total += score_beats(reference, test, start=0)
        return {"qrs": total.as_dict()["qrs"]}

    def calibrate(self, outputs: list[tuple[Tensor, Tensor]]) -> dict[str, Any]:
        counts = [self.score(outputs, threshold)["qrs"] for threshold in THRESHOLDS]
        errors = np.pad([count["fp"] + count["fn"] for count in counts], 1, mode="edge")
        # Few errors make a jagged curve: take the floor of its valley, and of ties the middle.
        smooth = errors[:-2] + errors[1:-1] + errors[2:] + abs(THRESHOLDS - 0.5)
        return {"thresholds": {QRS: float(THRESHOLDS[smooth.argmin()])}}
