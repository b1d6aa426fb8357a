"""The main lead: the one that is shown, times the beats, and goes to a model of one lead."""

import re
from collections.abc import Sequence

import numpy as np

from ecgzoo.inputs.base import Array
from ecgzoo.leads import RHYTHM_LEADS
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.levelling import without_baseline

EXCERPT_PIECES = 16  # our choice: two minutes in all, which are quick to read from any file
EXCERPT_PIECE_SECONDS = 8.0  # long enough for several blocks
BLOCK_SECONDS = 2.0  # holds a beat at 30 a minute
MIN_CLARITY = 6.5  # of a lead that is surely an ECG: between noise's 4 and an ECG's 10
MIN_SHARE_OF_CLEAREST = 0.65  # of the best lead's clarity, that a usable lead has; our choice


def lead_like(name: str, leads: Sequence[str]) -> str | None:
    """`name` if it is among `leads`, or else its Holter twin: MLII for II, or II for MLII."""
    twins = (name, f"ML{name}", name.removeprefix("ML"))
    return next((twin for twin in twins if twin in leads), None)


def is_known(name: str, trained_on: Sequence[str]) -> bool:
    """Whether a model learnt from this lead. A mere channel number, as in ECG1, names no lead."""
    return bool(lead_like(name, trained_on)) and not re.fullmatch(r"ECG\d*", name)


def excerpt(recording: RecordingLike) -> Recording:
    """A short recording whole, or else pieces from all over a long one, end to end."""
    size = max(1, round(EXCERPT_PIECE_SECONDS * recording.fs))
    if recording.samples <= EXCERPT_PIECES * size:
        return recording.piece(0, recording.samples)
    starts = np.linspace(0, recording.samples - size, EXCERPT_PIECES).astype(np.int64).tolist()
    pieces = [recording.piece(start, start + size).signal for start in starts]
    return Recording(np.hstack(pieces), recording.fs, recording.leads)


def clarity(lead: Array, fs: float) -> float:
    """How far a lead's peaks stand out: about 4 in noise, 10 in an ECG, and 0 if it is lost."""
    size = min(len(lead), round(BLOCK_SECONDS * fs))
    lead = lead[: len(lead) // size * size]
    centred = without_baseline(bridge_gaps(lead), fs)
    return float(_peak_to_mean(centred.reshape(-1, size), lead.reshape(-1, size)).mean())


def block_clarities(blocks: Array, fs: float) -> Array:
    """The `clarity` of each finite block of `BLOCK_SECONDS`, which lie along the last axis."""
    return _peak_to_mean(without_baseline(blocks, fs), blocks)


def _peak_to_mean(centred: Array, raw: Array) -> Array:
    sizes, live = np.abs(centred), np.ptp(raw, axis=-1) > 0
    return np.where(live, sizes.max(axis=-1) / (sizes.mean(axis=-1) + 1e-30), 0)


def main_lead(sample: Recording, trained_on: Sequence[str] = ()) -> tuple[str, list[str]]:
    """Choose the main lead.

    Args:
        sample: An `excerpt` of the recording.
        trained_on: The leads that a model of one lead learnt from, if it is to read this one.

    Returns:
        The lead that suits by its name, unless another is far clearer; and a warning if one is.
    """
    known = [lead for lead in sample.leads if is_known(lead, trained_on)]
    usual = [lead for lead in RHYTHM_LEADS if lead in sample.leads]
    named = [lead for lead in usual if lead in known] + usual + known
    candidates = list(dict.fromkeys([*named, *sample.leads]))
    first = candidates[0]
    if len(candidates) == 1 or clarity(sample.lead(first), sample.fs) >= MIN_CLARITY:
        return first, []
    clarities = {name: clarity(sample.lead(name), sample.fs) for name in candidates}
    enough = min(MIN_CLARITY, MIN_SHARE_OF_CLEAREST * max(clarities.values()))
    best = next(name for name in candidates if not clarities[name] < enough)
    warning = f"lead {first} is noisy, flat or missing, so lead {best} is used instead"
    return best, [warning] if named and best != first else []
