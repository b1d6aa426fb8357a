"""Training a QRS detector, which scores every sample."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.annotations import Annotations
from ecgzoo.inputs.base import IGNORED
from ecgzoo.modules.learner import Learner
from ecgzoo.modules.metrics import Scores
from ecgzoo.pretrained.stored_model import QRS
from ecgzoo.scoring.ec57 import BeatScore, score_beats
from ecgzoo.signal.peaks import pick_peaks

PULSE_SECONDS, FOUND_SECONDS, CLEAR_SECONDS = 0.035, 0.08, 0.125
PLACE_WEIGHT = 0.5
THRESHOLDS = np.round(np.arange(0.15, 0.86, 0.05), 2)


class Detector(Learner):
    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        """Per second: missed beats and false ones, and a little for the place of each beat.

        Annotations of wide beats wander by tens of milliseconds. A loss on every sample would be
        mostly about that, so a beat counts as found by its highest score nearby.
        """
        scores, fs = logits[:, 0].float(), self.corpus.input.fs
        reach, known = round(CLEAR_SECONDS * fs), y != IGNORED
        offsets = torch.arange(-reach, reach + 1, device=y.device)
        rows, columns = (y == 1).nonzero(as_tuple=True)
        around = rows[:, None], (columns[:, None] + offsets).clamp(0, y.shape[1] - 1)
        near, distance = scores[around], offsets.abs() / fs
        best = near.masked_fill(distance > FOUND_SECONDS, -torch.inf).amax(dim=1)
        pulse = (-((distance / PULSE_SECONDS) ** 4)).exp().expand_as(near)
        place = functional.binary_cross_entropy_with_logits(near, pulse, reduction="sum") / len(
            offsets
        )
        elsewhere = known.clone()
        elsewhere[around] = False
        # A beat just outside a crop shows at its ends, with no mark.
        elsewhere[:, :reach] = elsewhere[:, -reach:] = False
        strays = functional.max_pool1d(scores.masked_fill(~elsewhere, -100), 2 * reach)
        total = functional.softplus(-best).sum() + functional.softplus(strays).sum()
        return (total + PLACE_WEIGHT * place) * fs / known.sum().clamp(min=1)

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
