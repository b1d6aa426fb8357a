"""Which labels to call, from a model's probabilities and from what the reading has measured.

The rules are about PTB-XL's statements. Any other model's labels follow its card alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ecgzoo.analysis.findings import criteria
from ecgzoo.analysis.findings.criteria import WIDE_QRS_MS, Decisions, Grounds
from ecgzoo.analysis.findings.lead_sets import LeadsRead, leads_of_statement, thresholds_for
from ecgzoo.analysis.findings.measurements import Amplitudes
from ecgzoo.analysis.findings.vocabulary import (
    ABOUT_THE_ATRIA_OR_RHYTHM,
    BLOCK_STATEMENTS,
    FIRST,
    FIT_A_NORMAL_ECG,
    NEED_P_WAVES,
    RHYTHM_STATEMENTS,
    SYNONYMS,
    knows_statements,
)
from ecgzoo.analysis.prediction import Measurements
from ecgzoo.episodes import AF, OTHER, PACED, SINUS
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import USUAL_THRESHOLD, Card
from ecgzoo.scoring.decisions import chosen_class

# The probabilities were chosen on PTB-XL's fold 9. The other limits are the customary ones.
MIN_PROBABILITY = 0.2  # a threshold of best F1 can be far lower, but then mostly misleads
BRADYCARDIA_PER_MINUTE = 60
TACHYCARDIA_PER_MINUTE = 100
LONG_QTC_MS = 480  # for either sex, since the sex is not known
USUAL_QRS_MS = 100  # a wide complex's excess over this is taken off QTc
LONG_PR_MS = 200
SURELY_LONG_PR_MS = 220  # below it, a few milliseconds of error would decide
MIN_BLOCK_PROBABILITY = 0.15  # for a PR between those two
SINUS_ARRHYTHMIA_SHARE = 0.25  # the range of the sinus intervals over their mean
ECTOPIC_CLASSES = {"PVC": "V", "PAC": "S"}
MIN_ECTOPIC_PROBABILITIES = {"PVC": 0.05, "PAC": 0.03}  # beside a beat of that class
WIDE_QRS_STATEMENTS = ("CLBBB", "CRBBB", "WPW")  # even if the QRS is measured a little short
MIN_WIDE_QRS_PROBABILITY = 0.5  # of one of those, for it to overrule a measured ST shift


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the reading knows of a stretch.

    Attributes:
        rhythms: The seconds of each rhythm but noise.
        rate: Per minute, in sinus rhythm.
        rr_range: The range of the sinus intervals, as a share of their mean.
        beats: The number of each class.
        blocks: The number of events of each kind of heart block.
        intervals: Of the median beat.
        amplitudes: Of the median beat, under the standard names of the leads.
        leads: Those that the model read.
        rhythm_lead: The main lead, in which findings about the rhythm are shown.
        age: The patient's in years, if known.
    """

    rhythms: Mapping[str, float] = field(default_factory=dict)
    rate: float | None = None
    rr_range: float | None = None
    beats: Mapping[str, int] = field(default_factory=dict)
    blocks: Mapping[str, int] = field(default_factory=dict)
    intervals: Measurements = field(default_factory=Measurements)
    amplitudes: Amplitudes = field(default_factory=dict)
    leads: LeadsRead = LeadsRead(TWELVE_LEADS)  # noqa: RUF009 (it is a tuple)
    rhythm_lead: str = "II"
    age: float | None = None

    def in_rhythm_lead(self, text: str) -> Grounds:
        """Grounds that the beats or the rhythm gave."""
        return Grounds(text, (self.rhythm_lead,))


