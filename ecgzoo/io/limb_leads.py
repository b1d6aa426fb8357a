"""What the laws that tie the six limb leads together give: absent leads, and names for columns."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.io.source import Signal
from ecgzoo.leads import TWELVE_LEADS

EIGHT_LEADS = ("I", "II", *TWELVE_LEADS[6:])  # those that a cart measures
# Einthoven's and Goldberger's laws: the weights of I and II in each other limb lead.
LIMB_LEADS = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}
INVERTED_AVR = "-aVR"

_CHEST = "V1 V2 V3 V4 V5 V6"
ORDERS = tuple(
    tuple(order.split())
    for order in (
        f"I II III aVR aVL aVF {_CHEST}",
        f"I II III aVR aVF aVL {_CHEST}",
        f"I II III aVL aVR aVF {_CHEST}",
        f"I II III aVL aVF aVR {_CHEST}",
        f"I II III aVF aVR aVL {_CHEST}",
        f"I II III aVF aVL aVR {_CHEST}",
        f"aVL I {INVERTED_AVR} II aVF III {_CHEST}",  # Cabrera's
        f"aVL I aVR II aVF III {_CHEST}",
        f"I II {_CHEST} III aVR aVL aVF",  # the eight that a cart measures, then the rest
        f"I II III {_CHEST} aVR aVL aVF",
        f"I II III {_CHEST} aVF aVL aVR",  # sorted, with and without regard to case
        f"aVF aVL aVR I II III {_CHEST}",
        f"{_CHEST} I II III aVR aVL aVF",
    )
)
# Denoising each lead by itself breaks the laws most in fine detail, so slopes are taken this long.
SLOPE_SECONDS = 0.02
MAX_MISFIT = 0.5  # the laws' error as a share of the leads' size; our choice
MAX_PULSE_SPREAD = 0.5  # between the leads' slopes, as a share of their mean; our choice
MAX_COMPARED_SAMPLES = 100_000  # of each lead; our choice, for speed
_LAWS = np.hstack([list(LIMB_LEADS.values()), -np.eye(4)])
_LIMB_ROWS = np.array(
    [[[n.lstrip("-") for n in order].index(limb) for limb in TWELVE_LEADS[:6]] for order in ORDERS]
)
_LIMB_SIGNS = np.array([[1, 1, 1, -1 if INVERTED_AVR in order else 1, 1, 1] for order in ORDERS])
_SHUFFLES = np.array(list(permutations(range(6))))


def order_of(signal: Signal, fs: float) -> tuple[str, ...] | None:
    """The names of twelve rows (12 x samples, in one unit), if they are in a common order.

    That order must fit the laws, and do so better than any other order of its six limb leads.
    """
    width = max(1, round(SLOPE_SECONDS * fs))
    if signal.shape[1] < 4 * width:
        return None
    slopes = np.nan_to_num(
        np.diff(signal[:, :MAX_COMPARED_SAMPLES].astype(float)), posinf=0, neginf=0
    )
    # A calibration pulse is the same in every lead, which breaks the laws and no heart can do.
    slopes[:, np.ptp(slopes, axis=0) < MAX_PULSE_SPREAD * np.abs(slopes.mean(axis=0))] = 0
    for _ in range(2):
        sums = slopes.cumsum(axis=1)
        slopes = sums[:, width:] - sums[:, :-width]
    # For each order, the 6 x 6 covariance of the rows that would be I to aVF.
    limbs = np.cov(slopes)[_LIMB_ROWS[:, :, None], _LIMB_ROWS[:, None, :]]
    limbs *= _LIMB_SIGNS[:, :, None] * _LIMB_SIGNS[:, None, :]
    best = int(_misfit(limbs).argmin())
    shuffled = _misfit(limbs[best][_SHUFFLES[:, :, None], _SHUFFLES[:, None, :]])
    return ORDERS[best] if shuffled[0] < min(MAX_MISFIT, shuffled[1:].min()) else None


def _misfit(covariances: NDArray[Any]) -> NDArray[Any]:
    """The error of limb leads that are computed from I and II, as a share of the leads' size."""
    errors = ((_LAWS @ covariances) * _LAWS).sum(axis=-1).clip(0).mean(axis=-1)
    sizes = np.trace(covariances, axis1=-2, axis2=-1) / 6
    return np.asarray(np.sqrt(errors / sizes) if sizes.all() else np.full_like(errors, np.inf))


def computable(names: Sequence[str]) -> list[str]:
    """The limb leads that `names` lacks, if it has the eight that make a standard twelve."""
    whole = set(EIGHT_LEADS) <= set(names)
    return [name for name in LIMB_LEADS if whole and name not in names]


def computed(name: str, leads: dict[str, Signal]) -> Signal:
    """The samples of the limb lead `name`, from those of I and II."""
    first, second = LIMB_LEADS[name]
    return first * leads["I"] + second * leads["II"]
