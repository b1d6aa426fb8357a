"""Filters along the last axis: finite samples in, as many float32 samples out."""

from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgzoo.errors import EcgzooError

MEDIAN_SECONDS = (0.2, 0.6)  # the first spans a QRS complex or a P wave, the second a T wave
MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745  # standard deviations; Donoho and Johnstone's noise estimate


def finite_samples(x: ArrayLike) -> NDArray[np.float64]:
    """`x` as doubles, refused if a filter would smear a missing sample over its neighbours."""
    samples = np.asarray(x, dtype=np.float64)
    if samples.ndim == 0:
        raise EcgzooError("the signal is a single number; pass an array of samples")
    if not np.isfinite(samples).all():
        raise EcgzooError("the signal holds NaN or infinity; fill or cut out its gaps first")
    return samples


def one_lead(x: ArrayLike) -> NDArray[np.float64]:
    """`x` as finite samples along one axis, or else an EcgzooError."""
    samples = finite_samples(x)
    if samples.ndim != 1:
        raise EcgzooError(f"the signal has shape {samples.shape}; pass one lead")
    return samples


def check_rate(fs: float) -> None:
    """Raise unless `fs` is a positive, finite number of hertz."""
    if not 0 < fs < np.inf:
        raise EcgzooError(f"fs={fs} is no sampling rate; give a positive number of hertz")


def _odd_width(seconds: float, fs: float) -> int:
    check_rate(fs)
    if not 0 < seconds < np.inf:
        raise EcgzooError(f"a filter cannot be {seconds} s wide; give a positive width")
    return int(seconds * fs) // 2 * 2 + 1


def discrete_wavelet(name: str) -> Any:
    """PyWavelets' wavelet of that name, or else an EcgzooError."""
    import pywt

    try:
        return pywt.Wavelet(name)
    except (ValueError, TypeError):
        raise EcgzooError(f"{name!r} is no discrete wavelet; use one such as db5") from None


def decompose(x: NDArray[np.float64], wavelet: str, levels: int) -> list[NDArray[np.float64]]:
    """Detail bands from the finest to the coarsest, then the approximation.

    Args:
        x: Finite samples in mV, with time along the last axis.
        wavelet: The name of a discrete wavelet of PyWavelets.
        levels: The number of detail bands.
    """
    import pywt

    bank = discrete_wavelet(wavelet)
    if levels < 1:
        raise EcgzooError(f"levels={levels} leaves no detail band; use 1 or more")
    # pywt.wavedec would warn of short input, and pywt refuses read-only arrays.
    bands = [np.array(x)]
    for _ in range(levels):
        approximation, detail = pywt.dwt(bands.pop(), bank)
        bands += [detail, approximation]
    return bands


