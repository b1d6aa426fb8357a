"""PR, QRS, QT, QTc and the frontal axis, from the dominant beat across the usable leads."""

from bisect import bisect_left
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ecgzoo.analysis.prediction import Beat, MedianBeat, Prediction
from ecgzoo.recording import RecordingLike
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.median_beats import median_beat
from ecgzoo.signal.resampling import resample

FS, SECONDS = 250, 30


def add_intervals(prediction: Prediction, recording: RecordingLike) -> Prediction:
    """`prediction` with the median beat of its first half minute."""
    beats: list[Beat] = prediction.beats[
        : bisect_left(prediction.beats, SECONDS, key=attrgetter("time"))
    ]
    if not beats:
        return prediction
    piece = recording.piece(0, round(SECONDS * recording.fs))
    x = resample(bridge_gaps(piece.signal), piece.fs, FS)
    peaks = np.array([round(beat.time * FS) for beat in beats])
    votes = np.array([1 if beat.label == "N" else 0.4 for beat in beats], np.float32)
    median = median_beat(x, FS, peaks, votes)
    beat = MedianBeat(
        signal=median.signal, fs=FS, leads=piece.leads, beats=len(median.members), boundaries={}
    )
    return replace(prediction, median_beat=beat)
