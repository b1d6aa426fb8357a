"""Warnings about a recording that is unlike what the models learnt from."""

from collections.abc import Sequence

import numpy as np

from ecgzoo.analysis.lead_choice import is_known, lead_like
from ecgzoo.inputs.base import Array
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import Card
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.signal.short_arrays import median

SHORTEST_SECONDS = 1.0
LOWEST_HZ = 20  # below it, a QRS complex is under two samples wide
LOW_HZ = 100  # the lowest rate of the training data
# Peak to peak, in millivolts. One lead can be tiny; the middle one of twelve hardly ever is.
USUAL_SWING_OF_ONE = (0.15, 8.0)
USUAL_SWING_OF_SEVERAL = (0.35, 4.0)
SWING_SECONDS = 2.0  # each block holds a beat at 30 a minute
MOST_SWINGS = 64  # blocks that are measured, which bounds the time


def obstacle(recording: RecordingLike) -> str | None:
    """Why no model can be run at all."""
    if recording.fs < LOWEST_HZ:
        return f"{recording.fs:g} Hz is too slow to show a heartbeat; check the rate, or pass --fs"
    if recording.duration < SHORTEST_SECONDS:
        return (
            f"{recording.duration:.3g} s is too short; record {SHORTEST_SECONDS:g} s at the least"
        )
    return None


def about_rate(fs: float) -> list[str]:
    """A warning if `fs`, in hertz, is too low to show the QRS well."""
    # A rate read from rounded times can fall a hair short of the true one.
    if LOWEST_HZ <= fs < LOW_HZ - 0.5:
        return [f"{fs:g} Hz is under {LOW_HZ} Hz, which blurs the QRS: results are less sure"]
    return []


def about_lead(name: str, card: Card) -> list[str]:
    """A warning if the model of `card` was made for another lead than `name`."""
    takes_any = card.task == "detection" and card.training.get("model", {}).get("every_lead")
    if takes_any or not card.leads or is_known(name, card.leads):
        return []
    # A database's own channel name, such as ECG1, would tell the user nothing.
    made_for = " or ".join([n for n in TWELVE_LEADS if lead_like(n, card.leads)] or card.leads)
    return [f"{card.name} is made for lead {made_for}: its results on lead {name} are less sure"]


def swing(lead: Array, fs: float) -> float:
    """The typical millivolts from trough to peak; 0 if the lead is all flat or missing."""
    return float(_swings([lead], fs)[0])


def _swings(leads: Sequence[Array], fs: float) -> np.ndarray:
    size = min(len(leads[0]), round(SWING_SECONDS * fs))
    count = len(leads[0]) // size
    step = -(-count // MOST_SWINGS)
    blocks = np.array([lead[: count * size].reshape(-1, size)[::step] for lead in leads], float)
    blocks[np.isinf(blocks)] = np.nan
    swings = np.fmax.reduce(blocks, axis=2) - np.fmin.reduce(blocks, axis=2)
    live = [row[row > 0] for row in swings]
    return np.array([median(row) if len(row) else 0.0 for row in live])


def about_amplitude(recording: Recording, names: Sequence[str]) -> list[str]:
    """A warning if the leads `names` are so large or small that the unit may be wrong."""
    size = float(median(_swings([recording.lead(name) for name in names], recording.fs)))
    low, high = USUAL_SWING_OF_ONE if len(names) == 1 else USUAL_SWING_OF_SEVERAL
    if not size or low <= size <= high:
        return []
    where = f"lead {names[0]}" if len(names) == 1 else "the typical lead"
    return [
        f"unusual amplitude: {where} spans {size:.3g} mV, not {low:g} to {high:g}; if the unit is "
        "wrong, pass --units"
    ]