def call(card: Card, probabilities: Mapping[str, float], evidence: Evidence) -> dict[str, Grounds]:
    """Decide on each label.

    Args:
        card: That of the record classifier.
        probabilities: Its answer for each label.
        evidence: About the same stretch.

    Returns:
        The labels that are called, with their grounds. Blocks and the rhythm come first, then what
        was measured, then the rest by probability.
    """
    if not card.multilabel:
        labels, values = list(probabilities), np.array(list(probabilities.values()))
        chosen = labels[chosen_class(values, labels, card.thresholds)]
        return {chosen: Grounds("", evidence.leads.names)}
    ranked = sorted(probabilities, key=probabilities.__getitem__, reverse=True)
    if not knows_statements(card):
        return {
            label: Grounds("", evidence.leads.names)
            for label in ranked
            if probabilities[label] >= card.thresholds.get(label, USUAL_THRESHOLD)
        }
    thresholds = thresholds_for(card, evidence.leads)
    called = {
        label: Grounds("", leads_of_statement(label, evidence.leads.names))
        for label in ranked
        if label in thresholds
        and probability_of(label, probabilities) >= max(thresholds[label], MIN_PROBABILITY)
    }
    for label, grounds in _decisions(probabilities, thresholds, evidence).items():
        if grounds is None or label not in probabilities:
            called.pop(label, None)
        else:
            called[label] = grounds
    # The axis is no label of any model. It goes with the other statements about the QRS complex.
    if "LVOLT" in probabilities:
        axis = criteria.by_axis(evidence.intervals.axis, evidence.amplitudes)
        called |= {label: grounds for label, grounds in axis.items() if grounds}
    called = _without_contradictions(called, probabilities, evidence)
    first = [label for label in FIRST if label in called]
    measured = [label for label in called if label not in FIRST and called[label].text]
    by_model = [label for label in called if label not in FIRST and not called[label].text]
    return {label: called[label] for label in first + measured + by_model}


def probability_of(label: str, probabilities: Mapping[str, float]) -> float:
    """The highest probability of a statement and its synonyms."""
    return max(probabilities.get(each, 0) for each in SYNONYMS.get(label, (label,)))


def _decisions(
    probabilities: Mapping[str, float], thresholds: Mapping[str, float], evidence: Evidence
) -> Decisions:
    decided = _by_beats(probabilities, evidence) | _by_intervals(probabilities, evidence)
    if not evidence.leads.are_nearly_twelve:
        # These rules lean on the model, or on intervals that few leads measure less well.
        decided = {label: each if label in thresholds else None for label, each in decided.items()}
    trusted = {n: waves for n, waves in evidence.amplitudes.items() if n in evidence.leads.names}
    decided |= criteria.by_st_segment(trusted, evidence.intervals.qrs, evidence.age)
    decided |= criteria.by_voltage(trusted)
    return decided | _by_rhythm(probabilities, thresholds, evidence) | _by_blocks(evidence)


def _by_rhythm(
    probabilities: Mapping[str, float], thresholds: Mapping[str, float], evidence: Evidence
) -> Decisions:
    rhythms, decided = evidence.rhythms, Decisions(PSVT=None)
    if not rhythms:
        either = sum(probabilities.get(label, 0) for label in RHYTHM_STATEMENTS[AF])
        if "AFIB" in thresholds and either >= thresholds["AFIB"]:
            decided["AFIB"] = Grounds("", evidence.leads.names)
        return decided
    for label, rhythm in (("AFIB", AF), ("PACE", PACED)):
        share = rhythms.get(rhythm, 0) / sum(rhythms.values())
        part = f"{max(share, 0.01):.0%} of the time" if share < 0.995 else "from the rhythm"
        decided[label] = evidence.in_rhythm_lead(part) if share else None
    if AF not in rhythms:
        decided["AFLT"] = None
    if OTHER not in rhythms:
        decided["SVTAC"] = None
    if OTHER not in rhythms and not evidence.beats.get("S"):
        decided["SVARR"] = None
    if rhythms.get(SINUS, 0) < max(rhythms.values()):
        decided |= dict.fromkeys(RHYTHM_STATEMENTS[SINUS])
    elif evidence.rate:
        rate, rr_range = round(evidence.rate), evidence.rr_range or 0
        kind = "SR"
        if rate < BRADYCARDIA_PER_MINUTE:
            kind = "SBRAD"
        elif rate > TACHYCARDIA_PER_MINUTE:
            kind = "STACH"
        decided |= dict.fromkeys(RHYTHM_STATEMENTS[SINUS])
        decided[kind] = evidence.in_rhythm_lead(f"{rate} per minute")
        if rr_range >= SINUS_ARRHYTHMIA_SHARE:
            decided["SARRH"] = evidence.in_rhythm_lead(f"intervals vary by {rr_range:.0%}")
    return decided


