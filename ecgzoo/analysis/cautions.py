"""Warnings about a recording that is unlike what the models learnt from."""

from collections.abc import Sequence

import numpy as np

from ecgzoo.analysis.lead_choice import lead_like, sampled_pieces
from ecgzoo.analysis.prediction import Beat
from ecgzoo.analysis.times import clock, span
from ecgzoo.inputs.base import Array, Samples
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import Card
from ecgzoo.recording import Recording
from ecgzoo.signal.gaps import LONGEST_RR_SECONDS, runs

SHORTEST_SECONDS = 1.0
LOWEST_HZ, LOW_HZ = 20, 100
# Peak to peak, in millivolts. One lead can be tiny; the middle one of twelve hardly ever is.
USUAL_SWING_OF_ONE, USUAL_SWING_OF_SEVERAL = (0.15, 8.0), (0.35, 4.0)
SWING_SECONDS = 2.0
# A beat this near an end has lost part of its complex, or all that stands beside it.
CUT_OFF_SECONDS = 0.15


def obstacle(recording: Recording) -> str | None:
    """Why no model can be run at all."""
    if recording.fs < LOWEST_HZ:
        return f"{recording.fs:g} Hz is too slow to show a heartbeat; check the rate, or pass --fs"
    if recording.duration < SHORTEST_SECONDS:
        return (
            f"{recording.duration:.3g} s is too short; record {SHORTEST_SECONDS:g} s at the least"
        )
    return None


def why_no_beats(name: str, lead: Array, dead: np.ndarray) -> str:
    present = np.isfinite(lead)
    if not present.any():
        return f"every sample of lead {name} is missing"
    if dead.all() or lead.min() == lead.max():
        return f"lead {name} is flat, as when an electrode is off"
    return f"nothing in lead {name} looks like a QRS complex; check that it is an ECG, and its rate"


def about_rate(fs: float) -> list[str]:
    # A rate read from rounded times can fall a hair short of the true one.
    if LOWEST_HZ <= fs < LOW_HZ - 0.5:
        return [f"{fs:g} Hz is under {LOW_HZ} Hz, which blurs the QRS: results are less sure"]
    return []


def about_lead(name: str, card: Card) -> list[str]:
    takes_any = card.task == "detection" and card.training.get("model", {}).get("every_lead")
    if takes_any or not card.leads or lead_like(name, card.leads):
        return []
    # A database's own channel name, such as ECG1, would tell the user nothing.
    made_for = " or ".join([n for n in card.leads if lead_like(n, TWELVE_LEADS)] or card.leads)
    return [f"{card.name} is made for lead {made_for}: its results on lead {name} are less sure"]


def swing(lead: Array, fs: float) -> float:
    """The typical millivolts from trough to peak; 0 if the lead is all flat or missing."""
    pieces = sampled_pieces(lead, fs)
    size = min(pieces.shape[1], round(SWING_SECONDS * fs))
    blocks = pieces[:, : pieces.shape[1] // size * size].reshape(-1, size).astype(np.float64)
    blocks[np.isinf(blocks)] = np.nan
    swings = np.fmax.reduce(blocks, axis=1) - np.fmin.reduce(blocks, axis=1)
    return float(np.median(swings[swings > 0])) if (swings > 0).any() else 0.0


def about_amplitude(recording: Recording, names: Sequence[str]) -> list[str]:
    size = float(np.median([swing(recording.lead(name), recording.fs) for name in names]))
    low, high = USUAL_SWING_OF_ONE if len(names) == 1 else USUAL_SWING_OF_SEVERAL
    if not size or low <= size <= high:
        return []
    where = f"lead {names[0]}" if len(names) == 1 else "the typical lead"
    return [
        f"unusual amplitude: {where} spans {size:.3g} mV, not {low:g} to {high:g}; if the unit is "
        "wrong, pass --units"
    ]


def about_flat_leads(recording: Recording, names: Sequence[str]) -> list[str]:
    flat = [name for name in names if not swing(recording.lead(name), recording.fs)]
    return [f"lead {', '.join(flat)} is flat: findings are less sure"] if flat else []


def about_cut_beats(beats: Sequence[Beat], duration: float) -> list[str]:
    """A normal complex that is cut off often passes for an ectopic one."""
    ends = (("first", beats[0], beats[0].time), ("last", beats[-1], duration - beats[-1].time))
    return [
        f"the {which} beat is cut off by the edge of the recording, so its label {beat.label} is "
        "doubtful"
        for which, beat, margin in ends
        if beat.label != "N" and margin < CUT_OFF_SECONDS
    ]


def about_gaps(name: str, dead: np.ndarray, beatless: Samples, fs: float) -> list[str]:
    """`dead` marks missing and flat samples. A stretch with signal but no beat may be a pause."""
    warnings = []
    if (lost := np.count_nonzero(dead) / fs) >= 0.1:
        warnings.append(f"lead {name} is missing or flat for {span(lost)} in all")
    live = [(start + runs(~dead[start:stop])) / fs for start, stop in beatless]
    silent = [(b - a, a) for each in live for a, b in each if b - a > LONGEST_RR_SECONDS]
    if silent:
        length, start = max(silent)
        others = f" (the longest of {len(silent):,} such stretches)" if len(silent) > 1 else ""
        warnings.append(
            f"no beat for {span(length)} from {clock(start)}{others}: noise or a real pause, so "
            "look at the trace"
        )
    return warnings
