"""Single leads for the signal benchmarks: real ones if ECGZOO_DATA has them, else simulated."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgzoo.databases.mitbih import DS1
from ecgzoo.folders import data_folder
from ecgzoo.io.wfdb.record import read_wfdb
from ecgzoo.signal import resample, simulate


def ds1_headers() -> list[Path]:
    headers = (data_folder() / "mitdb" / "1.0.0" / f"{number}.hea" for number in DS1)
    return [header for header in headers if header.exists()]


def excerpts(
    headers: list[Path], lead: str, fs: float, seconds: float
) -> tuple[str, list[NDArray[np.float32]]]:
    """The records' names, and the first `seconds` of `lead` in each, at `fs`."""
    if not headers:
        simulations = [simulate(seconds, fs, seed=seed) for seed in (0, 1)]
        return "SIMULATED, seeds 0 and 1", [one.recording.signal[0] for one in simulations]
    recordings = (read_wfdb(header.with_suffix("")) for header in headers)
    leads = [resample(one.lead(lead)[: round(seconds * one.fs)], one.fs, fs) for one in recordings]
    return " ".join(header.stem for header in headers), leads
