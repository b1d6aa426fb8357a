"""The heights of the waves of a median beat, from the level at the onset of its QRS complex."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

WAVES = ("p", "q", "r", "s", "j", "st", "t")
ST_SECONDS = 0.06  # after the J point, a customary place to read the ST segment
MIN_WAVE_MV = 0.02  # a smaller deflection of the QRS is no wave (IEC 60601-2-25)
LEVEL_SECONDS = 0.008  # before the onset, over which the level is averaged; our choice

Floats = NDArray[np.float32]


def levelled(beat: Floats, fs: float, qrs_onset: float) -> Floats:
    """The beat less each lead's level at the onset of the QRS.

    Args:
        beat: Leads x samples in mV.
        fs: The sampling rate in Hz.
        qrs_onset: Seconds from the first sample.
    """
    last = max(0, int(qrs_onset * fs))
    first = max(0, last - round(LEVEL_SECONDS * fs))
    result: Floats = beat - beat[:, first : last + 1].mean(axis=1, keepdims=True)
    return result


def wave_amplitudes(beat: Floats, fs: float, boundaries: Mapping[str, float]) -> np.ndarray:
    """Measure each lead of a median beat.

    Args:
        beat: Leads x samples in mV, already `levelled`.
        fs: Its rate in Hz.
        boundaries: Seconds from the first sample of `qrs_onset` and `qrs_offset`, and if they are
            known of `p_onset`, `p_offset` and `t_offset`.

    Returns:
        Leads x `WAVES` in signed mV. An absent Q, R or S wave is 0, and a QS complex is a Q wave.
        Of several R waves the tallest counts. P and T are NaN without their boundaries.
    """
    at = {name: round(seconds * fs) for name, seconds in boundaries.items()}
    j_point = boundaries["qrs_offset"] * fs
    st_point = j_point + ST_SECONDS * fs
    p = t = np.full(len(beat), np.nan)
    if "p_onset" in at:
        p = _largest(beat[:, max(0, at["p_onset"]) : at["p_offset"] + 1])
    if at.get("t_offset", 0) > st_point:
        t = _largest(beat[:, round(st_point) : at["t_offset"] + 1])
    q, r, s = _qrs(beat[:, max(0, at["qrs_onset"] - 1) : at["qrs_offset"] + 2])
    return np.column_stack([p, q, r, s, _height(beat, j_point), _height(beat, st_point), t])


def _height(beat: Floats, place: float) -> np.ndarray:
    before = int(place)
    if before + 1 >= beat.shape[1]:
        return np.full(len(beat), np.nan)
    heights: np.ndarray = (
        beat[:, before] + (place - before) * np.diff(beat[:, before:][:, :2])[:, 0]
    )
    return heights


def _peaks(x: Floats) -> np.ndarray:
    """Each inner sample's height if it is a peak, from the parabola through it; otherwise 0."""
    left, middle, right = x[:, :-2], x[:, 1:-1], x[:, 2:]
    bend = 2 * middle - left - right
    tops = middle + (right - left) ** 2 / (8 * np.maximum(bend, 1e-9))
    return np.where((middle >= left) & (middle > right), tops, 0)


def _largest(x: Floats) -> np.ndarray:
    """The signed height of the largest peak or trough, or of a wave without one, its middle."""
    if x.shape[1] < 3:
        return np.full(len(x), np.nan)
    up, down = _peaks(x).max(axis=1), _peaks(-x).max(axis=1)
    largest = np.where(up >= down, up, -down)
    return np.where(largest == 0, x[:, x.shape[1] // 2], largest)


def _qrs(x: Floats) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    peaks, troughs = (np.where(tops >= MIN_WAVE_MV, tops, 0) for tops in (_peaks(x), _peaks(-x)))
    after_r = peaks.cumsum(axis=1) > 0
    q, s = (0.0 - (troughs * side).max(axis=1) for side in (~after_r, after_r))
    return q, peaks.max(axis=1), s
