"""PR, QRS, QT, QTc and the frontal axis, from the dominant beat across the usable leads."""

from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ecgzoo.analysis.prediction import Beat, MedianBeat, Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.episodes import AF, NOISE, VENTRICULAR
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.wave_leads import WaveLead
from ecgzoo.leads import KNOWN_LEADS
from ecgzoo.pretrained.sources import WAVE_MODEL
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike
from ecgzoo.signal.common_boundaries import common_boundaries
from ecgzoo.signal.frontal_axis import frontal_axis
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.median_beats import BEFORE_SECONDS, median_beat
from ecgzoo.signal.resampling import resample, resampled_rate
from ecgzoo.spans import Stretch, labels_at

STRETCH_SECONDS, STRETCHES_TRIED = 30.0, 24
LOWEST_HZ = 90
FEWEST_BEATS, LEAST_DOMINANT_SHARE = 2, 0.25
VOTES = {"N": 1.0, "Q": 0.8}
ECTOPIC_VOTE = 0.4
LEAST_CLARITY = 6.0
"""A usable lead's median beat spans this many times the scatter of its beats. Noise has about 3."""
MOST_MISSING_SHARE = 0.2
OFFSETS = {"p_onset": 0.002, "qrs_onset": 0.003, "qrs_offset": -0.004, "t_offset": 0.006}
"""Seconds from the boundaries that the network learnt to a cart's; see docs/measurements.md."""


class Intervals(NamedTuple):
    """In milliseconds, but for `axis` in degrees. None stands for what cannot be measured."""

    pr: float | None = None
    qrs: float | None = None
    qt: float | None = None
    qtc: float | None = None
    axis: float | None = None


def add_intervals(
    prediction: Prediction, recording: RecordingLike, model: StoredModel | None = None
) -> Prediction:
    """`prediction`, which has the beats and rhythm, with its intervals, axis and median beat.

    They come from a typical half minute of a long recording. `model` marks the waves, and is
    wave_unet by default.
    """
    model = model or recommended(WAVE_MODEL)
    beat, intervals = measure(prediction, recording, _typical_stretch(prediction), model)
    ran = beat is not None and prediction.card_for(model.card.task) is None
    return replace(
        prediction,
        measurements=replace(prediction.measurements, **intervals._asdict()),
        median_beat=beat,
        cards=(*prediction.cards, model.card) if ran else prediction.cards,
    )


def measure(
    prediction: Prediction, recording: RecordingLike, stretch: Stretch, model: StoredModel
) -> tuple[MedianBeat | None, Intervals]:
    """The median beat of a `stretch` of seconds, and what can be measured on it."""
    if not isinstance(model.input, WaveLead):
        raise EcgzooError(f"{model.card.name} cannot read a recording: it does not mark waves")
    beats, rhythm = _readable_beats(prediction, stretch)
    if len(beats) < FEWEST_BEATS or recording.fs < LOWEST_HZ or not prediction.heart_rate:
        return None, Intervals()
    beat = _median_beat(recording, prediction.lead, stretch, beats, model.input.fs)
    if beat is None:
        return None, Intervals()

    logits = model.logits(model.input.scaled(beat.signal)[:, None])
    probabilities = model.probabilities(logits).reshape(*beat.signal.shape, -1)
    found = common_boundaries(beat.signal, probabilities, beat.fs, round(BEFORE_SECONDS * beat.fs))
    boundaries = {
        name: seconds + OFFSETS.get(name, 0)
        for name, seconds in found.items()
        if rhythm != AF or not name.startswith("p_")
    }
    beat = replace(beat, boundaries=boundaries)
    return beat, _intervals(beat, [each.rr for each in beats if each.rr])


def _intervals(beat: MedianBeat, rr: list[float]) -> Intervals:
    at = beat.boundaries
    if not at:
        return Intervals()
    onset, offset = at["qrs_onset"], at["qrs_offset"]
    qt = 1000 * (at["t_offset"] - onset) if "t_offset" in at else None
    # From a little before the onset, so that the first sample is still on the baseline.
    qrs = beat.signal[:, round((onset - 0.004) * beat.fs) : round((offset + 0.008) * beat.fs)]
    return Intervals(
        pr=1000 * (onset - at["p_onset"]) if "p_onset" in at else None,
        qrs=1000 * (offset - onset),
        qt=qt,
        qtc=qt / (sum(rr) / len(rr)) ** (1 / 3) if qt and rr else None,  # Fridericia
        axis=frontal_axis(qrs, beat.leads),
    )


