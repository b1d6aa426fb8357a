"""Table 2 of Hurr, Li and Li (2022): three filters against hum and drift, and time against length.

The paper names no clean signal. Ours is mitdb's lead MLII without its own drift, to which the
interference is then added. Taking that drift out by a linear high-pass favours the linear filters
and taking it out by medians favours morphology, so both are shown. Errors are measured without
their mean. Each filter gets its best setting on every other record of DS1, and is scored on the
rest. Only the adaptive filter is told the frequencies of the hum.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
import pywt
from numpy.typing import NDArray

from benchmarks.excerpts import ds1_headers, excerpts
from benchmarks.harness import best_time, options, report
from ecgzoo.signal import bandpass, remove_baseline, wavelet_denoise, wavelet_morphology_filter

Samples = NDArray[np.floating]
Filter = Callable[[Samples], Samples]

FS, SECONDS = 360, 120
MILLIVOLTS_AT_HZ = {50: 0.1, 200: 0.1, 0.1: 0.5}  # sampling folds 200 Hz to 160
REFERENCES: dict[str, Filter] = {
    "high-pass reference": partial(bandpass, fs=FS, low=0.5, high=FS / 2),
    "median reference": partial(remove_baseline, fs=FS),
}


def this_work(x: Samples, opening: float) -> Samples:
    return wavelet_morphology_filter(x, FS, opening_seconds=opening, closing_seconds=1.5 * opening)


def wavelet_only(x: Samples, levels: int) -> Samples:
    """The same thresholds; the drift goes with the coarsest approximation."""
    drift, *details = pywt.wavedec(wavelet_denoise(x, noise_per_level=True), "db5", level=levels)
    return np.asarray(pywt.waverec([np.zeros_like(drift), *details], "db5")[: len(x)])


@numba.njit
def adaptive(x: Samples, corner_hz: float) -> Samples:
    """Widrow's LMS canceller: a weighted phasor for each hum, and a bias weight for the drift."""
    turns = np.exp(2j * np.pi * np.array([50.0, 160.0]) / FS)
    phasors, weights = np.ones(2, np.complex128), np.zeros(2, np.complex128)
    step, bias, errors = 2 * np.pi * corner_hz / FS, 0.0, np.empty(len(x))
    for n in range(len(x)):
        errors[n] = x[n] - bias - (weights[0] * phasors[0] + weights[1] * phasors[1]).real
        bias += step * errors[n]
        for hum in range(2):
            weights[hum] += step * errors[n] * np.conj(phasors[hum])
            phasors[hum] *= turns[hum]
    return errors


CANDIDATES: dict[str, tuple[Callable[..., Samples], str, tuple[float, ...]]] = {
    "wavelet and morphology": (this_work, "opening", (0.1, 0.15, 0.2, 0.3)),
    "wavelet only": (wavelet_only, "levels", (7, 8, 9, 10)),
    "adaptive": (adaptive, "corner_hz", (0.25, 0.5, 0.75, 1.0)),
}


def disturbed(clean: Samples) -> Samples:
    seconds = np.arange(len(clean)) / FS
    tones = [size * np.sin(2 * np.pi * hz * seconds) for hz, size in MILLIVOLTS_AT_HZ.items()]
    return np.asarray(clean + np.sum(tones, axis=0))


def mean_snr(method: Filter, cleans: list[Samples]) -> float:
    ratios = [clean.var() / (method(disturbed(clean)) - clean).var() for clean in cleans]
    return float(np.mean(10 * np.log10(ratios)))


def main() -> None:
    chosen = options(__doc__)
    names, leads = excerpts(ds1_headers(), "MLII", FS, SECONDS)
    figures: dict[str, Any] = {"records (the first tunes, the second scores, and so on)": names}
    for reference, without_drift in REFERENCES.items():
        cleans = [without_drift(lead) for lead in leads]
        tuning, scoring = cleans[::2], cleans[1::2]
        figures[f"{reference}, unfiltered"] = {"SNR dB": mean_snr(np.asarray, scoring)}
        for name, (function, setting, values) in CANDIDATES.items():
            methods = {value: partial(function, **{setting: value}) for value in values}
            best = max(values, key=lambda value: mean_snr(methods[value], tuning))
            figures[f"{reference}, {name}"] = {
                "SNR dB": mean_snr(methods[best], scoring),
                "ms": 1e3 * best_time(partial(methods[best], disturbed(scoring[0]))),
                setting: best,
            }
        defaults = partial(wavelet_morphology_filter, fs=FS)
        figures[f"{reference}, untuned defaults"] = {"SNR dB": mean_snr(defaults, scoring)}
    tiled = [disturbed(np.tile(leads[0], n)) for n in (1, 4, 16 * chosen.scale)]
    figures["wavelet and morphology, ns a sample, by length"] = {
        f"{len(x) // FS} s": 1e9 * best_time(partial(defaults, x)) / len(x) for x in tiled
    }
    report("filters", chosen, figures)


if __name__ == "__main__":
    main()