def _by_blocks(evidence: Evidence) -> Decisions:
    decided = Decisions()
    for kind, label in BLOCK_STATEMENTS.items():
        count = evidence.blocks.get(kind, 0)
        episodes = "1 episode" if count == 1 else f"{count:,} episodes"
        decided[label] = evidence.in_rhythm_lead(episodes) if count else None
    return decided


def _by_beats(probabilities: Mapping[str, float], evidence: Evidence) -> Decisions:
    decided = Decisions()
    if not evidence.beats:
        return decided
    for label, kind in ECTOPIC_CLASSES.items():
        count = evidence.beats.get(kind, 0)
        holds = count and probabilities.get(label, 0) >= MIN_ECTOPIC_PROBABILITIES[label]
        beats = f"1 {kind} beat" if count == 1 else f"{count:,} {kind} beats"
        decided[label] = evidence.in_rhythm_lead(beats) if holds else None
    return decided


def _by_intervals(probabilities: Mapping[str, float], evidence: Evidence) -> Decisions:
    intervals, decided = evidence.intervals, Decisions()
    leads = tuple(evidence.amplitudes) or evidence.leads.names
    if intervals.pr:
        pr = round(intervals.pr)
        # LPR says the same in other words.
        probability = probabilities.get("1AVB", 0) + probabilities.get("LPR", 0)
        is_likely = pr > LONG_PR_MS and probability >= MIN_BLOCK_PROBABILITY
        is_long = pr >= SURELY_LONG_PR_MS or is_likely
        decided |= {"1AVB": Grounds(f"PR {pr} ms", leads) if is_long else None, "LPR": None}
    # Atrial waves, uneven cycles and pacing all upset QTc.
    if intervals.qtc and intervals.qrs and SINUS in evidence.rhythms:
        # A wide QRS lengthens QT without any delay of repolarisation.
        excess = intervals.qrs - USUAL_QRS_MS if intervals.qrs >= WIDE_QRS_MS else 0
        is_long = round(intervals.qtc - excess) >= LONG_QTC_MS
        decided["LNGQT"] = Grounds(f"QTc {intervals.qtc:.0f} ms", leads) if is_long else None
    return decided


def _without_contradictions(
    called: dict[str, Grounds], probabilities: Mapping[str, float], evidence: Evidence
) -> dict[str, Grounds]:
    rhythms, ruled_out = evidence.rhythms, set[str]()
    if "AFIB" in called and SINUS not in rhythms:
        ruled_out.update(NEED_P_WAVES)
    if {"SBRAD", "STACH"} & set(called):
        ruled_out.add("SR")
    if any(evidence.blocks.values()):
        # The ventricles' rate and unevenness are then the block's, not the sinus node's.
        ruled_out.update(RHYTHM_STATEMENTS[SINUS], ["SVARR", "NORM"])
    if "3AVB" in called:
        ruled_out.update(["1AVB", "LPR"])
    wide = [probabilities[label] for label in WIDE_QRS_STATEMENTS if label in called]
    if max(wide, default=0) >= MIN_WIDE_QRS_PROBABILITY:
        ruled_out.update(["STE_", "STD_"])
    is_paced = rhythms.get(PACED, 0) == max(rhythms.values()) if rhythms else "PACE" in called
    if is_paced:
        ruled_out.update(set(called) - set(ABOUT_THE_ATRIA_OR_RHYTHM))
    abnormal = set(called) - ruled_out - set(FIT_A_NORMAL_ECG)
    if abnormal or set(rhythms) - {SINUS} or not evidence.leads.are_twelve:
        ruled_out.add("NORM")
    return {label: grounds for label, grounds in called.items() if label not in ruled_out}
