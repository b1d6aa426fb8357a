"""Which lead to look for beats in, at a cost that does not grow with the recording."""

from collections.abc import Sequence

import numpy as np

from ecgzoo.inputs.base import Array
from ecgzoo.leads import RHYTHM_LEADS
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording

PIECES, PIECE_SECONDS = 16, 8.0
USABLE_QUALITY = 0.8
CLEARLY_BETTER = 0.1


def lead_like(name: str, leads: Sequence[str]) -> str | None:
    """`name` if it is among `leads`, or else its Holter twin: MLII for II, or II for MLII."""
    twins = (name, f"ML{name}", name.removeprefix("ML"))
    return next((twin for twin in twins if twin in leads), None)


def sampled_pieces(lead: Array, fs: float) -> Array:
    """Pieces x samples, spread evenly over a lead."""
    size = min(len(lead), round(PIECE_SECONDS * fs))
    starts = np.linspace(0, len(lead) - size, min(PIECES, -(-len(lead) // size))).astype(np.int64)
    return np.stack([lead[start : start + size] for start in starts])


def quality(detector: StoredModel, lead: Array, fs: float) -> float:
    """From 0 to 1: how sure the detector is of its beats, with 0 for a piece that has none."""
    pieces = sampled_pieces(lead, fs)
    beats, probabilities = detector.detect(pieces.reshape(-1), fs)
    owners = beats // pieces.shape[1]
    # Dividing by at least three marks down a piece whose only beats are stray ones.
    counts = np.maximum(np.bincount(owners, minlength=len(pieces)), 3)
    return float((np.bincount(owners, probabilities, len(pieces)) / counts).mean())


def best_lead(
    recording: Recording, detector: StoredModel, trained_on: Sequence[str]
) -> tuple[str, list[str]]:
    """The lead that suits a model by name, unless another is clearly better; and warnings."""
    known = [lead for lead in recording.leads if lead_like(lead, trained_on)]
    usual = [lead for lead in RHYTHM_LEADS if lead in recording.leads]
    named = [lead for lead in usual if lead in known] + known + usual
    candidates = list(dict.fromkeys([*named, *recording.leads]))
    first = candidates[0]
    if len(candidates) == 1:
        return first, []
    qualities = {}
    for name in candidates:
        qualities[name] = quality(detector, recording.lead(name), recording.fs)
        if named and qualities[first] >= USABLE_QUALITY:
            return first, []
    good_enough = max(qualities.values()) - CLEARLY_BETTER
    best = next(name for name in candidates if qualities[name] >= good_enough)
    if named and best != first:
        return best, [f"lead {first} is noisy, flat or missing, so lead {best} is used instead"]
    return best, []
