"""Signal processing: NumPy in, NumPy out."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecgzoo.signal.delineation import delineate
    from ecgzoo.signal.filters import (
        bandpass,
        remove_baseline,
        wavelet_denoise,
        wavelet_morphology_filter,
    )
    from ecgzoo.signal.hankel import hrankgram, scale_to_unit
    from ecgzoo.signal.resampling import resample
    from ecgzoo.signal.rhythm_features import wavelet_features
    from ecgzoo.simulation.rhythms import simulate_rhythms
    from ecgzoo.simulation.simulator import simulate

__all__ = [
    "bandpass",
    "delineate",
    "hrankgram",
    "remove_baseline",
    "resample",
    "scale_to_unit",
    "simulate",
    "simulate_rhythms",
    "wavelet_denoise",
    "wavelet_features",
    "wavelet_morphology_filter",
]

# No module may share a function's name: importing it would hide the function.
_HOMES = {
    "bandpass": "signal.filters",
    "delineate": "signal.delineation",
    "hrankgram": "signal.hankel",
    "remove_baseline": "signal.filters",
    "resample": "signal.resampling",
    "scale_to_unit": "signal.hankel",
    "simulate": "simulation.simulator",
    "simulate_rhythms": "simulation.rhythms",
    "wavelet_denoise": "signal.filters",
    "wavelet_features": "signal.rhythm_features",
    "wavelet_morphology_filter": "signal.filters",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"ecgzoo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
