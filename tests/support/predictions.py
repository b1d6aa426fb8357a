"""Predictions that are written down rather than made by models, for the tests of reports."""

import numpy as np

from ecgzoo.analysis.prediction import Beat, Measurements, Prediction
from ecgzoo.pretrained.card import Card

CARDS = tuple(
    Card(name=task, task=task, architecture={}, preprocessing={}, leads=[], labels=[])
    for task in ("detection", "beats", "records")
)


def predicted(recording, times=(), labels=None, **fields):
    """Beats at `times`, which are N unless `labels` has their number."""
    times = np.asarray(times, float)
    rr = [None, *np.diff(times).tolist()]
    beats = [
        Beat(time, round(time * recording.fs), (labels or {}).get(number, "N"), 0.9, rr[number])
        for number, time in enumerate(times.tolist())
    ]
    rate = 60 / np.mean(rr[1:]) if len(beats) > 1 else None
    return Prediction(
        fs=recording.fs,
        leads=recording.leads,
        duration=recording.duration,
        lead=recording.leads[0],
        beats=beats,
        **{"cards": CARDS, "measurements": Measurements(heart_rate=rate), **fields},
    )
