"""Take real beats apart into P waves and ventricular complexes, and add them up in a new rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgzoo.signal.peaks import windows_around
from ecgzoo.simulation.remaking.draws import FS, Lead, log_uniform, smooth_noise
from ecgzoo.simulation.remaking.plans import Atria, Event

# Our choices.
SAMPLES_BEFORE = round(0.4 * FS)  # of a beat, before its R peak
SAMPLES_AFTER = round(0.9 * FS)  # and from it on
TIMES = np.arange(-SAMPLES_BEFORE, SAMPLES_AFTER) / FS
"""The seconds from its R peak of each column of a row of waves."""
MIN_DONOR_RR_SECONDS = 0.55  # any faster, and the P wave lies on the T wave
MAX_LOG_RR_CHANGE = 0.15  # between the two intervals of a steady beat
MIN_STEADY_BEATS = 4  # that a lead needs
MAX_STEADY_BEATS = 40  # that are taken from it
# A ventricular beat stands free of its neighbours' waves with these intervals.
MIN_SECONDS_BEFORE_V = 0.42
MIN_SECONDS_AFTER_V = 0.7
QRS_END_SECONDS = 0.06  # after the R peak


@dataclass(frozen=True)
class Waves:
    """A lead's normal beats as rows over `TIMES`, with a QRS height of 1, at an interval `rr`."""

    atrial: Lead
    ventricular: Lead
    rr: float


def qrs_height(x: Lead, beats: NDArray[np.int64]) -> float:
    """The usual distance from the top to the bottom of the complexes at `beats`."""
    return max(float(np.median(np.ptp(windows_around(x, beats, 10, 11), axis=1))), 1e-3)


def _between(rows: Lead, first: int, last: int) -> Lead:
    """Those columns, less the line that joins their ends, and zero elsewhere."""
    start, stop = (rows[:, at - 1 : at + 2].mean(axis=1, keepdims=True) for at in (first, last))
    rise = np.linspace(0, 1, last - first, dtype=np.float32)
    cut = np.zeros_like(rows)
    cut[:, first:last] = rows[:, first:last] - start - (stop - start) * rise
    return cut


def normal_waves(x: Lead, beats: NDArray[np.int64], labels: NDArray[np.str_]) -> Waves | None:
    """The waves of N beats between N beats at a steady rate, if the lead has enough.

    Args:
        x: One lead at `FS`.
        beats: The sample of each beat.
        labels: The AAMI class of each.
    """
    rr, normal = np.diff(beats) / FS, labels == "N"
    steady = (np.abs(np.log(rr[1:] / rr[:-1])) < MAX_LOG_RR_CHANGE) & (
        rr[1:] > MIN_DONOR_RR_SECONDS
    )
    chosen = np.flatnonzero(steady & normal[:-2] & normal[1:-1] & normal[2:])[:MAX_STEADY_BEATS]
    if len(chosen) < MIN_STEADY_BEATS:
        return None
    usual, at = float(np.median(rr[chosen])), beats[chosen + 1]
    rows = windows_around(x, at, SAMPLES_BEFORE, SAMPLES_AFTER) / qrs_height(x, at)
    # The flattest place before the complex is the PR segment.
    earliest, latest = SAMPLES_BEFORE - round(0.14 * FS), SAMPLES_BEFORE - round(0.04 * FS)
    slopes = np.abs(np.diff(rows.mean(axis=0)))[earliest - 1 : latest + 1]
    joint = earliest + int((np.convolve(slopes, [1, 1, 1], "valid")).argmin())
    first = SAMPLES_BEFORE - round(min(0.34, 0.4 * usual) * FS)
    last = SAMPLES_BEFORE + round(min(0.6, 0.6 * usual) * FS)
    return Waves(_between(rows, first, joint), _between(rows, joint, last), usual)


def ventricular_waves(x: Lead, beats: NDArray[np.int64], labels: NDArray[np.str_]) -> Lead:
    """Rows over `TIMES` of the V beats that stand free, in units of the normal beats' height.

    Args:
        x: One lead at `FS`.
        beats: The sample of each beat.
        labels: The AAMI class of each.
    """
    rr = np.diff(beats) / FS
    has_room = (rr[:-1] > MIN_SECONDS_BEFORE_V) & (rr[1:] > MIN_SECONDS_AFTER_V)
    free = beats[1:-1][(labels[1:-1] == "V") & has_room]
    if not len(free) or "N" not in labels:
        return np.zeros((0, len(TIMES)), np.float32)
    rows = windows_around(x, free, SAMPLES_BEFORE, SAMPLES_AFTER) / qrs_height(
        x, beats[labels == "N"]
    )
    return _between(rows, SAMPLES_BEFORE - round(0.13 * FS), SAMPLES_BEFORE + round(0.5 * FS))


def _read_at(rows: Lead, seconds: NDArray[np.float64]) -> Lead:
    places = np.clip(seconds * FS + SAMPLES_BEFORE, 0, len(TIMES) - 1.001)
    whole = places.astype(np.int64)
    share = (places - whole).astype(np.float32)
    return rows[:, whole] * (1 - share) + rows[:, whole + 1] * share


def _reshaped(rows: Lead, qrs: float, repolarisation: float) -> Lead:
    """With the QRS complex and what follows it each stretched by a factor."""
    beyond = np.maximum(TIMES - QRS_END_SECONDS * qrs, 0)
    return _read_at(rows, (TIMES - beyond) / qrs + beyond / repolarisation)


def _bump(centre: float, width: float) -> NDArray[np.float64]:
    return np.exp(-0.5 * ((TIMES - centre) / width) ** 2)


