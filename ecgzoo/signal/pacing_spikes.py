"""Find a pacemaker's spikes at a recording's own rate, and take them out.

A spike rises within 2 ms, and no wave of the heart does. The limits were set on the paced and the
other ECGs of LUDB, Shaoxing and the training records of the 2015 and 2017 challenges.
"""

import numpy as np
from numpy.typing import NDArray

from ecgzoo.signal.peaks import windows_around

LOWEST_HZ = 240  # any slower, and a narrow QRS complex is as brief as a spike
RISE_SECONDS = 0.002  # of a spike
WAVE_SECONDS = 0.01  # over which a QRS complex bends far more than over `RISE_SECONDS`
MIN_SHARPNESS = 0.5  # a spike's bend over the short time, as a share of that over the long
AROUND_SECONDS = 0.05  # either side, in which the noise is measured
MIN_PEAK_TO_NOISE = 7.0  # times the mean bend around it
MIN_SPIKE_SHARE = 0.05  # share of the typical lead's swing in a second
SHORTEST_CYCLE_SECONDS = 0.33  # no pacemaker drives a chamber at over 180 a minute
TAIL_SECONDS = 0.008  # after a spike, that are taken out with it


def _bend(x: np.ndarray, lag: int) -> np.ndarray:
    """Along the last axis, summed over the leads on the first. It is `lag` shorter at each end."""
    bend = x[..., lag:-lag] - x[..., : -2 * lag]
    bend += x[..., lag:-lag]
    bend -= x[..., 2 * lag :]
    total: np.ndarray = np.abs(bend, out=bend).sum(axis=0)
    return total


def find_pacing_spikes(signal: NDArray[np.float32], fs: float) -> NDArray[np.int64]:
    """Find the spikes of a pacemaker.

    Args:
        signal: Finite leads x samples.
        fs: Their rate in hertz.

    Returns:
        The sample of each spike, in order.
    """
    second = round(fs)
    if fs < LOWEST_HZ or signal.shape[1] < second:
        return np.zeros(0, np.int64)
    short = max(1, round(RISE_SECONDS * fs))
    long = max(3 * short, round(WAVE_SECONDS * fs))
    around = round(AROUND_SECONDS * fs)
    seconds = signal[:, : signal.shape[1] // second * second].reshape(len(signal), -1, second)
    swings = np.ptp(seconds[:, :: max(1, seconds.shape[1] // 32)], axis=2).sum(axis=0)
    bend = _bend(signal, short)
    least = max(
        MIN_SPIKE_SHARE * np.sort(swings)[len(swings) // 2], MIN_PEAK_TO_NOISE / 2 * bend.mean()
    )
    places = np.flatnonzero(bend > least)
    places = places[bend[places] > windows_around(bend, places - 1, long, 1).max(axis=1, initial=0)]
    near = windows_around(bend, places, around, around + 1)
    own = np.abs(np.arange(-around, around + 1)) <= long
    clear = bend[places] > MIN_PEAK_TO_NOISE * near[:, ~own].mean(axis=1)
    places = places[clear & (bend[places] >= near[:, own].max(axis=1, initial=0))]
    complexes = signal.take(
        places[:, None] + short + np.arange(-2 * long, 2 * long + 1), 1, mode="clip"
    )
    sharp = bend[places] > MIN_SHARPNESS * _bend(complexes, long).max(axis=1, initial=0)
    spikes = places[sharp] + short
    # An infant's complexes can be as sharp, but only at a rate that no pacemaker keeps.
    gaps = np.diff(spikes, prepend=-second, append=signal.shape[1] + second)
    return spikes[np.maximum(gaps[:-1], gaps[1:]) > SHORTEST_CYCLE_SECONDS * fs]


def without_spikes(
    signal: NDArray[np.float32], fs: float, spikes: NDArray[np.int64]
) -> NDArray[np.float32]:
    """The signal with a straight line across each spike; `signal` itself if there is none.

    Args:
        signal: Leads x samples.
        fs: The sampling rate in Hz.
        spikes: The sample of each pacing spike.
    """
    if not len(spikes):
        return signal
    before, after = 2 * max(1, round(RISE_SECONDS * fs)), round(TAIL_SECONDS * fs)
    places = (spikes[:, None] + np.arange(-before, after + 1)).clip(0, signal.shape[1] - 1)
    first, last = signal[:, places[:, :1]], signal[:, places[:, -1:]]
    clean = signal.copy()
    clean[:, places] = first + (last - first) * np.linspace(0, 1, places.shape[1], dtype=np.float32)
    return clean
