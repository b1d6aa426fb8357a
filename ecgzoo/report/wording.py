"""Rhythms, events and measurements in words, the same in the terminal and on the page."""

from bisect import bisect_left, bisect_right
from operator import attrgetter
from typing import NamedTuple

from ecgzoo.analysis.burden import Total, af_burden, rhythm_totals
from ecgzoo.analysis.prediction import Event, Prediction
from ecgzoo.analysis.rhythm.events import COMPLETE_BLOCK, PAUSE, SECOND_DEGREE_BLOCK
from ecgzoo.analysis.rhythm.pauses import ASYSTOLE_SECONDS
from ecgzoo.analysis.times import clock, span
from ecgzoo.spans import stretches_of

CLASS_NAMES = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "Q": "paced, or cannot be classed",
}
RHYTHM_NAMES = {
    "sinus": "sinus rhythm",
    "af": "atrial fibrillation or flutter",
    "ventricular": "ventricular tachycardia, flutter or fibrillation",
    "paced": "paced rhythm",
    "other": "other rhythm",
    "noise": "noise",
}
# A reader wants to hear of these however brief they are, and wants their episodes counted.
NOTABLE_RHYTHMS = ("ventricular", "af")
# The most urgent first.
EVENT_NAMES = {
    COMPLETE_BLOCK: "complete heart block",
    SECOND_DEGREE_BLOCK: "second-degree block",
    PAUSE: "pause",
    "ventricular_run": "ventricular run",
    "supraventricular_run": "supraventricular run",
}
EVENT_KINDS = tuple(EVENT_NAMES)
# In ventricular flutter or fibrillation most of a run has no beats, and so no rate.
MIN_COUNTED_SHARE = 0.8  # of a run's time, which its intervals must cover; our choice
QTC_FORMULA = "Fridericia"
# For each field of `Measurements`: its name, its unit, and the decimals that mean something.
MEASUREMENTS = {
    "heart_rate": ("heart rate", "per minute", 0),
    "atrial_rate": ("atrial rate", "per minute", 0),
    "min_heart_rate": ("lowest heart rate", "per minute", 0),
    "max_heart_rate": ("highest heart rate", "per minute", 0),
    "longest_rr": ("longest RR", "s", 2),
    "sdnn": ("SDNN", "ms", 0),
    "rmssd": ("RMSSD", "ms", 0),
    "pr": ("PR", "ms", 0),
    "qrs": ("QRS", "ms", 0),
    "qt": ("QT", "ms", 0),
    "qtc": (f"QTc ({QTC_FORMULA})", "ms", 0),
    "axis": ("QRS axis", "°", 0),
    "p_axis": ("P axis", "°", 0),
    "t_axis": ("T axis", "°", 0),
}
INTERVALS = ("pr", "qrs", "qt", "qtc")
VARIABILITY = ("sdnn", "rmssd", "longest_rr")


class Line(NamedTuple):
    """One thing to say: the `key` of a rhythm or a kind of event, its `name`, and how much."""

    key: str
    name: str
    detail: str


class Figure(NamedTuple):
    """A measurement as it is shown. `value` is empty if it could not be measured."""

    name: str
    value: str
    unit: str

    @property
    def amount(self) -> str:
        """The value with its unit."""
        space = "" if self.unit == "°" else " "
        return f"{self.value}{space}{self.unit}" if self.value else "unknown"


def chance(probability: float) -> str:
    """A percentage that is never rounded to certainty."""
    if probability > 0.99:
        return ">99%"
    if probability < 0.01:
        return "<1%"
    return f"{probability:.0%}"


def share(part: float, whole: float = 1.0) -> str:
    """A percentage that is rounded neither to nothing nor to all."""
    ratio = part / whole
    if 0 < ratio < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < ratio < 1 - 1e-9 else f"{ratio:.1%}".replace(".0%", "%")


