"""Findings in words, sorted by how far a reader can lean on them.

A rare statement has a low threshold, so it can be called while it is more likely absent. Listed
like the others, it would read as a diagnosis. Here it is only "possible", and stands apart.
"""

from typing import NamedTuple

from ecgzoo.analysis.findings.statements import describe
from ecgzoo.analysis.prediction import Prediction, Span, Stretch
from ecgzoo.analysis.times import clock, span
from ecgzoo.report.wording import Line, chance, share

LIKELY = 0.5
RUNNERS_UP = 6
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


def description(prediction: Prediction, label: str) -> str:
    """What a label of the record classifier means."""
    card = prediction.card_for("records")
    return describe(card, label) if card else label


def statements(prediction: Prediction) -> tuple[list[Statement], list[Statement]]:
    """The findings that are measured or likelier than not, and those that are only possible."""
    likely: list[Statement] = []
    possible: list[Statement] = []
    for label, text, probability, stretches in prediction.present:
        if label in prediction.grounds:
            likely.append(Statement(label, text, prediction.grounds[label], []))
        else:
            said = Statement(label, text, chance(probability), stretches)
            (likely if probability >= LIKELY else possible).append(said)
    return likely, possible


def runners_up(prediction: Prediction) -> list[Statement]:
    """The likeliest labels that are not called. Withheld findings are not listed in disguise."""
    if prediction.withheld:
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
