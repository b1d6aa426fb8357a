"""Which parts of a recording the page shows. Their number does not grow with its length."""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ecgzoo.analysis.lead_choice import lead_like
from ecgzoo.analysis.prediction import Prediction, Stretch
from ecgzoo.analysis.times import clock
from ecgzoo.inputs.base import Array
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import Recording
from ecgzoo.report.ecg_paper import ROW, Excerpt, Mark, Sheet, across, draw, fitting_zoom
from ecgzoo.report.summary import chance

STRIP_SECONDS, COLUMN_SECONDS, EXAMPLE_SECONDS = 10.0, 2.5, 2.0
WHOLE_UP_TO_SECONDS = 60
SLIVER_SECONDS = 0.1  # too little to deserve a strip of its own
EXAMPLES = 5
TELLING_LEADS = ("I", "II", "V1", "V5")


def shown_whole(recording: Recording) -> bool:
    return recording.duration <= WHOLE_UP_TO_SECONDS + SLIVER_SECONDS


def strips(recording: Recording, prediction: Prediction) -> list[Sheet]:
    """All of a short recording, or the telling moments of a long one."""
    if shown_whole(recording):
        count = max(1, math.ceil((recording.duration - SLIVER_SECONDS) / STRIP_SECONDS))
        titles = {number * STRIP_SECONDS: "" for number in range(count)}
    else:
        titles = _moments(prediction)
    sheets = _labelled(recording, prediction, list(titles), STRIP_SECONDS)
    return [
        replace(sheet, caption=" · ".join(filter(None, [clock(start), title])))
        for sheet, (start, title) in zip(sheets, titles.items(), strict=True)
    ]


def _moments(prediction: Prediction) -> dict[float, str]:
    """Titles by the start of their strip, in time order."""
    times = np.array([beat.time for beat in prediction.beats])
    rr = np.array([beat.rr or np.nan for beat in prediction.beats])
    labels = np.array([beat.label for beat in prediction.beats])
    moments = {"start": 0.0}
    for label in [label for label in prediction.beat_counts if label in "SV"]:
        own = times[labels == label]
        ends = np.searchsorted(own, own + 0.8 * STRIP_SECONDS)
        first = int((ends - np.arange(len(own))).argmax())
        moments[f"most {label} beats"] = (own[first] + own[ends[first] - 1]) / 2
    if len(rr) > 8 and np.isfinite(pace := np.convolve(rr, np.ones(8), "valid")).any():
        moments["fastest"] = times[np.nanargmin(pace) + 3]
        moments["slowest"] = times[np.nanargmax(pace) + 3]
        longest = np.nanargmax(rr)
        moments[f"longest RR interval, {rr[longest]:.2f} s"] = times[longest] - rr[longest] / 2
    if prediction.unusable:
        start, _ = max(prediction.unusable, key=lambda stretch: stretch[1] - stretch[0])
        moments["longest unusable stretch"] = start + 2

    titles: dict[float, str] = {}
    for title, middle in moments.items():
        start = max(0, min(round(middle - STRIP_SECONDS / 2), prediction.duration - STRIP_SECONDS))
        start = next((other for other in titles if abs(other - start) <= 3), start)
        titles[start] = f"{titles[start]}; {title}" if start in titles else title
    return dict(sorted(titles.items()))


def example_beats(recording: Recording, prediction: Prediction) -> dict[str, list[Sheet]]:
    """Of each class, beats spread evenly over its occurrences: typical ones, not the best."""
    beats = []
    for label, total in prediction.beat_counts.items():
        own = [beat for beat in prediction.beats if beat.label == label]
        count = min(EXAMPLES, total)
        beats += [own[(2 * number + 1) * total // (2 * count)] for number in range(count)]
    starts = [beat.time - EXAMPLE_SECONDS / 2 for beat in beats]
    sheets = _labelled(recording, prediction, starts, EXAMPLE_SECONDS)
    examples = defaultdict(list)
    for beat, sheet in zip(beats, sheets, strict=True):
        sheet.caption = f"{clock(beat.time)} · {chance(beat.probability)}"
        sheet.beats = [mark for mark in sheet.beats if abs(mark.x - sheet.width / 2) < 2]
        examples[beat.label].append(sheet)
    return examples


def twelve_leads(recording: Recording, prediction: Prediction) -> Sheet | None:
    """The usual three rows of four, from the first ten seconds that are usable."""
    if not set(TWELVE_LEADS) <= set(recording.leads):
        return None
    start = 0.0
    for first, stop in prediction.unusable:
        if first < start + STRIP_SECONDS and stop + STRIP_SECONDS <= recording.duration:
            start = stop
    # Too short a recording for successive columns shows the same moment in each.
    step = COLUMN_SECONDS if recording.duration > STRIP_SECONDS - 0.5 else 0
    rows = [
        [
            _column(recording, name, start + column * step, COLUMN_SECONDS, column)
            for column, name in enumerate(TWELVE_LEADS[row::3])
        ]
        for row in range(3)
    ]
    return _sheet(rows, recording.fs, clock(start))


def evidence(recording: Recording, prediction: Prediction, stretch: Stretch) -> Sheet:
    """A stretch that drove a finding, in as many leads as fit side by side."""
    card, (start, stop) = prediction.card_for("records"), stretch
    assert card
    seen = [lead_like(name, recording.leads) for name in card.preprocessing.get("leads") or ()]
    names = [name for name in TELLING_LEADS if name in seen] or [prediction.lead]
    seconds = min(stop - start, STRIP_SECONDS)
    names = names if seconds <= COLUMN_SECONDS + 0.01 else [prediction.lead]
    row = [_column(recording, name, start, seconds, column) for column, name in enumerate(names)]
    return _sheet([row], recording.fs, "")


def _column(recording: Recording, name: str, start: float, seconds: float, column: int) -> Excerpt:
    return Excerpt(name, _cut(recording, name, start, seconds), column * COLUMN_SECONDS)


def _sheet(rows: list[list[Excerpt]], fs: float, caption: str) -> Sheet:
    # Paper ECGs let neighbouring rows overlap a little, and so keep to 10 mm/mV.
    room = ROW * (1.3 if len(rows) > 1 else 1.1)
    zoom = fitting_zoom([each.samples for row in rows for each in row], room)
    return replace(draw(rows, fs, STRIP_SECONDS, zoom), caption=caption)


def _cut(recording: Recording, name: str, start: float, seconds: float) -> Array:
    first, stop = round(start * recording.fs), round((start + seconds) * recording.fs)
    samples = recording.lead(name)[max(0, first) : stop]
    return np.pad(samples, (max(0, -first), 0), constant_values=np.nan)


def _labelled(
    recording: Recording, prediction: Prediction, starts: list[float], seconds: float
) -> list[Sheet]:
    """Sheets of the prediction's lead at one gain, with its beats and unusable stretches."""
    cuts = [_cut(recording, prediction.lead, start, seconds) for start in starts]
    zoom, sheets = fitting_zoom(cuts), []
    for start, samples in zip(starts, cuts, strict=True):
        sheet, stop = draw([[Excerpt("", samples)]], recording.fs, seconds, zoom), start + seconds
        first, last = (bisect_left(prediction.beats, (time,)) for time in (start, stop))
        sheet.beats = [
            Mark(across(b.time - start), 36, b.label, f"{b.time:.2f} s, {chance(b.probability)}")
            for b in prediction.beats[first:last]
        ]
        sheet.shaded = [
            (across(max(a, start) - start), across(min(b, stop) - max(a, start)))
            for a, b in prediction.unusable
            if a < stop and b > start
        ]
        sheets.append(sheet)
    return sheets