def _conducted(rng: Generator, waves: Waves, rr: float) -> Lead:
    """The QT interval follows the rate. Some T waves are made tall, and at slow rates late."""
    rows = _reshaped(waves.ventricular, 1, (rr / waves.rr) ** 0.5 * rng.uniform(0.9, 1.15))
    if rng.random() < (0.6 if rr > 1.2 else 0.08):
        late = rng.uniform(0.24, 0.42) * rr**0.55
        height = log_uniform(rng, 0.15, 1.1) * rng.choice([-1, 1, 1])
        rows = rows + height * _bump(late, rng.uniform(0.1, 0.2) * late)
    return rows


def _ectopic_p(rng: Generator, sinus: Lead) -> NDArray[np.floating]:
    """Another focus gives a P wave of another size, sign and distance from the complex."""
    size = max(float(np.abs(sinus.mean(axis=0)).max()), 0.03)
    moved = _read_at(sinus, TIMES - rng.uniform(-0.03, 0.04)) * rng.uniform(-1, 1.1)
    own = _bump(rng.uniform(-0.22, -0.1), rng.uniform(0.012, 0.03)) * rng.normal(0, 0.5 * size)
    return moved + own


def _ventricular(rng: Generator, rows: Lead, rr: float, sustained: bool) -> Lead:
    """In a tachycardia the complexes widen and round off, until they run into each other."""
    rows = rows * rng.choice([-1, 1]) / np.ptp(rows) ** rng.uniform(0.3, 1)
    if not sustained:
        return _reshaped(rows, rng.uniform(0.95, 1.2), min(rr / 0.8, 1.2) ** 0.5) * 1.2
    rows = _reshaped(rows, rng.uniform(1.1, 1.7), rng.uniform(0.6, 1.1) * rr / 0.5)
    kernel = _bump(0, log_uniform(rng, 0.004, 0.045))[: 2 * SAMPLES_BEFORE + 1]
    smooth = np.stack([np.convolve(row, kernel, "same") for row in rows])
    # A mark on the slope of so round a wave would move now to its crest, now to its trough.
    peak = TIMES[np.abs(smooth.mean(axis=0) * _bump(0, 0.1)).argmax()]
    return _read_at(smooth, TIMES + peak) * log_uniform(rng, 0.6, 2.5) / np.ptp(smooth)


def _fibrillatory(rng: Generator, length: int) -> NDArray[np.float64]:
    """From the sawtooth of flutter to the restless ripple of fibrillation."""
    pace = rng.uniform(4, 8) * np.exp(rng.uniform(0, 0.25) * smooth_noise(rng, length, 30))
    phase = 2 * np.pi * np.cumsum(pace) / FS
    size = log_uniform(rng, 0.008, 0.1) * np.exp(0.3 * smooth_noise(rng, length, 60))
    return size * (np.sin(phase) + 0.35 * np.sin(2 * phase))


def splice(
    rng: Generator, events: Sequence[Event], waves: Waves, ventricular: Lead
) -> tuple[Lead, NDArray[np.int64], NDArray[np.str_]]:
    """A lead at `FS` that follows a plan, the sample of each beat, and its label.

    Args:
        rng: Makes the random choices.
        events: The planned beats.
        waves: The patient's normal waves.
        ventricular: Rows of one focus's beats, which may be another patient's.
    """
    times, labels, atria, delays = (np.array(column) for column in zip(*events, strict=True))
    at = np.round((times - times[0]) * FS).astype(np.int64) + SAMPLES_BEFORE + FS
    length, fired = at[-1] + SAMPLES_AFTER, labels != ""
    intervals, is_v = np.diff(times[fired]), labels == "V"
    rr = float(np.median(intervals))
    in_runs = intervals[is_v[fired][1:] & is_v[fired][:-1]]
    sustained = len(in_runs) > 3
    # Breathing changes the size of every wave.
    breath = np.sin(2 * np.pi * times / rng.uniform(3, 7)) + 0.5 * rng.normal(size=len(times))
    gains = np.exp(rng.uniform(0, 0.12) * breath)
    # A node that slows down often fires from lower in the atrium, with a flatter P wave.
    slowing = np.log(np.diff(times, prepend=times[0] - rr).clip(0.8 * rr, 1.25 * rr) / rr)
    sinus_gains = gains * (1 - rng.uniform(0, 1.5) * slowing)
    nearer = round(max(0.0, waves.rr - rr) * rng.uniform(0, 0.05) * FS)
    p_at = at - np.round(delays * FS).astype(np.int64) + nearer
    focus = _ventricular(
        rng, ventricular, float(np.median(in_runs)) if sustained else rr, sustained
    )

    x = np.zeros(length + nearer)
    for rows, chosen, places, sizes in (
        (_conducted(rng, waves, rr), fired & ~is_v, at, gains),
        (focus, is_v, at, gains ** rng.uniform(1, 2.5)),
        (waves.atrial, atria == Atria.SINUS, p_at, sinus_gains),
        (_ectopic_p(rng, waves.atrial), atria == Atria.ECTOPIC, p_at, gains),
    ):
        drawn = rows[rng.integers(len(rows), size=chosen.sum())] * sizes[chosen, None]
        columns = places[chosen, None] + np.arange(-SAMPLES_BEFORE, SAMPLES_AFTER)
        x += np.bincount(columns.ravel(), drawn.ravel(), len(x))
    if Atria.FIBRILLATING in atria:
        x += _fibrillatory(rng, len(x))
    return x.astype(np.float32), at[fired], labels[fired]
