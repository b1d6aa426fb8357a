"""Statements that a measurement of the median beat defines: ST shifts, the axis and the voltage.

The ST limits are those of Thygesen et al., "Fourth Universal Definition of Myocardial Infarction".
The axis limits are those of Surawicz et al., "AHA/ACCF/HRS Recommendations for the Standardization
and Interpretation of the Electrocardiogram, Part III".
"""

from collections.abc import Collection, Mapping
from itertools import combinations, pairwise
from typing import NamedTuple

from ecgzoo.analysis.findings.lead_sets import CHEST_LEADS, LIMB_LEADS
from ecgzoo.analysis.findings.measurements import Amplitudes
from ecgzoo.analysis.findings.vocabulary import INFERIOR, LEFT_AXIS, RIGHT_AXIS
from ecgzoo.leads import TWELVE_LEADS

WIDE_QRS_MS = 120  # from here on, the ST segment shifts with the QRS complex
ST_ELEVATION_MV = 0.1  # at the J point
ST_ELEVATION_V2_V3_MV = 0.2  # the limit for men of 40 and over, since the sex is not known
ST_ELEVATION_V2_V3_YOUNG_MV = 0.25  # for men under `YOUNG_YEARS`
YOUNG_YEARS = 40  # where that definition changes its limit
ST_DEPRESSION_MV = 0.05  # at the J point and 60 ms later
MAX_HORIZONTAL_RISE_MV = 0.025  # in those 60 ms: a quarter of a small square; more is upsloping
LEFT_AXIS_DEGREES = -30  # the normal axis of an adult lies between these two
RIGHT_AXIS_DEGREES = 90
EXTREME_AXIS_DEGREES = -90  # beyond it, the axis is counted to the right, as carts do
LOW_LIMB_VOLTAGE_MV = 0.5  # from trough to peak, in every limb lead; the customary limit
LOW_CHEST_VOLTAGE_MV = 1.0  # the same, in every chest lead
CONTIGUOUS_LIMB_LEADS = (("I", "aVL"), *combinations(INFERIOR, 2))


class Grounds(NamedTuple):
    """Why a statement is called: a measurement in words, and the leads that show it.

    The text is empty where a model's probability decided.
    """

    text: str = ""
    leads: tuple[str, ...] = ()


Decisions = dict[str, Grounds | None]
"""A statement's grounds if it is called, and None if it is not. The model decides on the rest."""


def by_st_segment(amplitudes: Amplitudes, qrs: float | None, age: float | None) -> Decisions:
    """ST elevation and depression in two contiguous leads.

    Args:
        amplitudes: Those of the leads that can be trusted.
        qrs: Its duration in ms.
        age: The patient's in years, if known.
    """
    if qrs is None or round(qrs) >= WIDE_QRS_MS:
        return {"STE_": None, "STD_": None}
    is_young = age is not None and age < YOUNG_YEARS
    in_v2_v3 = ST_ELEVATION_V2_V3_YOUNG_MV if is_young else ST_ELEVATION_V2_V3_MV
    raised, lowered = {}, {}
    for lead, waves in amplitudes.items():
        j, st = waves["j"], waves["st"]
        if j is None or st is None:
            continue
        # The end of a slurred R wave can lie high at the J point, above a level ST segment.
        if min(j, st) >= (in_v2_v3 if lead in ("V2", "V3") else ST_ELEVATION_MV):
            raised[lead] = j
        if max(j, st) <= -ST_DEPRESSION_MV and st - j <= MAX_HORIZONTAL_RISE_MV:
            lowered[lead] = j
    pairs = contiguous_pairs(amplitudes)
    return {"STE_": _in_pairs(raised, pairs), "STD_": _in_pairs(lowered, pairs)}


def contiguous_pairs(leads: Collection[str]) -> list[tuple[str, ...]]:
    """Those among `leads`. The chest leads either side of a missing one count as contiguous."""
    pairs: list[tuple[str, ...]] = [
        pair for pair in CONTIGUOUS_LIMB_LEADS if set(pair) <= set(leads)
    ]
    places = [place for place, lead in enumerate(CHEST_LEADS) if lead in leads]
    return pairs + [(CHEST_LEADS[a], CHEST_LEADS[b]) for a, b in pairwise(places) if b - a <= 2]


def _in_pairs(shifts: Mapping[str, float], pairs: list[tuple[str, ...]]) -> Grounds | None:
    paired = {lead for pair in pairs if set(pair) <= set(shifts) for lead in pair}
    leads = tuple(lead for lead in TWELVE_LEADS if lead in paired)
    sizes = ", ".join(f"{lead} {shifts[lead]:+.2f}" for lead in leads)
    return Grounds(f"{sizes} mV at the J point", leads) if leads else None


def by_axis(axis: float | None, amplitudes: Amplitudes) -> Decisions:
    """Left and right deviation of the QRS axis, which is in degrees."""
    if axis is None:
        return {}
    degrees = round(axis)
    grounds = Grounds(f"QRS axis {degrees}°", tuple(n for n in LIMB_LEADS if n in amplitudes))
    if EXTREME_AXIS_DEGREES <= degrees < LEFT_AXIS_DEGREES:
        return {LEFT_AXIS: grounds}
    return {} if LEFT_AXIS_DEGREES <= degrees <= RIGHT_AXIS_DEGREES else {RIGHT_AXIS: grounds}


def by_voltage(amplitudes: Amplitudes) -> Decisions:
    """Low QRS voltage in the limb leads, in the chest leads, or in both."""
    texts, low = [], list[str]()
    for kind, leads, limit in (
        ("limb", LIMB_LEADS, LOW_LIMB_VOLTAGE_MV),
        ("chest", CHEST_LEADS, LOW_CHEST_VOLTAGE_MV),
    ):
        sizes = {lead: _qrs_size(amplitudes[lead]) for lead in leads if lead in amplitudes}
        # A lead at right angles to a small complex can be too small to be measured at all.
        may_lack = 1 if kind == "limb" else 0
        if len(sizes) >= len(leads) - may_lack and max(sizes.values()) < limit:
            texts.append(f"at most {max(sizes.values()):.2f} mV in the {kind} leads")
            low += sizes
    return {"LVOLT": Grounds(f"QRS {' and '.join(texts)}", tuple(low)) if low else None}


def _qrs_size(waves: Mapping[str, float | None]) -> float:
    heights = [waves[wave] or 0.0 for wave in ("q", "r", "s")]
    return max(0, *heights) - min(0, *heights)
