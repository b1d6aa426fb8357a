"""Findings in words, sorted by how far a reader can lean on them.

A rare statement has a low threshold, so it can be called while it is more likely absent. Listed
like the others, it would read as a diagnosis. Here it is only "possible", and stands apart.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ecgzoo.analysis.findings.lead_sets import LIMB_LEADS, MAX_LEFT_OUT
from ecgzoo.analysis.findings.vocabulary import describe, knows_statements
from ecgzoo.analysis.prediction import Prediction, Span, Stretch
from ecgzoo.analysis.times import clock, span
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.report.wording import Line, chance, share

MIN_LIKELY_PROBABILITY = 0.5  # likelier than not; below it, a finding is only possible
RUNNERS_UP = 6  # labels that the page lists beside the findings; our choice
# The rhythm times these to the second. Rounded to whole windows, they would seem to disagree.
SAID_BY_THE_RHYTHM = ("AFIB", "PACE")


class Statement(NamedTuple):
    """A finding as it is said. `grounds` is its probability, or the measurement that defines it.

    `stretches` are where the model scored it highest; one that a measurement defines has none.
    """

    label: str
    text: str
    grounds: str
    stretches: list[Stretch]
    leads: tuple[str, ...] = ()


def description(prediction: Prediction, label: str) -> str:
    """What a label of the record classifier means."""
    card = prediction.card_for("records")
    return describe(card, label) if card else label


def statements(prediction: Prediction) -> tuple[list[Statement], list[Statement]]:
    """The findings that are measured or likelier than not, and those that are only possible."""
    likely: list[Statement] = []
    possible: list[Statement] = []
    for label, text, probability, stretches in prediction.present:
        leads = prediction.finding_leads.get(label, ())
        if label in prediction.grounds:
            likely.append(Statement(label, text, prediction.grounds[label], [], leads))
        else:
            said = Statement(label, text, chance(probability), stretches, leads)
            (likely if probability >= MIN_LIKELY_PROBABILITY else possible).append(said)
    return likely, possible


def leads_in_words(leads: Sequence[str]) -> str:
    """As in "lead II", "leads V1, V2", "the limb leads" or "all leads but V2"."""
    lacking = [lead for lead in TWELVE_LEADS if lead not in leads]
    if len(lacking) <= MAX_LEFT_OUT:
        return f"all leads but {' and '.join(lacking)}" if lacking else "all 12 leads"
    if tuple(leads) == LIMB_LEADS:
        return "the limb leads"
    return f"lead {leads[0]}" if len(leads) == 1 else f"leads {', '.join(leads)}"


def on_fewer_leads(prediction: Prediction) -> str:
    """What PTB-XL's statements rest on, if that is not all 12 leads."""
    card, leads = prediction.card_for("records"), prediction.leads_read
    if not card or not knows_statements(card) or not 0 < len(leads) < len(TWELVE_LEADS):
        return ""
    return f"{leads_in_words(leads)}: without all 12 leads, no ECG can be called normal"


def runners_up(prediction: Prediction) -> list[Statement]:
    """The likeliest labels that are not called, unless that would list what may not be called."""
    if prediction.withheld or on_fewer_leads(prediction):
        return []
    called = {found.label for found in prediction.present}
    absent = [label for label in prediction.findings if label not in called]
    absent.sort(key=lambda label: -prediction.findings[label])
    return [
        Statement(label, description(prediction, label), chance(prediction.findings[label]), [])
        for label in absent[:RUNNERS_UP]
    ]


def lines_along_time(prediction: Prediction) -> list[Line]:
    """For how long each finding is called in a long recording, the longest first."""
    stretches: dict[str, list[Span]] = {}
    for each in prediction.findings_along_time:
        if not (prediction.rhythm and each.label in SAID_BY_THE_RHYTHM):
            stretches.setdefault(each.label, []).append(each)
    seconds = {label: sum(b - a for a, b, _ in own) for label, own in stretches.items()}
    return [
        Line(
            label,
            description(prediction, label),
            f"{span(seconds[label])} ({share(seconds[label], prediction.duration)}), "
            f"first from {clock(stretches[label][0].start)}",
        )
        for label in sorted(seconds, key=lambda label: -seconds[label])
    ]
