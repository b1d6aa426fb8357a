"""The nine features of Agrawal, Arun and Basu, and measures of RR irregularity."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.signal.filters import check_rate, decompose, discrete_wavelet, one_lead
from ecgzoo.signal.r_peaks import find_r_peaks

FEATURE_NAMES = (
    "maximum",
    "minimum",
    "mean",
    "deviation",
    "variance",
    "entropy",
    "mode",
    "r_amplitude",
    "rr_interval",
)
RR_FEATURE_NAMES = (
    "rr_variation",
    "rr_rmssd",
    "rr_changed_share",
    "rr_median_change",
    "rr_shortest",
    "rr_longest",
)
MODE_BINS = 16  # our choice, since the paper does not say how it takes the mode
NOTABLE_CHANGE = 0.06  # pNN50's 50 ms, as a share of the interval at 72 beats a minute


def _centred(x: ArrayLike) -> NDArray[np.float64]:
    lead = one_lead(x)
    return lead - np.median(lead) if len(lead) else np.zeros(1)


def wavelet_correlations(x: ArrayLike, candidates: Iterable[str]) -> dict[str, float]:
    """Each wavelet's peak normalised cross-correlation, 0 to 1, of its low-pass filter with `x`."""
    lead = _centred(x)
    unit = lead / (np.linalg.norm(lead) or 1.0)
    filters = {name: np.array(discrete_wavelet(name).dec_lo) for name in candidates}
    return {
        name: float(np.abs(np.convolve(unit, taps)).max() / np.linalg.norm(taps))
        for name, taps in filters.items()
    }


def _entropy(band: NDArray[np.float64]) -> float:
    """Shannon entropy, in bits, of how the band's energy is shared among its coefficients."""
    energies = band**2
    shares = energies[energies > 0] / energies.sum()
    return float(-(shares * np.log2(shares)).sum())


def choose_detail_band(
    x: ArrayLike, wavelet: str = "db8", levels: int = 6
) -> tuple[int, NDArray[np.float64]]:
    """Level (1 is the finest) and coefficients of the band with most energy for its entropy.

    Args:
        x: One finite lead.
        wavelet: The name of a discrete wavelet of PyWavelets.
        levels: The number of bands to choose from.
    """
    details = decompose(_centred(x), wavelet, levels)[:-1]
    best = int(np.argmax([band @ band / max(_entropy(band), 1e-9) for band in details]))
    return best + 1, details[best]


def _mode(band: NDArray[np.float64]) -> float:
    """The median of the fullest bin, as real coefficients never repeat."""
    bins = np.digitize(band, np.linspace(band.min(), band.max(), MODE_BINS + 1)[1:-1])
    return float(np.median(band[bins == np.bincount(bins).argmax()]))


def _checked(r_peaks: ArrayLike, length: float = np.inf) -> NDArray[np.int64]:
    peaks = np.asarray(r_peaks, dtype=np.float64)
    inside = (peaks >= 0) & (peaks < length) & (peaks == np.round(peaks))
    if peaks.ndim != 1 or not inside.all() or (np.diff(peaks) <= 0).any():
        raise EcgzooError("r_peaks are not rising samples of the signal; give indices, not seconds")
    return peaks.astype(np.int64)


def wavelet_features(
    x: ArrayLike,
    fs: float,
    wavelet: str = "db8",
    levels: int = 6,
    r_peaks: ArrayLike | None = None,
) -> NDArray[np.float32]:
    """Compute the nine features of Agrawal, Arun and Basu.

    Args:
        x: One finite lead in mV.
        fs: The sampling rate in Hz.
        wavelet: The name of a discrete wavelet of PyWavelets.
        levels: The number of detail bands, of which the one with most energy for its entropy is
            used.
        r_peaks: The sample of each R peak. By default a classical detector finds them.

    Returns:
        The band's maximum, minimum, mean, deviation, variance, entropy (bits) and mode; the mean R
        amplitude in mV, or 0 without a beat; and the mean RR interval in seconds, or the signal's
        length with fewer than two beats.
    """
    check_rate(fs)
    lead = _centred(x)
    peaks = find_r_peaks(lead, fs) if r_peaks is None else _checked(r_peaks, len(lead))
    _, band = choose_detail_band(lead, wavelet, levels)
    amplitude = np.abs(lead[peaks]).mean() if len(peaks) else 0.0
    interval = (np.diff(peaks).mean() if len(peaks) > 1 else len(lead)) / fs
    moments = [band.max(), band.min(), band.mean(), band.std(), band.var()]
    return np.array([*moments, _entropy(band), _mode(band), amplitude, interval], np.float32)


def rr_irregularity(r_peaks: ArrayLike, fs: float) -> NDArray[np.float32]:
    """The six RR_FEATURE_NAMES, none of which depends on the heart rate.

    Fewer than three beats count as a regular rhythm.
    """
    check_rate(fs)
    seconds = np.diff(_checked(r_peaks)) / fs
    rr = seconds / np.median(seconds) if len(seconds) > 1 else np.ones(2)
    changes = np.abs(np.diff(rr))
    spread = [rr.std() / rr.mean(), np.sqrt(np.mean(changes**2))]
    steps = [np.mean(changes > NOTABLE_CHANGE), np.median(changes)]
    return np.array([*spread, *steps, rr.min(), rr.max()], np.float32)
