"""The leads that show a statement best, where its definition names none."""

from collections.abc import Sequence

import numpy as np

from ecgzoo.analysis.findings.windows import lead_names, renamed
from ecgzoo.inputs.any_leads import AnyLeads
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike

MAX_LEADS = 4  # as many as fit side by side on ECG paper
MIN_SHARE_OF_BEST = 0.6  # of the probability that the best lead gives alone


def best_leads_for(
    model: StoredModel, recording: RecordingLike, start: float, label: str, leads: Sequence[str]
) -> tuple[str, ...]:
    """The leads from which a model of any leads, given each alone, finds a label most likely.

    Args:
        model: A record classifier whose input is `AnyLeads`.
        recording: The ECG.
        start: The second at which a window starts that the model could read.
        label: One of the model's.
        leads: The recording's names for those to choose from.
    """
    assert isinstance(model.input, AnyLeads)
    names = {name: own for name, own in lead_names(model, recording).items() if own in leads}
    first = round(start * recording.fs)
    window = recording.piece(first, first + round(model.input.seconds * recording.fs))
    x, _ = next(model.input.encode(renamed(window, names)))
    rows = np.eye(len(x), dtype=x.dtype)[[TWELVE_LEADS.index(name) for name in names]]
    logits = model.logits(x * row[:, None] for row in rows)
    alone = model.probabilities(logits)[:, model.card.labels.index(label)]
    least = max(MIN_SHARE_OF_BEST * alone.max(), np.sort(alone)[-MAX_LEADS:][0])
    return tuple(own for own, each in zip(names.values(), alone, strict=True) if each >= least)
