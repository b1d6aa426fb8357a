"""The waves around each R peak.

The paper's rules are those of section 2.3.1 of Hurr, Li and Li (2022), whose detector is
`two_level_cnn`.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.signal.delineation_rules import improved_rules
from ecgzoo.signal.filters import check_rate, wavelet_morphology_filter
from ecgzoo.signal.gaps import bridge_gaps

LOWEST_RATE = 50.0  # Hz; below it, a Q or S wave is under two samples wide

Places = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Waves:
    """A sample number for each R peak, or NaN where the beat has no such wave.

    Attributes:
        p_onset: The start of the P wave.
        p_peak: Its crest or trough.
        p_offset: Its end.
        q_peak: The trough of the Q wave.
        s_peak: The trough of the S wave.
        t_onset: The start of the T wave.
        t_peak: Its crest or trough.
        t_offset: Its end.
    """

    p_onset: Places
    p_peak: Places
    p_offset: Places
    q_peak: Places
    s_peak: Places
    t_onset: Places
    t_peak: Places
    t_offset: Places


def delineate(
    x: ArrayLike, fs: float, r_peaks: ArrayLike, rules: Literal["improved", "paper"] = "improved"
) -> Waves:
    """Find the P, Q, S and T waves around each R peak.

    Args:
        x: One unfiltered lead in mV, with NaN where it is missing.
        fs: The sampling rate in Hz, 50 or more.
        r_peaks: The sample of each R peak, in rising order.
        rules: `"improved"`, or `"paper"` for those of Hurr, Li and Li (2022).

    Returns:
        The samples of each beat's waves. A wave that is absent or touches a missing sample is NaN.
    """
    lead, beats = np.asarray(x, dtype=np.float32), np.asarray(r_peaks, dtype=np.float64)
    _check(lead, fs, beats, rules)
    if not len(beats):
        return Waves(*np.empty((8, 0)))
    find = improved_rules if rules == "improved" else _paper_rules
    places = find(bridge_gaps(lead), fs, beats.astype(np.int64))
    missing = np.flatnonzero(~np.isfinite(lead))
    for wave in np.split(places, [3, 4, 5]):  # P, Q, S and T
        first, last = wave[0], wave[-1]
        whole = np.searchsorted(missing, first) == np.searchsorted(missing, last, "right")
        inside = (first >= 0) & (last < len(lead))
        wave[:, ~(whole & inside & ~np.isin(beats, missing))] = np.nan
    return Waves(*places)


def _check(lead: NDArray[np.float32], fs: float, beats: Places, rules: str) -> None:
    check_rate(fs)
    if rules not in ("improved", "paper"):
        raise EcgzooError(f"rules={rules!r} is unknown; use improved or paper")
    if fs < LOWEST_RATE:
        raise EcgzooError(f"waves cannot be told apart at {fs:g} Hz; use {LOWEST_RATE:g} or more")
    if lead.ndim != 1:
        raise EcgzooError(f"the signal has shape {lead.shape}; pass one lead at a time")
    fit = (beats >= 0) & (beats < len(lead)) & (beats == np.round(beats))
    if beats.ndim != 1 or not fit.all() or (np.diff(beats) <= 0).any():
        raise EcgzooError(
            f"r_peaks must be rising whole sample numbers from 0 to {len(lead) - 1}, not seconds"
        )


def _paper_rules(x: NDArray[np.float32], fs: float, beats: NDArray[np.int64]) -> Places:
    """Rows in the order of `Waves`."""
    from scipy.signal import find_peaks

    clean = wavelet_morphology_filter(x, fs)
    peaks, troughs = find_peaks(clean)[0], find_peaks(-clean)[0]
    if not len(peaks):
        return np.full((8, len(beats)), np.nan)
    heights, padded = clean[peaks], np.r_[np.nan, troughs, np.nan]

    def troughs_around(places: Places) -> tuple[Places, Places]:
        after = np.searchsorted(troughs, places)
        left, right = np.where(np.isnan(places), np.nan, [padded[after], padded[after + 1]])
        return left, right

    def largest_peaks(starts: Places, stops: Places) -> Places:
        ranges = zip(
            np.searchsorted(peaks, starts, "right"), np.searchsorted(peaks, stops), strict=True
        )
        return np.array([peaks[a + heights[a:b].argmax()] if a < b else np.nan for a, b in ranges])

    # Peaks and troughs alternate, so climbing from a mark ends on the peak after the last trough.
    slope_start = np.r_[-1, troughs][np.searchsorted(troughs, beats)]
    r = peaks[np.minimum(np.searchsorted(peaks, slope_start), len(peaks) - 1)].astype(np.float64)
    middles = (r[:-1] + r[1:]) / 2
    t = np.r_[largest_peaks(r[:-1], middles), np.nan]
    p = np.r_[np.nan, largest_peaks(middles, r[1:])]
    (p_onset, p_offset), (t_onset, t_offset) = troughs_around(p), troughs_around(t)
    return np.array([p_onset, p, p_offset, *troughs_around(r), t_onset, t, t_offset])
