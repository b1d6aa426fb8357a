"""The task of marking P waves, QRS complexes and rhythms in any set of leads."""

from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.episodes import RHYTHMS, VENTRICULAR
from ecgzoo.inputs.base import IGNORED
from ecgzoo.inputs.lead_set import (
    BLOCKED_P_OUTPUT,
    MARKS,
    P_OUTPUT,
    P_ROW,
    QRS_OUTPUT,
    QRS_ROW,
    RHYTHM_ROW,
    RUN_ROW,
    UNUSUAL,
    USUAL,
    VENTRICULAR_BEAT_OUTPUT,
    LeadSet,
)
from ecgzoo.modules.detection_loss import CLEAR_SECONDS, detection_loss
from ecgzoo.modules.outputs import Output
from ecgzoo.modules.partial_labels import (
    PartlyLabelled,
    f1_scores,
    partial_loss,
    run_logit,
)
from ecgzoo.modules.task import TASKS
from ecgzoo.scoring.classification import Scores
from ecgzoo.scoring.ec57 import match
from ecgzoo.signal.peaks import pick_peaks

# Our choices, with which the bundled `mark_net` trained.
P_SPREAD_SECONDS = 0.035  # the standard deviation of the bell that is a P wave's target
MAX_MARK_ERROR_SECONDS = 0.1  # between a found and a true mark, in validation
RUN_SECONDS = 1.2  # five beats at 250 a minute
PADDING_LOG_ODDS = -20  # of a QRS complex beyond the ends of a crop
# The weights of the parts of the loss, beside the rhythm's.
QRS_WEIGHT = 2.0
P_WEIGHT = 4.0
ORIGIN_WEIGHT = 0.5  # of whether a beat is ventricular, and a P wave blocked
MISSED_RUN_WEIGHT = 0.5  # of the ventricular run that a true alarm has


@TASKS.register("marks")
class Marker(PartlyLabelled):
    """Learns the marks and the rhythm of each step. It takes the arguments of `EcgModule`.

    Targets are batch x 4 x steps, as the input `lead_set` makes them. It logs F1 scores, such as
    `val_qrs_f1`, `val_p_f1` and `val_af_f1`.
    """

    rhythm_row = RHYTHM_ROW
    own_labels = LeadSet.labels

    @property
    def _steps_per_second(self) -> float:
        return self.needed_input.fs / self.needed_input.samples_per_target

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        logits, rate = logits.float(), self._steps_per_second
        qrs, p_waves = y[:, QRS_ROW], y[:, P_ROW]
        rhythms = logits[:, len(MARKS) :]
        total = partial_loss(rhythms, y[:, RHYTHM_ROW])
        # The loss passes over the ends of what it is given, so the crop is padded.
        margins = (round(CLEAR_SECONDS * rate),) * 2
        scores = functional.pad(logits[:, QRS_OUTPUT, None], margins, value=PADDING_LOG_ODDS)
        beats = functional.pad(qrs.clamp(max=1), margins, value=IGNORED)
        total = total + QRS_WEIGHT * detection_loss(scores, beats, rate)
        total = total + P_WEIGHT * _p_loss(logits[:, P_OUTPUT], p_waves, rate)
        for output, targets in ((VENTRICULAR_BEAT_OUTPUT, qrs), (BLOCKED_P_OUTPUT, p_waves)):
            total = total + ORIGIN_WEIGHT * _loss_at_marks(logits[:, output], targets)
        run = run_logit(rhythms[:, RHYTHMS.index(VENTRICULAR)], round(RUN_SECONDS * rate))
        holds_run = y[:, RUN_ROW, 0] == 1
        return total + MISSED_RUN_WEIGHT * (functional.softplus(-run) * holds_run).mean()

    def score(self, outputs: Sequence[Output]) -> Scores:
        scores = {
            "qrs_f1": self._mark_f1(outputs, QRS_OUTPUT, QRS_ROW),
            "p_f1": self._mark_f1(outputs, P_OUTPUT, P_ROW),
        }
        pairs = [(logits[:, len(MARKS) :], y[:, RHYTHM_ROW]) for logits, y in outputs]
        return scores | f1_scores(pairs, RHYTHMS)

    def _mark_f1(self, outputs: Sequence[Output], output: int, row: int) -> float:
        """The F1 of the peaks of one output against the marks in one row of the targets."""
        rate = self._steps_per_second
        hits = errors = 0
        for logits, y in outputs:
            for scores, targets in zip(logits[:, output].numpy(), y[:, row].numpy(), strict=True):
                found = pick_peaks(scores, 0.0, rate)
                true = np.flatnonzero(targets > 0)
                partners = match(true, found, round(MAX_MARK_ERROR_SECONDS * rate))
                unmatched = np.delete(found, partners[partners >= 0])
                hits += int((partners >= 0).sum())
                errors += int((partners < 0).sum() + (targets[unmatched] != IGNORED).sum())
        return 2 * hits / max(2 * hits + errors, 1)


def _p_loss(logits: Tensor, y: Tensor, rate: float) -> Tensor:
    """The cross-entropy against a bell around each P wave, at `rate` steps a second."""
    spread = P_SPREAD_SECONDS * rate
    reach = round(3 * spread)
    bell = (-0.5 * (torch.arange(-reach, reach + 1, device=y.device) / spread) ** 2).exp()
    with nullcontext() if y.is_meta else torch.autocast(y.device.type, enabled=False):
        target = functional.conv1d((y > 0).to(bell)[:, None], bell[None, None], padding=reach)[:, 0]
    each = functional.binary_cross_entropy_with_logits(
        logits, target.clamp(max=1), reduction="none"
    )
    known = y != IGNORED
    return (each * known).sum() / known.sum().clamp(min=1)


def _loss_at_marks(logits: Tensor, y: Tensor) -> Tensor:
    """The cross-entropy of whether each wave is `UNUSUAL`, at its mark and a step either side."""
    marks = functional.max_pool1d(y.float(), 3, 1, 1)
    known = (marks == USUAL) | (marks == UNUSUAL)
    target = (marks == UNUSUAL).float()
    each = functional.binary_cross_entropy_with_logits(logits, target, reduction="none")
    return (each * known).sum() / known.sum().clamp(min=1)
