"""Which lead to look for beats in, at a cost that does not grow with the recording."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ecgzoo.inputs.base import Array, Samples
from ecgzoo.leads import RHYTHM_LEADS
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike

PIECES, PIECE_SECONDS = 16, 8.0
USABLE_QUALITY = 0.8
CLEARLY_BETTER = 0.1
# These share no electrode with the limb leads that are chosen first, and V1 shows the atria.
CHEST_LEADS = ("V1", "V5", "V2")


@dataclass(frozen=True)
class LeadChoice:
    """`leads` has the best first. `found` has its beats in the excerpt, if they were sought."""

    leads: list[str]
    warnings: list[str] = field(default_factory=list)
    found: tuple[Samples, Array] | None = None


def lead_like(name: str, leads: Sequence[str]) -> str | None:
    """`name` if it is among `leads`, or else its Holter twin: MLII for II, or II for MLII."""
    twins = (name, f"ML{name}", name.removeprefix("ML"))
    return next((twin for twin in twins if twin in leads), None)


def is_known(name: str, trained_on: Sequence[str]) -> bool:
    """Whether a model learnt from this lead. A mere channel number, as in ECG1, names no lead."""
    return bool(lead_like(name, trained_on)) and not re.fullmatch(r"ECG\d*", name)


def excerpt(recording: RecordingLike) -> Recording:
    """A short recording whole, or else pieces from all over a long one, end to end."""
    size = max(1, round(PIECE_SECONDS * recording.fs))
    if recording.samples <= PIECES * size:
        return recording.piece(0, recording.samples)
    starts = np.linspace(0, recording.samples - size, PIECES).astype(np.int64).tolist()
    pieces = [recording.piece(start, start + size).signal for start in starts]
    return Recording(np.hstack(pieces), recording.fs, recording.leads)


def quality(beats: Samples, probabilities: Array, samples: int, fs: float) -> float:
    """From 0 to 1: how sure a detector is of its beats, with 0 for a piece that has none."""
    pieces = max(1, round(samples / fs / PIECE_SECONDS))
    owners = beats * pieces // samples
    # Dividing by at least three marks down a piece whose only beats are stray ones.
    counts = np.maximum(np.bincount(owners, minlength=pieces), 3)
    return float((np.bincount(owners, probabilities, pieces) / counts).mean())


def choose_leads(sample: Recording, detector: StoredModel, trained_on: Sequence[str]) -> LeadChoice:
    """First the lead of an `excerpt` that suits a model by name, unless another is far better."""
    known = [lead for lead in sample.leads if is_known(lead, trained_on)]
    usual = [lead for lead in RHYTHM_LEADS if lead in sample.leads]
    named = [lead for lead in usual if lead in known] + usual + known
    chest = [lead for lead in CHEST_LEADS if lead in sample.leads]
    candidates = list(dict.fromkeys([*named[:1], *chest * bool(named), *named, *sample.leads]))
    first = candidates[0]
    if len(candidates) == 1:
        return LeadChoice(candidates)
    found, qualities = {}, {}
    for name in dict.fromkeys([*named, *candidates]):
        found[name] = detector.detect(sample.lead(name), sample.fs)
        qualities[name] = quality(*found[name], sample.samples, sample.fs)
        if named and qualities[first] >= USABLE_QUALITY:
            return LeadChoice(candidates, [], found[first])
    good_enough = max(qualities.values()) - CLEARLY_BETTER
    best = next(name for name in qualities if qualities[name] >= good_enough)
    others = sorted(set(candidates) - {best}, key=lambda name: (-qualities[name], name))
    warning = f"lead {first} is noisy, flat or missing, so lead {best} is used instead"
    return LeadChoice([best, *others], [warning] if named and best != first else [], found[best])
