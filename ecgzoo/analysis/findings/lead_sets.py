"""The sets of leads on which a model's statements are validated, and what each may call."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgzoo.analysis.findings.vocabulary import TERRITORIES
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import USUAL_THRESHOLD, Card

LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
PAGE = "3 x 4 page"
PAGE_COLUMNS = 4  # of three leads and 2.5 s each
MAX_LEFT_OUT = 2  # of twelve leads; more point to a fault that has spoilt the others too
TEN_LEADS = "10 leads"
LEAD_SETS = {
    "8 leads": ("I", "II", *CHEST_LEADS),
    "limb leads": LIMB_LEADS,
    "chest leads": CHEST_LEADS,
    "V1 to V3": CHEST_LEADS[:3],
    "I and II": ("I", "II"),
    **{lead: (lead,) for lead in ("II", "I", "V5", "V1", "V6", "V2", "V4", "V3")},
    **{lead: (lead,) for lead in ("aVF", "aVR", "III", "aVL")},
}
"""Beside `PAGE` and `TEN_LEADS`. A recording counts as the first of which it has every lead."""


class LeadsRead(NamedTuple):
    """The standard leads that a model read, and whether they were `in_columns`, as on a page."""

    names: tuple[str, ...]
    in_columns: bool = False

    @property
    def are_twelve(self) -> bool:
        """Whether no standard lead is lacking."""
        return set(TWELVE_LEADS) <= set(self.names)

    @property
    def are_nearly_twelve(self) -> bool:
        """Whether no more are lacking than may be left out."""
        return len(set(TWELVE_LEADS) - set(self.names)) <= MAX_LEFT_OUT


def standard_name(lead: str) -> str:
    """A Holter's modified lead under the name that the findings use: II for MLII."""
    return lead.removeprefix("ML")


def thresholds_for(card: Card, leads: LeadsRead) -> dict[str, float]:
    """The threshold of each statement that is validated on such leads."""
    if set(card.preprocessing.get("leads") or ()) <= set(leads.names) and not leads.in_columns:
        validated = (label for label in card.labels if label not in card.unvalidated)
        return {label: card.thresholds.get(label, USUAL_THRESHOLD) for label in validated}
    if leads.are_nearly_twelve:
        name = PAGE if leads.in_columns else TEN_LEADS
    else:
        name = next((key for key, own in LEAD_SETS.items() if set(own) <= set(leads.names)), "")
    return {
        label: threshold
        for label, threshold in card.lead_sets.get(name, {}).items()
        if leads_of_statement(label, leads.names)
    }


def leads_of_statement(label: str, leads: Sequence[str]) -> tuple[str, ...]:
    """Those of `leads` in which a statement is defined."""
    return tuple(lead for lead in leads if lead in TERRITORIES.get(label, leads))


def lead_set_mask(name: str, samples: int, rng: np.random.Generator) -> np.ndarray:
    """What a set keeps of a 12-lead example: 12 x `samples` of 0s and 1s.

    Args:
        name: `PAGE`, which has lead II as its rhythm strip, `TEN_LEADS`, or a key of `LEAD_SETS`.
        samples: The example's length.
        rng: Draws the two leads that `TEN_LEADS` lacks.
    """
    rows = np.arange(len(TWELVE_LEADS))[:, None]
    if name == PAGE:
        kept = rows * PAGE_COLUMNS // len(rows) == np.arange(samples) * PAGE_COLUMNS // samples
        kept[TWELVE_LEADS.index("II")] = True
    elif name == TEN_LEADS:
        kept = rng.permutation(rows) >= MAX_LEFT_OUT
    else:
        kept = np.isin(rows, [TWELVE_LEADS.index(lead) for lead in LEAD_SETS[name]])
    return np.broadcast_to(kept, (len(rows), samples)).astype(np.float32)
