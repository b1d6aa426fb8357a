"""Which labels to call, from a model's probabilities and from what the reading has measured.

The rules are about PTB-XL's statements. Any other model's labels follow its card alone.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ecgzoo.analysis.findings.measurements import Intervals
from ecgzoo.episodes import AF, DESCRIPTIONS, OTHER, PACED, SINUS
from ecgzoo.pretrained.card import USUAL_THRESHOLD, Card
from ecgzoo.scoring.decisions import chosen_class

LEAST_PROBABILITY = 0.2
"""A threshold of best F1 can be far lower, but a finding that is wrong so often misleads."""
SLOW, FAST = 60, 100
LONG_QTC, WIDE_QRS, USUAL_QRS = 480, 120, 100
# Between these, a few milliseconds of error would decide, so the model must not rule a block out.
LONG_PR, SURELY_LONG_PR, LEAST_FOR_A_BLOCK = 200, 220, 0.15
UNEVEN_SINUS = 0.25
"""The range of the sinus intervals, as a share of their mean."""
# A beat's class and the twelve leads must both point to an ectopic beat.
ECTOPICS = {"PVC": ("V", 0.05), "PAC": ("S", 0.03)}

RHYTHM_STATEMENTS = {
    SINUS: ("SR", "SBRAD", "STACH", "SARRH"),
    AF: ("AFIB", "AFLT"),
    PACED: ("PACE",),
    OTHER: ("SVTAC", "PSVT"),
}
NEED_P_WAVES = (*RHYTHM_STATEMENTS[SINUS], "SVARR", "PAC", "1AVB", "LPR", "LAO/LAE", "RAO/RAE")
UNREMARKABLE = ("NORM", "SR")
# PTB-XL's readers write these beside "normal ECG".
FIT_A_NORMAL_ECG = (*UNREMARKABLE, "SBRAD", "STACH", "SARRH", "PAC", "PVC", "IRBBB", "VCLVH")
FIRST = ("AFIB", "PACE", *RHYTHM_STATEMENTS[SINUS])


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the reading knows of a stretch. It is empty where a model answers alone.

    `rhythms` has the seconds of each rhythm but noise. `rate` (per minute) and `unevenness` are of
    sinus rhythm. `beats` counts each class.
    """

    rhythms: Mapping[str, float] = field(default_factory=dict)
    rate: float | None = None
    unevenness: float | None = None
    beats: Mapping[str, int] = field(default_factory=dict)
    intervals: Intervals = field(default_factory=Intervals)


def knows_statements(card: Card) -> bool:
    """Whether a model's labels are PTB-XL's statements, to which the rules apply."""
    return card.multilabel and card.training.get("data") == "ptbxl"


def describe(card: Card, label: str, beside: Iterable[str] = ()) -> str:
    """A finding in words, which may depend on the labels that are called `beside` it."""
    if label == "NORM" and knows_statements(card) and set(beside) - set(UNREMARKABLE):
        return "otherwise normal ECG"
    if label == "AFIB" and knows_statements(card):
        return DESCRIPTIONS[AF]
    return card.descriptions.get(label, label.replace("_", " "))


def is_validated(card: Card, label: str) -> bool:
    """Training leaves the usual threshold to a statement with under ten validation examples."""
    return card.thresholds.get(label, USUAL_THRESHOLD) != USUAL_THRESHOLD


def call(card: Card, probabilities: Mapping[str, float], evidence: Evidence) -> dict[str, str]:
    """The labels to call, in reading order, each with its grounds or else with empty text.

    The rhythm comes first, then what was measured, then the rest by probability.
    """
    if not card.multilabel:
        labels, values = list(probabilities), np.array(list(probabilities.values()))
        return {labels[chosen_class(values, labels, card.thresholds)]: ""}
    ranked = sorted(probabilities, key=probabilities.__getitem__, reverse=True)
    called = {
        label: ""
        for label in ranked
        if probabilities[label] >= card.thresholds.get(label, USUAL_THRESHOLD)
    }
    if not knows_statements(card):
        return called
    called = {
        label: ""
        for label in called
        if is_validated(card, label) and probabilities[label] >= LEAST_PROBABILITY
    }
    decided = _by_rhythm(card, probabilities, evidence) | _by_beats(probabilities, evidence)
    for label, grounds in (decided | _by_intervals(probabilities, evidence)).items():
        if grounds is None or label not in probabilities:
            called.pop(label, None)
        else:
            called[label] = grounds
    called = _without_contradictions(called, evidence)
    order = [label for label in FIRST if label in called]
    order += sorted(called, key=lambda label: not called[label])
    return {label: called[label] for label in order}