def beats_between(prediction: Prediction, start: float, stop: float) -> list[Beat]:
    """The beats from `start` to just before `stop` seconds."""
    first, last = (bisect_left(prediction.beats, t, key=attrgetter("time")) for t in (start, stop))
    return prediction.beats[first:last]


def _readable_beats(prediction: Prediction, stretch: Stretch) -> tuple[list[Beat], str]:
    """The beats of a stretch's commonest rhythm, without those in noise, and that rhythm."""
    beats = [b for b in beats_between(prediction, *stretch) if b.label != "Q" or b.rr]
    first = max(0, bisect_left(prediction.rhythm, stretch[0], key=attrgetter("start")) - 1)
    last = bisect_left(prediction.rhythm, stretch[1], key=attrgetter("start"))
    rhythms = labels_at(prediction.rhythm[first:last], np.array([b.time for b in beats])).tolist()
    counts = Counter(label for label in rhythms if label not in (NOISE, VENTRICULAR))
    rhythm = max(counts, key=counts.__getitem__, default=NOISE)
    kept = [beat for beat, own in zip(beats, rhythms, strict=True) if own == rhythm]
    return kept if counts else [], rhythm


def _typical_stretch(prediction: Prediction) -> Stretch:
    """Of stretches from all over: a clean one, in the usual rhythm and at its usual rate."""
    spare = prediction.duration - STRETCH_SECONDS
    if spare <= 0:
        return 0.0, prediction.duration
    starts = np.unique(np.linspace(0, spare, STRETCHES_TRIED).astype(int)).tolist()
    tried = []
    for stretch in ((float(start), start + STRETCH_SECONDS) for start in starts):
        beats, rhythm = _readable_beats(prediction, stretch)
        if timed := [(b.rr, VOTES.get(b.label, ECTOPIC_VOTE)) for b in beats if b.rr]:
            rr, votes = np.array(timed).T
            tried.append((stretch, rhythm, rr.mean(), rr @ votes / STRETCH_SECONDS))
    if not tried:
        first = prediction.beats[len(prediction.beats) // 2].time if prediction.beats else 0.0
        start = min(spare, max(0.0, first - STRETCH_SECONDS / 2))
        return start, start + STRETCH_SECONDS
    usual = Counter(rhythm for _, rhythm, _, _ in tried).most_common(1)[0][0]
    tried = [each for each in tried if each[1] == usual]
    usual_rr = np.median([rr for _, _, rr, _ in tried])
    return max(tried, key=lambda each: min(each[3], 0.95) - abs(np.log(each[2] / usual_rr)))[0]


def _median_beat(
    recording: RecordingLike, lead: str, stretch: Stretch, beats: list[Beat], fs: float
) -> MedianBeat | None:
    first, last = (round(seconds * recording.fs) for seconds in stretch)
    piece = recording.piece(first, last)
    whole = np.count_nonzero(np.isfinite(piece.signal), axis=1) / piece.samples
    # Beside named leads, a channel of another name may be a pulse that keeps time with the heart.
    rows = [
        row
        for row, name in enumerate(piece.leads)
        if name == lead
        or (
            whole[row] >= 1 - MOST_MISSING_SHARE
            and (name in KNOWN_LEADS or lead not in KNOWN_LEADS)
        )
    ]
    x, fs = resample(bridge_gaps(piece.signal[rows]), piece.fs, fs), resampled_rate(piece.fs, fs)
    peaks = np.array([round((beat.sample - first) * fs / piece.fs) for beat in beats])
    votes = np.array([VOTES.get(beat.label, ECTOPIC_VOTE) for beat in beats], np.float32)
    median = median_beat(x, fs, peaks, votes)
    swings = np.ptp(median.signal, axis=1)
    # What rounding leaves of a flat lead has no scatter either.
    usable = swings > LEAST_CLARITY * median.scatter + 1e-4 * np.abs(x[:, 0])
    if len(median.members) < max(FEWEST_BEATS, LEAST_DOMINANT_SHARE * len(beats)):
        return None
    if not usable.any():
        return None
    return MedianBeat(
        signal=median.signal[usable],
        fs=fs,
        leads=tuple(piece.leads[row] for row, kept in zip(rows, usable, strict=True) if kept),
        beats=len(median.members),
        boundaries={},
        stretch=stretch,
    )
