"""The median beat of a recording: which stretch, which beats and which leads it comes from."""

from bisect import bisect_left
from collections import Counter
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ecgzoo.analysis.prediction import Beat, MedianBeat, Prediction
from ecgzoo.episodes import NOISE, VENTRICULAR
from ecgzoo.leads import KNOWN_LEADS
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.median_beats import BEFORE_SECONDS, QRS_HALF_SECONDS, median_beat
from ecgzoo.signal.resampling import resample, resampled_rate
from ecgzoo.spans import Stretch, labels_at

# All are our choices, and `benchmarks.accuracy.twelve_leads` scores the measurements they give.
STRETCH_SECONDS = 30.0  # of a long recording, that the median is taken over
STRETCHES_TRIED = 24  # spread evenly, so that the cost does not grow with the length
MIN_BEATS = 2  # of one shape
MIN_DOMINANT_SHARE = 0.25  # of the beats, that have this shape
VOTES = {"N": 1.0, "Q": 0.8}  # of a beat of each class, for its shape
ECTOPIC_VOTE = 0.4  # so that normal beats win in bigeminy and in couplets
MIN_SIGNAL_TO_SCATTER = 6.0  # a usable lead's swing over the scatter of its beats; noise has 3
MAX_BRIDGED_SHARE = 0.2  # of a lead; one that lacks more gives only the beats that it has
MIN_STEEPNESS_SHARE = 0.7  # of such a lead's steepest slope, that it must have at the R peak
CLEAN_SHARE = 0.95  # of a stretch's time in normal beats; more makes it no better
FLAT_LEAD_SHARE = 1e-4  # of a lead's offset: what float32 leaves of a flat line


class _Candidate(NamedTuple):
    stretch: Stretch
    rhythm: str
    mean_rr: float
    clean_share: float


def typical_stretch(prediction: Prediction) -> Stretch:
    """The half minute to measure: a clean one, in the usual rhythm and at its usual rate."""
    spare = prediction.duration - STRETCH_SECONDS
    if spare <= 0:
        return 0.0, prediction.duration
    starts = np.unique(np.linspace(0, spare, STRETCHES_TRIED).astype(int)).tolist()
    tried = []
    for stretch in ((float(start), start + STRETCH_SECONDS) for start in starts):
        beats, rhythm = readable_beats(prediction, stretch)
        timed = [(beat.rr, VOTES.get(beat.label, ECTOPIC_VOTE)) for beat in beats if beat.rr]
        if timed:
            rr, votes = np.array(timed).T
            tried.append(_Candidate(stretch, rhythm, rr.mean(), rr @ votes / STRETCH_SECONDS))
    if not tried:
        first = prediction.beats[len(prediction.beats) // 2].time if prediction.beats else 0.0
        start = min(spare, max(0.0, first - STRETCH_SECONDS / 2))
        return start, start + STRETCH_SECONDS
    usual = Counter(each.rhythm for each in tried).most_common(1)[0][0]
    tried = [each for each in tried if each.rhythm == usual]
    usual_rr = np.median([each.mean_rr for each in tried])

    def score(each: _Candidate) -> float:
        return float(min(each.clean_share, CLEAN_SHARE) - abs(np.log(each.mean_rr / usual_rr)))

    return max(tried, key=score).stretch


def readable_beats(prediction: Prediction, stretch: Stretch) -> tuple[list[Beat], str]:
    """The beats of a stretch's commonest rhythm, without those in noise, and that rhythm."""
    first, last = (bisect_left(prediction.beats, t, key=attrgetter("time")) for t in stretch)
    beats = [beat for beat in prediction.beats[first:last] if beat.label != "Q" or beat.rr]
    first, last = (bisect_left(prediction.rhythm, t, key=attrgetter("start")) for t in stretch)
    spans = prediction.rhythm[max(0, first - 1) : last]
    rhythms = labels_at(spans, np.array([beat.time for beat in beats])).tolist()
    counts = Counter(label for label in rhythms if label not in (NOISE, VENTRICULAR))
    rhythm = max(counts, key=counts.__getitem__, default=NOISE)
    kept = [beat for beat, own in zip(beats, rhythms, strict=True) if own == rhythm]
    return kept if counts else [], rhythm


def dominant_beat(
    recording: RecordingLike, lead: str, stretch: Stretch, beats: list[Beat], fs: float
) -> MedianBeat | None:
    """The median of the commonest shape of beat, in the leads where it stands clear of noise.

    Args:
        recording: The ECG.
        lead: The main lead, which gave the beats their samples.
        stretch: The seconds to use.
        beats: Those of the stretch that may count.
        fs: The rate in Hz that the median should have.

    Returns:
        The beat without its boundaries, or None if too few beats are alike.
    """
    if len(beats) < MIN_BEATS:
        return None
    first, last = (round(seconds * recording.fs) for seconds in stretch)
    piece = recording.piece(first, last)
    # Beside named leads, a channel of another name may be a pulse that keeps time with the heart.
    if lead in KNOWN_LEADS and not set(piece.leads) <= set(KNOWN_LEADS):
        piece = piece.select([name for name in piece.leads if name in KNOWN_LEADS])
    x, partial = _resampled(piece, lead, fs)
    fs = resampled_rate(piece.fs, fs)
    peaks = np.array([round((beat.sample - first) * fs / piece.fs) for beat in beats])
    votes = np.array([VOTES.get(beat.label, ECTOPIC_VOTE) for beat in beats], np.float32)
    median = median_beat(x, fs, peaks, votes)
    # What rounding leaves of a flat lead has no scatter either.
    rounding = FLAT_LEAD_SHARE * np.abs(np.nan_to_num(x[:, 0]))
    usable = np.ptp(median.signal, axis=1) > MIN_SIGNAL_TO_SCATTER * median.scatter + rounding
    if partial.any():
        usable &= ~partial | _keeps_time(median.signal, fs)
    if len(median.members) < max(MIN_BEATS, MIN_DOMINANT_SHARE * len(beats)) or not usable.any():
        return None
    return MedianBeat(
        signal=median.signal[usable],
        fs=fs,
        leads=tuple(name for name, kept in zip(piece.leads, usable, strict=True) if kept),
        beats=len(median.members),
        boundaries={},
        stretch=stretch,
    )


def _resampled(piece: Recording, lead: str, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The leads at `fs` Hz with short gaps bridged, and which of them keep their long gaps."""
    missing = ~np.isfinite(piece.signal)
    partial = np.count_nonzero(missing, axis=1) > MAX_BRIDGED_SHARE * piece.samples
    # A gap in every lead holds no beats. A gap of the main lead's own does, as on a page.
    main = piece.leads.index(lead)
    own_gaps = np.count_nonzero(missing[main] & ~missing.all(axis=0))
    partial[main] = own_gaps > MAX_BRIDGED_SHARE * piece.samples
    x = resample(bridge_gaps(piece.signal), piece.fs, fs)
    if partial.any():
        nearest = np.linspace(0, piece.samples - 1, x.shape[1]).round().astype(int)
        x = np.where(missing[:, nearest] & partial[:, None], np.float32("nan"), x)
    return x, partial


def _keeps_time(beat: np.ndarray, fs: float) -> np.ndarray:
    """Whether each lead is steep at the R peak. A page's columns may not follow its strip."""
    slopes = np.abs(np.diff(beat))
    first, last = (round((BEFORE_SECONDS + side * QRS_HALF_SECONDS) * fs) for side in (-1, 1))
    steep: np.ndarray = slopes[:, first:last].max(axis=1) >= MIN_STEEPNESS_SHARE * slopes.max(
        axis=1
    )
    return steep
