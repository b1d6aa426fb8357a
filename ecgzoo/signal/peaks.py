"""From a detector's scores to the samples of R peaks."""

import numpy as np
from numpy.typing import NDArray

REFRACTORY_SECONDS = 0.18  # a little under the 200 ms of Pan and Tompkins (1985)
SEARCH_SECONDS = 0.05  # half of a normal QRS complex
SIDE_SECONDS = 10  # the stretch before and after a peak in which beats are counted
SLOWEST_BEATS_PER_SECOND = 0.45  # 27 a minute, about the slowest escape rhythm
MIN_PEAK_TO_NOISE = 7  # times the median size, which for normal noise is 4.7 deviations


def windows_around(
    x: NDArray[np.float32], centres: NDArray[np.int64], before: int, after: int
) -> NDArray[np.float32]:
    """Rows `x[c - before : c + after]`, with the end samples repeated beyond the ends.

    Args:
        x: The samples of one lead.
        centres: The sample `c` of each row.
        before: The samples before it.
        after: The samples from it on.
    """
    return np.take(x, centres[:, None] + np.arange(-before, after), mode="clip")


def pick_peaks(scores: NDArray[np.float32], threshold: float, fs: float) -> NDArray[np.int64]:
    """Local maxima above `threshold` with no higher one within the heart's refractory period.

    Args:
        scores: One for each sample.
        threshold: The score that a peak must exceed.
        fs: The rate of the scores in Hz.
    """
    above = np.flatnonzero(scores > threshold)
    rises = (above == 0) | (scores[above] > np.take(scores, above - 1, mode="clip"))
    peaks = above[rises & (scores[above] >= np.take(scores, above + 1, mode="clip"))]
    heights, beaten = scores[peaks], np.zeros(len(peaks), dtype=bool)
    for apart in range(1, len(peaks)):
        near = peaks[apart:] - peaks[:-apart] < REFRACTORY_SECONDS * fs
        if not near.any():
            break
        later_wins = heights[apart:] > heights[:-apart]
        beaten[:-apart] |= near & later_wins
        beaten[apart:] |= near & ~later_wins
    return peaks[~beaten].astype(np.int64)


def snap_to_peaks(x: NDArray[np.float32], fs: float, beats: NDArray[np.int64]) -> NDArray[np.int64]:
    """Move each beat to the nearby sample that stands out most, upward or downward.

    Args:
        x: One finite lead.
        fs: The sampling rate in Hz.
        beats: A sample within each QRS complex.
    """
    reach = max(1, round(SEARCH_SECONDS * fs))
    around = np.take(x, beats[:, None] + np.arange(-4, 5) * reach, mode="clip")
    baseline = np.sort(around, axis=1)[:, 4:5]
    height = np.abs(windows_around(x, beats, reach, reach + 1) - baseline)
    # Of an R and an S wave of like size, the one that the detector pointed at wins.
    height *= 1 - 0.5 * (np.arange(-reach, reach + 1, dtype=np.float32) / reach) ** 2
    snapped: NDArray[np.int64] = np.clip(beats + height.argmax(axis=1) - reach, 0, len(x) - 1)
    return snapped


def are_noise(
    x: NDArray[np.float32], fs: float, peaks: NDArray[np.int64], probabilities: NDArray[np.float32]
) -> NDArray[np.bool_]:
    """Peaks of a centred lead that are too few for a heartbeat and no higher than noise gets.

    Noise mimics a beat now and then. A true lone beat stands clear of a quiet baseline.

    Args:
        x: One finite lead without its baseline.
        fs: The sampling rate in Hz.
        peaks: Rising sample numbers.
        probabilities: The detector's probability of each peak.
    """
    side, total = SIDE_SECONDS * fs, np.append(0, np.cumsum(probabilities))
    sparse = np.zeros(len(peaks), dtype=bool)
    for start in (peaks - side, peaks + 1):
        # At the ends of the lead, the stretch moves inward.
        start = np.clip(start, 0, max(0, len(x) - side))
        beats = total[np.searchsorted(peaks, start + side)] - total[np.searchsorted(peaks, start)]
        sparse |= beats < SLOWEST_BEATS_PER_SECOND * min(side, len(x)) / fs
    if not sparse.any():
        return sparse
    reach, half = round(SEARCH_SECONDS * fs), round(fs)
    height = np.abs(windows_around(x, peaks[sparse], reach, reach + 1)).max(axis=1)
    centres = np.clip(peaks[sparse], half, max(half, len(x) - half))
    around = windows_around(x, centres, half, half)
    sparse[sparse] = height < MIN_PEAK_TO_NOISE * np.median(np.abs(around), axis=1)
    return sparse