def sure_threshold(detail: NDArray[np.float64], sigma: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each row, the soft threshold of least Stein's unbiased risk under noise of `sigma`."""
    squares = np.sort(detail**2, axis=-1)
    kept = np.arange(squares.shape[-1])[::-1]
    risk = np.cumsum(squares, axis=-1) + kept * (squares + 2 * sigma**2)
    best = np.take_along_axis(squares, risk.argmin(axis=-1, keepdims=True), axis=-1)
    worth_it = risk.min(axis=-1, keepdims=True) < 2 * sigma**2 * squares.shape[-1]
    return np.where(worth_it, np.sqrt(best), 0.0)


def wavelet_denoise(
    x: ArrayLike,
    wavelet: str = "db5",
    levels: int = 3,
    *,
    mode: Literal["soft", "hard"] = "soft",
    noise_per_level: bool = False,
) -> NDArray[np.float32]:
    """Threshold the finest detail bands, each at the level of least Stein's unbiased risk (SURE).

    Args:
        x: Finite samples in mV, with time along the last axis.
        wavelet: The name of a discrete wavelet of PyWavelets.
        levels: How many of the finest bands are thresholded.
        mode: `"soft"` shrinks the coefficients above the threshold too, and `"hard"` keeps them.
        noise_per_level: Whether the noise is measured in each band, which suits mains hum, or in
            the finest alone, which suits white noise.

    Returns:
        The denoised signal in mV, as float32 of the same shape.
    """
    import pywt

    samples = finite_samples(x)
    if mode not in ("soft", "hard"):
        raise EcgzooError(f"mode={mode!r} is unknown; use soft or hard")
    if samples.size == 0:
        return samples.astype(np.float32)
    *details, clean = decompose(samples, wavelet, levels)
    for detail in reversed(details):
        noise = np.median(np.abs(detail if noise_per_level else details[0]), -1, keepdims=True)
        threshold = sure_threshold(detail, noise / MEDIAN_OF_ABSOLUTE_NORMAL)
        if mode == "soft":
            shrunk = detail - np.clip(detail, -threshold, threshold)
        else:
            shrunk = np.where(np.abs(detail) > threshold, detail, 0.0)
        clean = pywt.idwt(clean[..., : detail.shape[-1]], shrunk, wavelet)
    return clean[..., : samples.shape[-1]].astype(np.float32)


def remove_baseline(x: ArrayLike, fs: float) -> NDArray[np.float32]:
    """Subtract what passes median filters of 200 and then 600 ms.

    Args:
        x: Finite samples in mV, with time along the last axis.
        fs: The sampling rate in Hz.

    Returns:
        The signal without its baseline, in mV, as float32 of the same shape.
    """
    from scipy.ndimage import median_filter

    samples = finite_samples(x)
    widths = [_odd_width(seconds, fs) for seconds in MEDIAN_SECONDS]
    if samples.size == 0:
        return samples.astype(np.float32)
    result = np.empty(samples.shape, dtype=np.float32)
    # SciPy's quick running median takes one row, longer than the filter.
    for row in np.ndindex(samples.shape[:-1]):
        baseline = samples[row]
        for width in widths:
            padded = np.pad(baseline, width // 2, mode="symmetric")
            baseline = median_filter(padded, width)[width // 2 :][: len(baseline)]
        result[row] = samples[row] - baseline
    return result


def remove_baseline_morphologically(
    x: ArrayLike, fs: float, *, opening_seconds: float = 0.2, closing_seconds: float = 0.3
) -> NDArray[np.float32]:
    """Subtract the opening and then closing of `x`, in time linear in its length.

    Args:
        x: Finite samples in mV, with time along the last axis.
        fs: The sampling rate in Hz.
        opening_seconds: The width of the flat element that cuts off peaks.
        closing_seconds: The width of the one that fills pits.
    """
    from scipy.ndimage import maximum_filter1d as dilate
    from scipy.ndimage import minimum_filter1d as erode

    samples = finite_samples(x)
    opening, closing = _odd_width(opening_seconds, fs), _odd_width(closing_seconds, fs)
    # The opening's dilation and the closing's make one wider dilation.
    baseline = erode(dilate(erode(samples, opening), opening + closing - 1), closing)
    result: NDArray[np.float32] = (samples - baseline).astype(np.float32)
    return result


def wavelet_morphology_filter(
    x: ArrayLike,
    fs: float,
    *,
    wavelet: str = "db5",
    thresholded_levels: int = 3,
    mode: Literal["soft", "hard"] = "soft",
    noise_per_level: bool = True,
    opening_seconds: float = 0.2,
    closing_seconds: float = 0.3,
) -> NDArray[np.float32]:
    """The filter of Hurr, Li and Li (2022): wavelet thresholding, then morphology.

    The paper splits off four levels and thresholds three. An untouched level is rebuilt
    exactly, so the fourth is not computed.

    Args:
        x: Finite samples in mV, with time along the last axis.
        fs: The sampling rate in Hz.
        wavelet: The name of a discrete wavelet of PyWavelets.
        thresholded_levels: How many of the finest bands are thresholded.
        mode: `"soft"` shrinks the coefficients above the threshold too, and `"hard"` keeps them.
        noise_per_level: Whether the noise is measured in each band, which suits mains hum, or in
            the finest alone, which suits white noise.
        opening_seconds: The width of the flat element that cuts off peaks.
        closing_seconds: The width of the one that fills pits.

    Returns:
        The signal without hum, muscle noise and drift, in mV, as float32 of the same shape.
    """
    denoised = wavelet_denoise(
        x, wavelet, thresholded_levels, mode=mode, noise_per_level=noise_per_level
    )
    return remove_baseline_morphologically(
        denoised, fs, opening_seconds=opening_seconds, closing_seconds=closing_seconds
    )


@lru_cache(maxsize=32)
def butterworth(fs: float, low: float, high: float, order: int) -> NDArray[np.float64]:
    """The second-order sections of the filter that `bandpass` runs.

    Args:
        fs: The sampling rate in Hz.
        low: The lower corner in Hz.
        high: The upper corner in Hz. At `fs / 2` or above, the filter is a high-pass.
        order: The order of the Butterworth filter, for each pass.
    """
    from scipy.signal import butter

    check_rate(fs)
    if not 0 < low < high or low >= fs / 2 or order < 1:
        raise EcgzooError(
            f"no band-pass of order {order} from {low:g} to {high:g} Hz exists at {fs:g} Hz; "
            f"keep low above 0 and below both high and {fs / 2:g}, and the order at 1 or more"
        )
    band, kind = ((low, high), "bandpass") if high < fs / 2 else (low, "highpass")
    return np.asarray(butter(order, band, kind, fs=fs, output="sos"))


def bandpass(
    x: ArrayLike, fs: float, low: float, high: float, order: int = 2
) -> NDArray[np.float32]:
    """Run a Butterworth filter forward and back, which shifts no wave in time.

    Args:
        x: Finite samples in mV, with time along the last axis.
        fs: The sampling rate in Hz.
        low: The lower corner in Hz.
        high: The upper corner in Hz. At `fs / 2` or above, the filter is a high-pass.
        order: The order of the Butterworth filter, for each pass.

    Returns:
        The filtered signal in mV, as float32 of the same shape.
    """
    from scipy.signal import sosfiltfilt

    samples, sections = finite_samples(x), butterworth(fs, low, high, order)
    if samples.size == 0:
        return samples.astype(np.float32)
    # SciPy's usual padding, a few samples turned upside down, rings for seconds if the
    # signal ends inside a QRS complex.
    margin = min(samples.shape[-1] - 1, round(fs / low))
    filtered = sosfiltfilt(sections, samples, padtype="even", padlen=margin)
    return np.ascontiguousarray(filtered, dtype=np.float32)