# In what follows, a statement maps to its grounds if it holds, and to None if it does not.
Decisions = dict[str, str | None]


def _by_rhythm(card: Card, probabilities: Mapping[str, float], evidence: Evidence) -> Decisions:
    rhythms, decided = evidence.rhythms, Decisions(AFLT=None)
    if not rhythms:
        either = sum(probabilities.get(label, 0) for label in RHYTHM_STATEMENTS[AF])
        if either >= card.thresholds.get("AFIB", USUAL_THRESHOLD):
            decided["AFIB"] = ""
        return decided
    for label, rhythm in (("AFIB", AF), ("PACE", PACED)):
        share = rhythms.get(rhythm, 0) / sum(rhythms.values())
        part = f"{max(share, 0.01):.0%} of the time" if share < 0.995 else "from the rhythm"
        decided[label] = part if share else None
    if rhythms.get(SINUS, 0) < max(rhythms.values()):
        decided |= dict.fromkeys(RHYTHM_STATEMENTS[SINUS])
    elif evidence.rate:
        rate, uneven = round(evidence.rate), evidence.unevenness or 0
        kind = "SBRAD" if rate < SLOW else "STACH" if rate > FAST else "SR"
        decided |= dict.fromkeys(RHYTHM_STATEMENTS[SINUS]) | {kind: f"{rate} per minute"}
        if uneven >= UNEVEN_SINUS:
            decided["SARRH"] = f"intervals vary by {uneven:.0%}"
    if OTHER not in rhythms and not evidence.beats.get("S"):
        decided["SVARR"] = None
    return decided


def _by_beats(probabilities: Mapping[str, float], evidence: Evidence) -> Decisions:
    decided = Decisions()
    for label, (kind, least) in ECTOPICS.items() if evidence.beats else ():
        count = evidence.beats.get(kind, 0)
        holds = count and probabilities.get(label, 0) >= least
        decided[label] = f"{count:,} {kind} beat{'s' * (count > 1)}" if holds else None
    return decided


def _by_intervals(probabilities: Mapping[str, float], evidence: Evidence) -> Decisions:
    intervals, decided = evidence.intervals, Decisions()
    if intervals.pr:
        pr = round(intervals.pr)
        # LPR says the same in other words.
        likely = probabilities.get("1AVB", 0) + probabilities.get("LPR", 0) >= LEAST_FOR_A_BLOCK
        block = pr >= SURELY_LONG_PR or (pr > LONG_PR and likely)
        decided |= {"1AVB": f"PR {pr} ms" if block else None, "LPR": None}
    # Atrial waves, uneven cycles and pacing all upset QTc.
    if intervals.qtc and intervals.qrs and SINUS in evidence.rhythms:
        # A wide QRS lengthens QT without any delay of repolarisation.
        excess = intervals.qrs - USUAL_QRS if intervals.qrs >= WIDE_QRS else 0
        long = round(intervals.qtc - excess) >= LONG_QTC
        decided["LNGQT"] = f"QTc {intervals.qtc:.0f} ms" if long else None
    return decided


def _without_contradictions(called: dict[str, str], evidence: Evidence) -> dict[str, str]:
    ruled_out: set[str] = set()
    if "AFIB" in called and SINUS not in evidence.rhythms:
        ruled_out.update(NEED_P_WAVES)
    if {"SBRAD", "STACH"} & set(called):
        ruled_out.add("SR")
    if set(called) - ruled_out - set(FIT_A_NORMAL_ECG) or set(evidence.rhythms) - {SINUS}:
        ruled_out.add("NORM")
    return {label: grounds for label, grounds in called.items() if label not in ruled_out}
