"""Which lead to show, or to give to a model of one lead."""

import re
from collections.abc import Sequence

import numpy as np

from ecgzoo.inputs.base import Array
from ecgzoo.leads import RHYTHM_LEADS
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.levelling import without_baseline

PIECES = 16  # of an excerpt
PIECE_SECONDS = 8.0
BLOCK_SECONDS = 2.0  # holds a beat at 30 a minute
CLEAR = 6.5  # a `clarity` that noise does not reach
SHARE_OF_CLEAREST = 0.65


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


def clarity(lead: Array, fs: float) -> float:
    """How far a lead's peaks stand out: about 4 in noise, 10 in an ECG, and 0 if it is lost."""
    size = min(len(lead), round(BLOCK_SECONDS * fs))
    lead = lead[: len(lead) // size * size]
    sizes = np.abs(without_baseline(bridge_gaps(lead), fs)).reshape(-1, size)
    live = np.ptp(lead.reshape(-1, size), axis=1) > 0
    return float(np.where(live, sizes.max(axis=1) / (sizes.mean(axis=1) + 1e-30), 0).mean())


def main_lead(sample: Recording, trained_on: Sequence[str] = ()) -> tuple[str, list[str]]:
    """Choose the lead that is shown, and that a model of one lead reads.

    Args:
        sample: An `excerpt` of the recording.
        trained_on: The leads that such a model learnt from.

    Returns:
        The lead that suits by its name, unless another is far clearer; and a warning if one is.
    """
    known = [lead for lead in sample.leads if is_known(lead, trained_on)]
    usual = [lead for lead in RHYTHM_LEADS if lead in sample.leads]
    named = [lead for lead in usual if lead in known] + usual + known
    candidates = list(dict.fromkeys([*named, *sample.leads]))
    first = candidates[0]
    if len(candidates) == 1 or clarity(sample.lead(first), sample.fs) >= CLEAR:
        return first, []
    clarities = {name: clarity(sample.lead(name), sample.fs) for name in candidates}
    enough = min(CLEAR, SHARE_OF_CLEAREST * max(clarities.values()))
    best = next(name for name in candidates if not clarities[name] < enough)
    warning = f"lead {first} is noisy, flat or missing, so lead {best} is used instead"
    return best, [warning] if named and best != first else []
