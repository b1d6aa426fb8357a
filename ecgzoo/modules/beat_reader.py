"""The task of giving each detected beat its class and its rhythm."""

from collections.abc import Sequence

from torch import Tensor
from torch.nn import functional

from ecgzoo.episodes import RHYTHMS, VENTRICULAR
from ecgzoo.inputs.base import IGNORED
from ecgzoo.inputs.rhythm_lead import mask_of
from ecgzoo.modules.outputs import Output
from ecgzoo.modules.partial_labels import PartlyLabelled, f1_scores, partial_loss, run_logit
from ecgzoo.modules.task import TASKS
from ecgzoo.pretrained.marked_beats import CLASS_ROW, CLASSES, RHYTHM_ROW, RUN_ROW, MarkedBeats
from ecgzoo.scoring.classification import Scores

# Our choices, with which the bundled `beat_net` trained.
RUN_BEATS = 4  # ventricular beats in a row, as a true alarm has and a false one has not
MIN_ALARM_BEATS = 12  # of a true alarm's piece that a crop must have, or it may lack the run
RHYTHM_WEIGHT = 0.4  # of the rhythm's loss, beside that of the classes
RUN_WEIGHT = 0.2  # of the losses for a missed and for a false run
MASKED_LOG_ODDS = -20.0  # of a beat that cannot be part of a run


@TASKS.register("beats_and_rhythm")
class BeatReader(PartlyLabelled):
    """Learns the class and the rhythm of each beat. It takes the arguments of `EcgModule`.

    Targets are batch x 3 x beats, as the input `marked_beats` makes them. It logs F1 scores, such
    as `val_S_f1` and `val_af_f1`.
    """

    rhythm_row = RHYTHM_ROW
    own_labels = MarkedBeats.labels

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        classes, rhythms = logits.float().split([len(CLASSES), len(RHYTHMS)], dim=1)
        total = partial_loss(classes, y[:, CLASS_ROW])
        total = total + RHYTHM_WEIGHT * partial_loss(rhythms, y[:, RHYTHM_ROW])
        v_beats = classes[:, CLASSES.index("V")]
        in_run = y[:, RUN_ROW] == 1
        holds_run = in_run.sum(dim=1) >= MIN_ALARM_BEATS
        for log_odds in (v_beats, rhythms[:, RHYTHMS.index(VENTRICULAR)]):
            run = run_logit(log_odds.masked_fill(~in_run, MASKED_LOG_ODDS), RUN_BEATS)
            total = total + RUN_WEIGHT / 2 * (functional.softplus(-run) * holds_run).mean()
        not_ventricular = (y[:, RHYTHM_ROW] & mask_of([VENTRICULAR])) == 0
        no_run = not_ventricular & (y[:, CLASS_ROW] == IGNORED)
        false_run = run_logit(v_beats.masked_fill(~no_run, MASKED_LOG_ODDS), RUN_BEATS)
        return total + RUN_WEIGHT * functional.softplus(false_run).mean()

    def score(self, outputs: Sequence[Output]) -> Scores:
        classes = [(logits[:, : len(CLASSES)], y[:, CLASS_ROW]) for logits, y in outputs]
        rhythms = [(logits[:, len(CLASSES) :], y[:, RHYTHM_ROW]) for logits, y in outputs]
        return f1_scores(classes, CLASSES) | f1_scores(rhythms, RHYTHMS)
