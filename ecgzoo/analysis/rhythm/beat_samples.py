"""The exact sample of each beat: its peak in the main lead."""

import numpy as np

from ecgzoo.analysis.lead_choice import BLOCK_SECONDS, MIN_SHARE_OF_CLEAREST, block_clarities
from ecgzoo.inputs.base import Array, Samples
from ecgzoo.signal.gaps import blank_flat, bridge_gaps
from ecgzoo.signal.peaks import snap_to_peaks

MAX_NOISE_CLARITY = 5.0  # of a block; Gaussian noise has 3 to 4.5


def beat_samples(times: np.ndarray, main: Array, leads: Array, fs: float) -> Samples:
    """Move each beat to its peak in the main lead, unless that lead is noisy or lost there.

    The peaks of noise would add about 20 ms of scatter to the intervals. So such a beat keeps the
    time that the network found in all leads, plus the usual distance from there to the peak.

    Args:
        times: The middle of each QRS complex, in seconds.
        main: The samples of the main lead.
        leads: Leads x samples, in which the beats were found.
        fs: The sampling rate in Hz.
    """
    middles = np.rint(times * fs).astype(np.int64)
    lost = ~np.isfinite(blank_flat(main, fs).take(middles, mode="clip"))
    main = bridge_gaps(main)
    peaks = snap_to_peaks(main, fs, middles)
    size = round(BLOCK_SECONDS * fs)
    count = len(main) // size
    if len(leads) == 1 or not count or not len(times):
        return peaks
    own = block_clarities(main[: count * size].reshape(count, size), fs)
    unclear = own < MAX_NOISE_CLARITY
    if unclear.any():
        # Wide, fast complexes are unclear in every lead, and their peaks are still good.
        blocks = leads[:, : count * size].reshape(len(leads), count, size)[:, unclear]
        clearest = block_clarities(np.nan_to_num(blocks), fs).max(axis=0)
        unclear[unclear] = own[unclear] < MIN_SHARE_OF_CLEAREST * clearest
    spoilt = lost | unclear.take(middles // size, mode="clip")
    if spoilt.any():
        usual = 0 if spoilt.all() else round(np.median((peaks - middles)[~spoilt]))
        peaks[spoilt] = (middles[spoilt] + usual).clip(0, len(main) - 1)
    return peaks