def counted(number: int, noun: str) -> str:
    """Put a number before a noun, as in "1 pause" or "1,200 pauses"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def class_name(prediction: Prediction, label: str) -> str:
    """What an AAMI class means. Q speaks of pacing only if that was, or may have been, seen."""
    if not prediction.card_for("beats"):
        return "unclassified"
    if label == "Q" and prediction.rhythm and all(s.label != "paced" for s in prediction.rhythm):
        return "cannot be classed"
    return CLASS_NAMES[label]


def rhythm_name(label: str) -> str:
    """What a rhythm's label means. Those of a user's own model stand for themselves."""
    return RHYTHM_NAMES.get(label, label.replace("_", " "))


def event_name(kind: str) -> str:
    """A kind of event, in words."""
    return EVENT_NAMES.get(kind, kind.replace("_", " "))


def dangers(prediction: Prediction) -> list[str]:
    """Any ventricular rhythm, long pause, block and ST elevation, the most urgent first."""
    longest = {kind: event for kind, (_, event) in longest_events(prediction).items()}
    found = [rhythm_name("ventricular")] if stretches_of(prediction.rhythm, "ventricular") else []
    pause = longest.get(PAUSE)
    if pause and pause.stop - pause.start >= ASYSTOLE_SECONDS:
        found.append(f"a pause of {span(pause.stop - pause.start)}")
    found += [event_name(kind) for kind in (COMPLETE_BLOCK, SECOND_DEGREE_BLOCK) if kind in longest]
    if "STE_" in prediction.grounds:
        found.append(f"ST elevation in {', '.join(prediction.finding_leads['STE_'])}")
    return found


def headline(prediction: Prediction) -> str:
    """A recording in a phrase: its `dangers`, then its rhythm. Nothing if that was not read."""
    urgent, rhythm = dangers(prediction), rhythm_in_a_phrase(prediction)
    if not urgent or not rhythm:
        return rhythm
    # A rhythm that only names the danger again adds nothing.
    if rhythm in (rhythm_name("other"), urgent[0]):
        return "; ".join(urgent)
    if rhythm.startswith(f"mostly {urgent[0]}"):
        return "; ".join([rhythm, *urgent[1:]])
    return "; ".join([*urgent, rhythm])


def rhythm_in_a_phrase(prediction: Prediction) -> str:
    """The rhythm that a recording mostly has, and any fibrillation beside it."""
    totals = rhythm_totals(prediction.rhythm)
    if not totals:
        return ""
    most, labels = totals[0], [total.label for total in totals]
    if labels == ["noise"]:
        return "noise: no rhythm can be read"
    said, opening = [most.label], rhythm_name(most.label)
    if most.seconds <= prediction.duration / 2:
        said, opening = [], "several rhythms"
    elif len(totals) > 1:
        opening = f"mostly {opening}"
    return (
        f"{opening}, with {rhythm_name('af')}" if "af" in labels and "af" not in said else opening
    )


def rhythm_lines(prediction: Prediction) -> list[Line]:
    """Each rhythm that occurs, the longest first, with its time and episodes."""
    totals = rhythm_totals(prediction.rhythm)
    return [
        Line(
            total.label,
            rhythm_name(total.label),
            _how_much(total, prediction.duration) if len(totals) > 1 else "throughout",
        )
        for total in totals
    ]


def _how_much(total: Total, duration: float) -> str:
    amount = f"{span(total.seconds)} ({share(total.seconds, duration)})"
    if total.label not in NOTABLE_RHYTHMS:
        return amount
    start, stop = total.longest
    if len(total.episodes) == 1:
        return f"{amount} in 1 episode, from {clock(start)}"
    episodes = counted(len(total.episodes), "episode")
    return f"{amount} in {episodes}, the longest {span(stop - start)} from {clock(start)}"


def burden(prediction: Prediction) -> str:
    """The share of atrial fibrillation or flutter, or nothing if there is none."""
    part = af_burden(prediction.rhythm)
    return share(part) if part else ""


def longest_events(prediction: Prediction) -> dict[str, tuple[int, Event]]:
    """For each kind of event that occurs, their number and the longest."""
    found = {}
    for kind in dict.fromkeys([*EVENT_KINDS, *(event.kind for event in prediction.events)]):
        own = [event for event in prediction.events if event.kind == kind]
        if own:
            found[kind] = len(own), max(own, key=lambda event: event.stop - event.start)
    return found


def event_size(prediction: Prediction, event: Event) -> str:
    """A run's beats and rate, if they were counted from end to end; or else the event's length."""
    seconds, time = event.stop - event.start, attrgetter("time")
    first = bisect_left(prediction.beats, event.start - 1e-3, key=time)
    beats = prediction.beats[first : bisect_right(prediction.beats, event.stop + 1e-3, key=time)]
    intervals = [beat.rr for beat in beats[1:] if beat.rr]
    if not (
        event.kind.endswith("_run") and intervals and sum(intervals) >= MIN_COUNTED_SHARE * seconds
    ):
        return span(seconds)
    return f"{len(beats):,} beats at {60 * len(intervals) / sum(intervals):.0f} per minute"


def event_lines(prediction: Prediction) -> list[Line]:
    """Each kind of event that occurs, with their number and the longest."""
    return [
        Line(
            kind,
            counted(count, event_name(kind)),
            f"{'the longest ' if count > 1 else ''}{event_size(prediction, longest)}, "
            f"from {clock(longest.start)}",
        )
        for kind, (count, longest) in longest_events(prediction).items()
    ]


def no_events(prediction: Prediction) -> str:
    """Which events were looked for and not found. Without a heart rate, none could be."""
    if prediction.measurements.heart_rate is None:
        return ""
    kinds = {event.kind for event in prediction.events}
    absent = [] if PAUSE in kinds else ["no pause"]
    if prediction.p_waves and not kinds & {COMPLETE_BLOCK, SECOND_DEGREE_BLOCK}:
        absent.append("no dropped beat")
    if prediction.card_for("beats") and not any(kind.endswith("_run") for kind in kinds):
        absent.append("no run of ectopic beats")
    where = " in the usable time" if absent and prediction.unusable else ""
    return ", ".join(absent) + where


def figure(prediction: Prediction, field: str) -> Figure:
    """One field of the prediction's `Measurements`."""
    name, unit, decimals = MEASUREMENTS[field]
    value = getattr(prediction.measurements, field)
    return Figure(name, "" if value is None else f"{value:z.{decimals}f}", unit)


def estimates(prediction: Prediction) -> list[Figure]:
    """What a regression model makes of each of its quantities."""
    return [Figure(name, f"{value:.4g}", "") for name, value in prediction.estimates.items()]


def rate_range(prediction: Prediction) -> str:
    """The lowest and the highest heart rate, if they differ."""
    low, high = (figure(prediction, f"{end}_heart_rate").value for end in ("min", "max"))
    return f"lowest {low}, highest {high}" if low and high and low != high else ""


def measured_on(prediction: Prediction) -> str:
    """What the intervals come from, or nothing if there is no median beat."""
    median = prediction.median_beat
    if median is None:
        return ""
    names, (start, stop) = median.leads, median.stretch
    is_part = 0 < stop - start < prediction.duration - 1
    when = f" from {clock(start)} to {clock(stop)}" if is_part else ""
    leads = f"{len(names)} leads" if len(names) > 3 else f"leads {', '.join(names)}"
    if len(names) == 1:
        leads = f"lead {names[0]} alone, which is less exact than 12 leads"
    return f"the median of {counted(median.beats, 'beat')}{when} in {leads}"
