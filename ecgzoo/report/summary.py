"""A prediction in a few lines, for the terminal."""

from pathlib import Path

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.times import span
from ecgzoo.console import printable
from ecgzoo.report import wording
from ecgzoo.report.finding_wording import Statement, lines_along_time, on_fewer_leads, statements
from ecgzoo.report.text_table import text_table
from ecgzoo.report.wording import class_name

MAX_LINES_ALONG_TIME = 8  # our choice, to keep the summary on one screen

Topics = dict[str, list[str]]


def summary(name: str, prediction: Prediction, page: Path | None = None) -> str:
    """The lines that `ecgzoo predict` prints about one recording.

    Args:
        name: The recording's name.
        prediction: Its reading.
        page: Its HTML page, if one was written.
    """
    count, lost = len(prediction.leads), prediction.unusable_seconds
    leads = f"{count} leads" if count > 1 else f"lead {prediction.lead}"
    topics = _rhythm(prediction) | _beats(prediction) | _waves(prediction) | _findings(prediction)
    topics |= {
        "estimates": [f"{each.name}: {each.value}" for each in wording.estimates(prediction)],
        "duration": [f"{span(prediction.duration)}, {leads} at {prediction.fs:g} Hz"],
        "unusable": [
            f"{span(lost)} ({wording.share(lost, prediction.duration)})" if lost else "none"
        ],
        "models": [", ".join(card.name for card in prediction.cards)],
        "page": [str(page or "")],
    }
    rows = [
        ["" if number else f"  {topic}", line]
        for topic, lines in topics.items()
        for number, line in enumerate(filter(None, lines))
    ]
    return f"{printable(name)}\n{text_table(rows, names=2)}"


def _rhythm(prediction: Prediction) -> Topics:
    rhythms, burden = wording.rhythm_lines(prediction), wording.burden(prediction)
    lines = [f"{line.name}: {line.detail}" for line in rhythms]
    events = [f"{line.name}: {line.detail}" for line in wording.event_lines(prediction)]
    return {
        "look first": ["; ".join(wording.dangers(prediction))],
        "rhythm": lines if len(lines) > 1 else [wording.rhythm_in_a_phrase(prediction)],
        "AF burden": [burden and f"{burden} of the time that is not noise"],
        "events": [*events, wording.no_events(prediction)],
    }


def _beats(prediction: Prediction) -> Topics:
    if not prediction.card_for("detection"):
        return {}
    total = f"{len(prediction.beats):,}"
    rate = [wording.figure(prediction, "heart_rate").amount, wording.rate_range(prediction)]
    atrial = wording.figure(prediction, "atrial_rate")
    classes = [
        f"{count:>{len(total)},} {label}, {class_name(prediction, label)}"
        for label, count in prediction.beat_counts.items()
    ]
    return {
        "heart rate": [", ".join(filter(None, rate))],
        "atrial rate": [atrial.value and atrial.amount],
        "variability": [_figures(prediction, wording.VARIABILITY)],
        "beats": [
            total
            if prediction.card_for("marks") and len(prediction.leads) > 1
            else f"{total} in lead {prediction.lead}",
            *classes,
        ],
    }


def _waves(prediction: Prediction) -> Topics:
    intervals, source = _figures(prediction, wording.INTERVALS), wording.measured_on(prediction)
    if not intervals and prediction.card_for("waves"):
        intervals, source = "unknown: the waves cannot be told apart", ""
    axis = wording.figure(prediction, "axis")
    return {
        "intervals": [intervals, intervals and source and f"on {source}"],
        axis.name: [axis.value and axis.amount],
        "other axes": [_figures(prediction, ("p_axis", "t_axis"))],
    }


def _figures(prediction: Prediction, fields: tuple[str, ...]) -> str:
    figures = (wording.figure(prediction, field) for field in fields)
    return ", ".join(f"{each.name} {each.amount}" for each in figures if each.value)


def _findings(prediction: Prediction) -> Topics:
    if prediction.withheld:
        return {"findings": [f"withheld: {prediction.withheld}"]}
    if not prediction.card_for("records"):
        return {}
    likely, possible = statements(prediction)
    nothing = "none is likelier than not" if possible else "none reaches its threshold"
    passing = [f"{line.name}: {line.detail}" for line in lines_along_time(prediction)]
    if len(passing) > MAX_LINES_ALONG_TIME:
        passing[MAX_LINES_ALONG_TIME - 1 :] = [
            f"and {len(passing) - MAX_LINES_ALONG_TIME + 1} more"
        ]
    return {
        "findings": [*map(_said, likely)] or [nothing if prediction.findings else "unknown"],
        "possible only": [*map(_said, possible)],
        "read from": [on_fewer_leads(prediction)],
        "along time": passing,
    }


def _said(statement: Statement) -> str:
    label = "" if statement.text == statement.label.replace("_", " ") else f" ({statement.label})"
    return f"{statement.text}{label}: {statement.grounds}"
