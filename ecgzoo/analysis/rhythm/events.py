"""Runs of ectopic beats, the heart's rates, and their variability (HRV)."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgzoo.analysis.prediction import Event, Prediction
from ecgzoo.analysis.rhythm.pauses import MIN_PAUSE_SECONDS
from ecgzoo.episodes import AF, MIN_RUN_BEATS, SINUS, VENTRICULAR
from ecgzoo.signal.gaps import runs
from ecgzoo.spans import covered, labels_at, seconds_in, stretches_of, united

PAUSE = "pause"
SECOND_DEGREE_BLOCK = "second_degree_block"
COMPLETE_BLOCK = "complete_block"
RUNS = {"V": "ventricular_run", "S": "supraventricular_run"}
# All are our choices.
INTERVALS_IN_A_RATE = 6  # over which the lowest and highest rates are taken
MIN_SINUS_INTERVALS = 5  # for a variability; ten seconds at 40 a minute have as many
MIN_PP_INTERVALS = 3  # for an atrial rate
MIN_SHARE_WITH_P_WAVES = 0.25  # of the readable time, for an atrial rate
DOUBLED_RATIO = 1.75  # of an interval to its neighbours, from which it spans a missed wave


def with_events_and_rates(prediction: Prediction) -> Prediction:
    """`prediction` with the runs, rates and variability that its beats and rhythm imply."""
    times, labels, rr = beat_columns(prediction)
    if prediction.heart_rate is None:
        rr[:] = np.nan
    sinus = (labels == "N") & (labels_at(prediction.rhythm, times) == SINUS)
    blocks = [event[:2] for event in prediction.events if event.kind == SECOND_DEGREE_BLOCK]
    blocked = covered(blocks, times - np.nan_to_num(rr), times) > rr / 2
    lowest, highest = _extreme_rates(rr, prediction.heart_rate)
    sdnn, rmssd = _variability(sinus_intervals(np.where(blocked, np.nan, rr), sinus))
    measurements = replace(
        prediction.measurements,
        heart_rate=prediction.heart_rate,
        min_heart_rate=lowest,
        max_heart_rate=highest,
        longest_rr=float(np.nanmax(rr)) if prediction.heart_rate else None,
        sdnn=sdnn,
        rmssd=rmssd,
        atrial_rate=_atrial_rate(prediction),
    )
    events = [event for event in prediction.events if event.kind not in RUNS.values()]
    for label, kind in RUNS.items():
        pairs = (labels[1:] == label) & (labels[:-1] == label) & (rr[1:] < MIN_PAUSE_SECONDS)
        found = [
            (float(times[a]), float(times[b])) for a, b in runs(pairs) if b - a + 1 >= MIN_RUN_BEATS
        ]
        if label == "V":
            found += stretches_of(prediction.rhythm, VENTRICULAR)
        events += [Event(start, stop, kind) for start, stop in united(found)]
    return replace(prediction, events=sorted(events), measurements=measurements)


def beat_columns(prediction: Prediction) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each beat's time, its class, and the seconds since the last beat or NaN."""
    times = np.array([beat.time for beat in prediction.beats])
    labels = np.array([beat.label for beat in prediction.beats], "U1")
    return times, labels, np.array([beat.rr for beat in prediction.beats], float)


def sinus_intervals(rr: np.ndarray, sinus: np.ndarray) -> np.ndarray:
    """The seconds `rr` before each beat, with NaN unless one sinus beat led to the next."""
    intervals = np.where(sinus & np.roll(sinus, 1) & (rr < MIN_PAUSE_SECONDS), rr, np.nan)
    beside = np.fmax(np.append(np.nan, rr[:-1]), np.append(rr[1:], np.nan))[: len(rr)]
    intervals[intervals > DOUBLED_RATIO * beside] = np.nan
    return intervals


def _atrial_rate(prediction: Prediction) -> float | None:
    """P waves a minute, from the intervals in which none can have gone unseen."""
    times = np.array(prediction.p_waves)
    pp = np.diff(times)
    unseen = united([*prediction.unusable, *stretches_of(prediction.rhythm, AF, VENTRICULAR)])
    pp = pp[covered(unseen, times[:-1], times[1:]) == 0]
    if len(pp) < MIN_PP_INTERVALS or prediction.mostly_noise:
        return None
    # A P wave that hid in a QRS complex or a T wave leaves a double interval.
    single = pp < DOUBLED_RATIO * np.fmin(np.append(np.nan, pp[:-1]), np.append(pp[1:], np.nan))
    readable = prediction.duration - seconds_in(unseen)
    if pp[single].sum() < MIN_SHARE_WITH_P_WAVES * readable:
        return None
    return 60 / float(pp[single].mean())


def _variability(intervals: np.ndarray) -> tuple[float | None, float | None]:
    """SDNN, and RMSSD over intervals that follow each other directly, in milliseconds."""
    known, changes = intervals[np.isfinite(intervals)], np.diff(intervals)
    changes = changes[np.isfinite(changes)]
    if len(known) < MIN_SINUS_INTERVALS:
        return None, None
    rmssd = 1000 * float(np.sqrt(np.square(changes).mean())) if len(changes) > 1 else None
    return 1000 * float(known.std(ddof=1)), rmssd


def _extreme_rates(rr: np.ndarray, mean: float | None) -> tuple[float | None, float | None]:
    """The lowest and highest rate over several intervals, so one early beat is no tachycardia."""
    if mean is None:
        return None, None
    means = sliding_window_view(rr, min(INTERVALS_IN_A_RATE, len(rr))).mean(axis=1)
    rates = np.append(60 / means[np.isfinite(means)], mean)
    return float(rates.min()), float(rates.max())
