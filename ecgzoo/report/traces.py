"""Which parts of a recording the page shows. Their number does not grow with its length."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from statistics import median_low

import numpy as np

from ecgzoo.analysis.prediction import Prediction, Stretch
from ecgzoo.analysis.times import clock
from ecgzoo.inputs.base import Array
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import RecordingLike
from ecgzoo.report.beat_columns import beat_columns
from ecgzoo.report.ecg_paper import (
    ROW_HEIGHT,
    Bar,
    Excerpt,
    Mark,
    Sheet,
    across,
    draw,
    fitting_zoom,
)
from ecgzoo.report.moments import STRIP_SECONDS, moments
from ecgzoo.report.wording import chance, event_name, event_size, rhythm_name

COLUMN_SECONDS = 2.5  # as on a printed 3 x 4 sheet
# The rest are our choices of layout.
EXAMPLE_SECONDS = 2.0  # around a beat that is shown as an example
MAX_WHOLE_SECONDS = 60  # of a recording that is shown whole, in six strips
SLIVER_SECONDS = 0.1  # too little to deserve a strip of its own
EXAMPLES_OF_A_CLASS = 5  # beats, which make ten seconds of paper
COLUMN_SLACK_SECONDS = 0.5  # that may be missing from the last of four successive columns
BEAT_LABEL_Y = 36  # units from the top of a sheet, within its headroom
# Paper ECGs let neighbouring rows overlap a little, and so keep to 10 mm/mV.
ROOM_AMONG_ROWS = 1.3  # in heights of a row
ROOM_ALONE = 1.1  # likewise, on a sheet of one row


def shown_whole(recording: RecordingLike) -> bool:
    """Whether the page has room for all of one lead."""
    return recording.duration <= MAX_WHOLE_SECONDS + SLIVER_SECONDS


def strips(recording: RecordingLike, prediction: Prediction) -> list[Sheet]:
    """All of a short recording, or the telling moments of a long one."""
    if shown_whole(recording):
        count = max(1, math.ceil((recording.duration - SLIVER_SECONDS) / STRIP_SECONDS))
        titles = {number * STRIP_SECONDS: "" for number in range(count)}
    else:
        titles = moments(prediction)
    sheets = _labelled(recording, prediction, list(titles), STRIP_SECONDS)
    for sheet, (start, title) in zip(sheets, titles.items(), strict=True):
        sheet.caption = " · ".join(filter(None, [clock(start), title]))
        sheet.rhythms, sheet.events = [], []
        for span in prediction.rhythm:
            place = _place(span[:2], start, STRIP_SECONDS)
            if place:
                sheet.rhythms.append(Bar(*place, rhythm_name(span.label), span.label))
        for event in prediction.events:
            place = _place(event[:2], start, STRIP_SECONDS)
            if place:
                text = f"{event_name(event.kind)}, {event_size(prediction, event)}"
                sheet.events.append(Bar(*place, text, event.kind))
    return sheets


def _place(stretch: Stretch, start: float, seconds: float) -> tuple[int, int] | None:
    """Left edge and width of a stretch on a sheet that begins at `start`, if it is on it."""
    first, last = max(stretch[0], start), min(stretch[1], start + seconds)
    return (across(first - start), across(last - first)) if first < last else None


def example_beats(recording: RecordingLike, prediction: Prediction) -> dict[str, list[Sheet]]:
    """Of each class, beats spread evenly over its occurrences: typical ones, not the best."""
    beats, labels = [], beat_columns(prediction).labels
    for label, total in prediction.beat_counts.items():
        own, count = np.flatnonzero(labels == label), min(EXAMPLES_OF_A_CLASS, total)
        chosen = own[(2 * np.arange(count) + 1) * total // (2 * count)]
        beats += [prediction.beats[number] for number in chosen.tolist()]
    starts = [beat.time - EXAMPLE_SECONDS / 2 for beat in beats]
    sheets = _labelled(recording, prediction, starts, EXAMPLE_SECONDS)
    examples = defaultdict(list)
    for beat, sheet in zip(beats, sheets, strict=True):
        sheet.caption = clock(beat.time)
        if beat.label != "Q" or not prediction.card_for("beats"):  # no classifier gave that label
            sheet.caption += f" · {chance(beat.probability)}"
        sheet.beats = [mark for mark in sheet.beats if abs(mark.x - sheet.width / 2) < 2]
        examples[beat.label].append(sheet)
    return examples


def twelve_leads(recording: RecordingLike, prediction: Prediction) -> Sheet | None:
    """The usual three rows of four, from the first ten seconds that are usable."""
    if not set(TWELVE_LEADS) <= set(recording.leads):
        return None
    start = 0.0
    for first, stop in prediction.unusable:
        if first < start + STRIP_SECONDS and stop + STRIP_SECONDS <= recording.duration:
            start = stop
    # Too short a recording for successive columns shows the same moment in each.
    step = COLUMN_SECONDS if recording.duration > STRIP_SECONDS - COLUMN_SLACK_SECONDS else 0
    rows = [
        [
            _column(recording, name, start + column * step, COLUMN_SECONDS, column)
            for column, name in enumerate(TWELVE_LEADS[row::3])
        ]
        for row in range(3)
    ]
    return _sheet(rows, recording.fs, clock(start))


def side_by_side(recording: RecordingLike, names: Sequence[str], start: float) -> Sheet:
    """Some leads in rows of four.

    Args:
        recording: The ECG.
        names: The leads to draw.
        start: Seconds from the start. A lead that is missing there starts when it was first
            recorded.
    """
    columns = round(STRIP_SECONDS / COLUMN_SECONDS)
    seconds = COLUMN_SECONDS if len(names) > 1 else STRIP_SECONDS
    rows: list[list[Excerpt]] = [[] for _ in range(0, len(names), columns)]
    for place, name in enumerate(names):
        lacking = np.isfinite(_cut(recording, name, start, STRIP_SECONDS)).argmax() / recording.fs
        excerpt = _column(recording, name, start + lacking, seconds, place % columns)
        rows[place // columns].append(excerpt)
    return _sheet(rows, recording.fs, "")


def _column(
    recording: RecordingLike, name: str, start: float, seconds: float, column: int
) -> Excerpt:
    return Excerpt(name, _cut(recording, name, start, seconds), column * COLUMN_SECONDS)


def _sheet(rows: list[list[Excerpt]], fs: float, caption: str) -> Sheet:
    room = ROW_HEIGHT * (ROOM_AMONG_ROWS if len(rows) > 1 else ROOM_ALONE)
    zoom = fitting_zoom([each.samples for row in rows for each in row], room)
    return replace(draw(rows, fs, STRIP_SECONDS, zoom), caption=caption)


def _cut(recording: RecordingLike, name: str, start: float, seconds: float) -> Array:
    first, stop = round(start * recording.fs), round((start + seconds) * recording.fs)
    samples = recording.piece(max(0, first), stop).lead(name)
    return np.pad(samples, (max(0, -first), 0), constant_values=np.nan)


def _labelled(
    recording: RecordingLike, prediction: Prediction, starts: list[float], seconds: float
) -> list[Sheet]:
    """Sheets of the prediction's lead, with its beats and unusable stretches.

    They share the gain that suits most of them. One that needs less, as noise does, gets its own.
    """
    cuts = [_cut(recording, prediction.lead, start, seconds) for start in starts]
    zooms, sheets = [fitting_zoom([samples]) for samples in cuts], []
    usual = median_low(zooms or [1.0])
    for start, samples, own in zip(starts, cuts, zooms, strict=True):
        zoom = min(usual, own)
        sheet, stop = draw([[Excerpt("", samples)]], recording.fs, seconds, zoom), start + seconds
        first, last = (
            bisect_left(prediction.beats, t, key=attrgetter("time")) for t in (start, stop)
        )
        sheet.beats = [
            Mark(
                across(b.time - start),
                BEAT_LABEL_Y,
                b.label,
                f"{b.time:.2f} s, {chance(b.probability)}",
            )
            for b in prediction.beats[first:last]
        ]
        first, last = (bisect_left(prediction.p_waves, time) for time in (start, stop))
        sheet.p_waves = [across(time - start) for time in prediction.p_waves[first:last]]
        places = (_place(stretch, start, seconds) for stretch in prediction.unusable)
        sheet.shaded = list(filter(None, places))
        sheets.append(sheet)
    return sheets
