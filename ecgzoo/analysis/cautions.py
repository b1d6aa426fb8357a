"""Warnings about a recording that is unlike what the models learnt from."""

import math
from collections.abc import Sequence

import numpy as np

from ecgzoo.analysis.lead_choice import is_known, lead_like
from ecgzoo.inputs.base import Array
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import Card
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.signal.short_arrays import median

MIN_SECONDS = 1.0  # a shorter recording may hold no whole beat
MIN_HZ = 20  # below it, a QRS complex is under two samples wide
MIN_TRAINED_HZ = 100  # the lowest rate of the training data
# Peak to peak; our choice. One lead can be tiny, but the middle one of twelve hardly ever is.
USUAL_SWING_OF_ONE_MV = (0.15, 8.0)
USUAL_SWING_OF_SEVERAL_MV = (0.35, 4.0)
SWING_SECONDS = 2.0  # each block holds a beat at 30 a minute
MAX_SWING_BLOCKS = 64  # that are measured, which bounds the time
UNUSUAL_AMPLITUDE = "unusual amplitude"


def why_unreadable(recording: RecordingLike) -> str | None:
    """Why no model can be run at all, if that is so."""
    if recording.fs < MIN_HZ:
        return f"{recording.fs:g} Hz is too slow to show a heartbeat; check the rate, or pass --fs"
    if recording.duration < MIN_SECONDS:
        return f"{recording.duration:.3g} s is too short; record {MIN_SECONDS:g} s at the least"
    return None


def about_rate(fs: float) -> list[str]:
    """A warning if `fs`, in hertz, is too low to show the QRS well."""
    # A rate read from rounded times can fall a hair short of the true one.
    if MIN_HZ <= fs < MIN_TRAINED_HZ - 0.5:
        limit = f"{MIN_TRAINED_HZ} Hz"
        return [f"{fs:g} Hz is under {limit}, which blurs the QRS: results are less sure"]
    return []


def about_lead(name: str, card: Card) -> list[str]:
    """A warning if the model of `card` was made for another lead than `name`."""
    takes_any = card.task == "detection" and card.training.get("model", {}).get("every_lead")
    if takes_any or not card.leads or is_known(name, card.leads):
        return []
    # A database's own channel name, such as ECG1, would tell the user nothing.
    made_for = " or ".join([n for n in TWELVE_LEADS if lead_like(n, card.leads)] or card.leads)
    return [f"{card.name} is made for lead {made_for}: its results on lead {name} are less sure"]


def _swings(leads: Sequence[Array], fs: float) -> np.ndarray:
    """Each lead's typical mV from trough to peak; 0 if it is all flat or missing."""
    size = min(len(leads[0]), round(SWING_SECONDS * fs))
    count = len(leads[0]) // size
    step = math.ceil(count / MAX_SWING_BLOCKS)
    blocks = np.array([lead[: count * size].reshape(-1, size)[::step] for lead in leads], float)
    blocks[np.isinf(blocks)] = np.nan
    swings = np.fmax.reduce(blocks, axis=2) - np.fmin.reduce(blocks, axis=2)
    live = [row[row > 0] for row in swings]
    return np.array([median(row) if len(row) else 0.0 for row in live])


def about_amplitude(recording: Recording, names: Sequence[str]) -> list[str]:
    """A warning if the leads `names` are so large or small that the unit may be wrong."""
    size = float(median(_swings([recording.lead(name) for name in names], recording.fs)))
    low, high = USUAL_SWING_OF_ONE_MV if len(names) == 1 else USUAL_SWING_OF_SEVERAL_MV
    if not size or low <= size <= high:
        return []
    where = f"lead {names[0]}" if len(names) == 1 else "the typical lead"
    return [
        f"{UNUSUAL_AMPLITUDE}: {where} spans {size:.3g} mV, not {low:g} to {high:g}; if the unit "
        "is wrong, pass --units"
    ]
