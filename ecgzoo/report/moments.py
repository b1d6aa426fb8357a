"""The telling moments of a long recording. Their number does not grow with its length."""

import numpy as np

from ecgzoo.analysis.burden import rhythm_totals
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.rhythm.events import COMPLETE_BLOCK, INTERVALS_IN_A_RATE, SECOND_DEGREE_BLOCK
from ecgzoo.report.beat_columns import beat_columns
from ecgzoo.report.wording import (
    NOTABLE_RHYTHMS,
    event_name,
    event_size,
    longest_events,
    rhythm_name,
)

STRIP_SECONDS = 10.0  # as on a standard resting ECG
# The rest are our choices.
LEAD_IN_SECONDS = 2.0  # shown before the onset of a long stretch
NEAR_SECONDS = 2  # moments that start this close share a strip
CLUSTER_SECONDS = 6.0  # in which the most ectopic beats are looked for; it leaves the strip margins
MAX_BLOCK_STRIPS = 8  # of one kind of block, which bounds the page


def moments(prediction: Prediction) -> dict[float, str]:
    """Titles by the second at which their strip starts: events, then rhythms, then beats."""
    middles = _of_events(prediction) | _of_rhythms(prediction) | _of_beats(prediction)
    if prediction.unusable:
        longest = max(prediction.unusable, key=lambda stretch: stretch[1] - stretch[0])
        middles["longest unusable stretch"] = _showing(*longest)

    titles: dict[float, str] = {}
    for title, middle in middles.items():
        start = max(0, min(round(middle - STRIP_SECONDS / 2), prediction.duration - STRIP_SECONDS))
        start = next((other for other in titles if abs(other - start) <= NEAR_SECONDS), start)
        titles[start] = f"{titles[start]}; {title}" if start in titles else title
    return titles


def _showing(start: float, stop: float) -> float:
    """The middle of the strip that shows all of a stretch, or else how it begins."""
    return min((start + stop) / 2, start - LEAD_IN_SECONDS + STRIP_SECONDS / 2)


def _of_rhythms(prediction: Prediction) -> dict[str, float]:
    totals = [total for total in rhythm_totals(prediction.rhythm) if total.label != "noise"]
    middles = {} if totals else {"start": 0.0}
    for total in totals:
        name = rhythm_name(total.label)
        own = (each for each in prediction.rhythm if each.label == total.label)
        start, stop, _ = max(own, key=lambda each: each.stop - each.start)
        if total.label in NOTABLE_RHYTHMS and total.longest[0] > 0:
            onset = total.longest[0]
            which = "the longest episode of " if len(total.episodes) > 1 else ""
            middles[f"onset of {which}{name}"] = _showing(*total.longest)
            if (start + stop) / 2 - onset < STRIP_SECONDS and onset <= start:
                continue  # that strip shows the rhythm too
        middles[name] = (start + stop) / 2
    return middles


def _of_events(prediction: Prediction) -> dict[str, float]:
    """Give the middle of the longest event of each kind, and of the next longest blocks."""
    middles = {}
    for kind, (count, longest) in longest_events(prediction).items():
        title = f"{event_name(kind)}, {event_size(prediction, longest)}"
        middles[f"longest {title}" if count > 1 else title] = _showing(longest.start, longest.stop)
        if kind in (COMPLETE_BLOCK, SECOND_DEGREE_BLOCK):
            own = [event for event in prediction.events if event.kind == kind]
            own.sort(key=lambda event: event.start - event.stop)
            for number, event in enumerate(own[1:MAX_BLOCK_STRIPS], 2):
                middles[f"{event_name(kind)} {number} of {count:,}"] = _showing(
                    event.start, event.stop
                )
    return middles


def _of_beats(prediction: Prediction) -> dict[str, float]:
    times, rr, labels = beat_columns(prediction)
    middles = {}
    for label in [label for label in "VS" if label in prediction.beat_counts]:
        own = times[labels == label]
        ends = np.searchsorted(own, own + CLUSTER_SECONDS)
        first = int((ends - np.arange(len(own))).argmax())
        middles[f"most {label} beats"] = (own[first] + own[ends[first] - 1]) / 2
    if prediction.measurements.heart_rate is None or len(rr) <= INTERVALS_IN_A_RATE:
        return middles
    seconds = np.convolve(rr, np.ones(INTERVALS_IN_A_RATE), "valid")
    if np.isfinite(seconds).any():
        for title, first in (
            ("highest", int(np.nanargmin(seconds))),
            ("lowest", int(np.nanargmax(seconds))),
        ):
            rate = 60 * INTERVALS_IN_A_RATE / seconds[first]
            middles[f"{title} rate, {rate:.0f} per minute"] = (
                times[first] - rr[first] + seconds[first] / 2
            )
        if not any(event.kind == "pause" for event in prediction.events):
            longest = np.nanargmax(rr)
            middles[f"longest RR interval, {rr[longest]:.2f} s"] = times[longest] - rr[longest] / 2
    return middles
