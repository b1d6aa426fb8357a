"""The earliest onset and the latest end of a QRS complex over several leads, as a cart gives them.

They are where the spatial velocity, the speed of all leads together, leaves and regains its resting
level. The limits were fitted to a GE cart by `benchmarks.accuracy.twelve_leads --tuning`.
"""

import numpy as np
from numpy.typing import NDArray

SLOPE_SECONDS = 0.008  # either side of the sample whose slope is taken
SPREAD_SECONDS = 0.0025  # by which such a slope widens the complex at either end
QUIET_MV_PER_SECOND = 2.0  # above the noise of the PR segment
QUIET_SHARES_OF_PEAK = (0.01, 0.08)  # bounds on it, for very large and very small ECGs
NOISE_SECONDS = 0.04  # of the PR segment
INWARD_SECONDS = 0.02  # how far either end may move into the complex
EARLIER_SECONDS = 0.02  # how far the onset may move out
LATER_SECONDS = 0.036  # how far the end may move out
ABOVE_QUIETEST = 1.2  # a steep ST segment never rests, so its slowest moment sets the level


def qrs_ends(
    beat: NDArray[np.float32], fs: float, onset: float, offset: float
) -> tuple[float, float]:
    """Move the ends of a QRS complex to where the first lead starts and the last one stops.

    Args:
        beat: A median beat, leads x samples in mV.
        fs: Its rate in Hz.
        onset: About where the complex starts, in seconds from the first sample.
        offset: About where it ends.

    Returns:
        The onset and the offset, in the same seconds.
    """
    lag, first, last = round(SLOPE_SECONDS * fs), int(onset * fs), int(offset * fs)
    inward, noise_samples = round(INWARD_SECONDS * fs), round(NOISE_SECONDS * fs)
    earlier, later = round(EARLIER_SECONDS * fs), round(LATER_SECONDS * fs)
    has_room = first >= noise_samples + lag and last + later + lag < beat.shape[1]
    if not has_room or last - first <= 2 * inward:
        return onset, offset
    slopes = (beat[:, 2 * lag :] - beat[:, : -2 * lag]) * (fs / (2 * lag))
    velocity = np.concatenate([np.zeros(lag), np.sqrt(np.square(slopes).mean(axis=0))])
    noise = np.sort(velocity[first - noise_samples : first])[noise_samples // 2]
    lowest, highest = (share * velocity[first:last].max() for share in QUIET_SHARES_OF_PEAK)
    level = noise + min(max(QUIET_MV_PER_SECOND, lowest), highest)
    start = first + inward - _settling(velocity[first + inward : first - earlier - 1 : -1], level)
    stop = last - inward + _settling(velocity[last - inward : last + later + 1], level)
    return start / fs + SPREAD_SECONDS, stop / fs - SPREAD_SECONDS


def _settling(velocity: np.ndarray, level: float) -> float:
    """The samples until a velocity last falls below `level` on the way to its slowest."""
    slowest = int(velocity.argmin())
    level = max(level, ABOVE_QUIETEST * velocity[slowest])
    moving = np.flatnonzero(velocity[:slowest] > level)
    if not len(moving):
        return 0.0
    above, below = velocity[moving[-1] : moving[-1] + 2]
    return float(moving[-1] + (above - level) / (above - below))
