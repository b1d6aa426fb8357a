"""A small classical beat detector, for models that must not lean on a network."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgzoo.signal.filters import bandpass, one_lead
from ecgzoo.signal.peaks import pick_peaks, snap_to_peaks, windows_around

# These are our choices, after the design of Pan and Tompkins (1985).
QRS_BAND_HZ = (8.0, 25.0)  # where the QRS complex outweighs P and T
QRS_SECONDS = 0.1  # a normal complex, over which the power is averaged
BLOCK_SECONDS = 1.5  # holds a beat at 40 a minute
BLOCKS_EITHER_SIDE = 3  # whose peaks give the typical one
SHARE_OF_TYPICAL = 0.3  # of the median of the blocks' peaks, which a beat must exceed
T_WAVE_SECONDS = 0.36  # Pan and Tompkins: a much weaker peak this close to a beat is no beat


def find_r_peaks(x: ArrayLike, fs: float) -> NDArray[np.int64]:
    """Samples of the R peaks of one finite lead, whatever its sign, gain and offset.

    After Pan and Tompkins (1985): peaks of the smoothed power in the QRS band, held against the
    typical peak of the ten seconds around them.
    """
    from scipy.ndimage import uniform_filter1d

    lead = one_lead(x)
    if len(lead) == 0 or np.ptp(lead) == 0:
        return np.empty(0, dtype=np.int64)
    power = bandpass(lead, fs, *QRS_BAND_HZ) ** 2
    envelope = np.sqrt(np.abs(uniform_filter1d(power, int(QRS_SECONDS * fs) | 1)))

    block = round(BLOCK_SECONDS * fs)
    highest = np.maximum.reduceat(envelope, np.arange(0, len(lead), block))
    mirrored = np.pad(highest, BLOCKS_EITHER_SIDE, mode="reflect")
    around = windows_around(mirrored, np.arange(len(highest)), 0, 2 * BLOCKS_EITHER_SIDE + 1)
    # The floor keeps the ripple of a flat stretch from passing for beats.
    peaks = pick_peaks(envelope, 1e-3 * float(highest.max()), fs)
    peaks = peaks[envelope[peaks] > SHARE_OF_TYPICAL * np.median(around, axis=1)[peaks // block]]

    heights, close = envelope[peaks], np.diff(peaks) < T_WAVE_SECONDS * fs
    lesser = np.zeros(len(peaks), dtype=bool)
    lesser[1:] |= close & (heights[1:] < heights[:-1] / 2)
    lesser[:-1] |= close & (heights[:-1] < heights[1:] / 2)
    return snap_to_peaks(lead.astype(np.float32), fs, peaks[~lesser])
