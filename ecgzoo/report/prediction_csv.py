"""A prediction as the rows of CSV files, headings first. New columns go last."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

from ecgzoo.analysis.findings.vocabulary import describe, knows_statements
from ecgzoo.analysis.prediction import DECIMALS, Prediction
from ecgzoo.report.wording import MEASUREMENTS

Rows = Iterable[Sequence[object]]

UNITS = {"°": "degrees"}


def beats(prediction: Prediction) -> Iterator[Sequence[object]]:
    """One row at a time, since a month has three million."""
    yield "time", "sample", "label", "probability", "rr", "rhythm"
    spans, place = prediction.rhythm, 0
    for beat in prediction.beats:
        while place < len(spans) - 1 and spans[place].stop <= beat.time:
            place += 1
        yield *_rounded(beat), spans[place].label if spans else None


def p_waves(prediction: Prediction) -> Iterator[Sequence[object]]:
    """The time of each, one row at a time."""
    yield ("time",)
    for time in prediction.p_waves:
        yield (round(time, DECIMALS),)


def rhythm(prediction: Prediction) -> Rows:
    """The spans, which cover the recording."""
    return [("start", "stop", "label"), *map(_rounded, prediction.rhythm)]


def events(prediction: Prediction) -> Rows:
    """Events and unusable stretches together, in time order."""
    unusable = [(start, stop, "unusable") for start, stop in prediction.unusable]
    return [("start", "stop", "kind"), *map(_rounded, sorted([*prediction.events, *unusable]))]


def measurements(prediction: Prediction) -> Rows:
    """Every measurement, with an empty value where there is none, and then any estimates."""
    units = {name: UNITS.get(unit, unit) for name, (_, unit, _) in MEASUREMENTS.items()}
    rows = [(name, value, units[name]) for name, value in asdict(prediction.measurements).items()]
    rows += [(f"estimated_{name}", value, "") for name, value in prediction.estimates.items()]
    return [("name", "value", "unit"), *map(_rounded, rows)]


def findings(prediction: Prediction) -> Rows:
    """Every label, the likeliest first. Each row says if none could be called, and why."""
    card, present = prediction.card_for("records"), {each.label for each in prediction.present}
    assert card
    headings = ("label", "description", "probability", "present", "withheld", "grounds")
    rows: list[Sequence[object]] = [headings]
    for label, value in sorted(prediction.findings.items(), key=lambda item: -item[1]):
        words = describe(card, label) if knows_statements(card) else card.descriptions.get(label)
        grounds = prediction.grounds.get(label)
        row = (label, words, value, int(label in present), prediction.withheld, grounds)
        rows.append(_rounded(row))
    return rows


def findings_along_time(prediction: Prediction) -> Rows:
    """The stretches of a long recording in which each finding is called."""
    return [("start", "stop", "label"), *map(_rounded, prediction.findings_along_time)]


def _rounded(row: Iterable[object]) -> list[object]:
    return [round(cell, DECIMALS) if isinstance(cell, float) else cell for cell in row]
