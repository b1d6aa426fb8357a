"""The median beat on ECG paper, with the boundaries that its intervals were measured between."""

import math
from dataclasses import dataclass

import numpy as np

from ecgzoo.analysis.prediction import MedianBeat, Prediction
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.report.ecg_paper import UNITS_PER_MILLIVOLT, UNITS_PER_SECOND, Bar, trace_path

# Our choices of layout, in the units of the SVG.
HEIGHT = 350
MARGIN = 15
GAINS = (80, 40, 20, 10, 5, 2.5)  # mm/mV: the standard 10, doubled and halved
SPEED = 100  # mm/s of a single sheet, four times the standard; two sheets get half each
BRACKETS = {
    "pr": ("p_onset", "qrs_onset"),
    "qrs": ("qrs_onset", "qrs_offset"),
    "qt": ("qrs_onset", "t_offset"),
}


@dataclass(frozen=True)
class MedianSheet:
    """Leads drawn over each other, in tenths of a millimetre. `speed` is mm/s, `gain` mm/mV."""

    title: str
    width: int
    speed: int
    gain: float
    paths: list[str]
    boundaries: dict[str, int]
    brackets: list[Bar]
    height: int = HEIGHT


def median_sheets(prediction: Prediction) -> list[MedianSheet]:
    """One sheet, or two if the tall chest leads would dwarf the limb leads."""
    median = prediction.median_beat
    if median is None or not np.isfinite(median.signal).any():
        return []
    chest = [name for name in median.leads if name in TWELVE_LEADS[6:]]
    others = [name for name in median.leads if name not in chest]
    groups = [others, chest] if chest and others else [list(median.leads)]
    return [_sheet(prediction, median, names, SPEED // len(groups)) for names in groups]


def _sheet(prediction: Prediction, median: MedianBeat, names: list[str], speed: int) -> MedianSheet:
    per_second = 10 * speed
    signal = median.signal[[median.leads.index(name) for name in names]].astype(np.float64)
    # Leads are drawn from the level at which the QRS starts, as a cart draws them.
    level = min(round(median.boundaries.get("qrs_onset", 0) * median.fs), signal.shape[1] - 1)
    signal -= np.nan_to_num(signal[:, [level]])
    low, high = (float(end(np.nan_to_num(signal))) for end in (np.min, np.max))
    fit = (HEIGHT - 2 * MARGIN) / max(high - low, 1e-3) / UNITS_PER_MILLIVOLT * 10
    gain = next((gain for gain in GAINS if gain <= fit), 2.0 ** math.floor(math.log2(fit)))
    heights = HEIGHT / 2 - (signal - (low + high) / 2) * gain / 10 * UNITS_PER_MILLIVOLT
    places = {name: round(time * per_second) for name, time in median.boundaries.items()}
    brackets = []
    for field, (first, last) in BRACKETS.items():
        value = getattr(prediction.measurements, field)
        if value and {first, last} <= set(places):
            text = f"{field.upper()} {value:.0f}"
            brackets.append(Bar(places[first], places[last] - places[first], text, field))
    return MedianSheet(
        ", ".join(names),
        round(signal.shape[1] / median.fs * per_second),
        speed,
        gain,
        [trace_path(0, y, median.fs * UNITS_PER_SECOND / per_second) for y in heights],
        places,
        brackets,
    )
