"""Time and memory of reading a two-lead 360 Hz recording, beside wfdb and pandas.

Scale 1 is half an hour, and 48 a day. The text file is a tenth as long. The resting ECG is
always ten seconds of twelve leads at 100 Hz, as in PTB-XL.
"""

import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from benchmarks import harness
from ecgzoo.io.reading import read
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.io.wfdb.header import read_header
from ecgzoo.leads import TWELVE_LEADS

FS = 360


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(ours: Callable[[], object], peer: Callable[[], object]) -> dict[str, float]:
    megabytes = peak_megabytes(ours)
    return {
        "time ratio": harness.best_time(ours) / harness.best_time(peer),
        "memory ratio": megabytes / peak_megabytes(peer),
        "peak MB": megabytes,
    }


def main() -> None:
    chosen = harness.options(__doc__)
    frames, rng = 1800 * FS * chosen.scale, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        record, table = Path(folder, "r"), Path(folder, "r.csv")
        record.with_suffix(".dat").write_bytes(rng.bytes(3 * frames))
        signals = "".join(f"r.dat 212 200 12 0 0 0 0 {lead}\n" for lead in ("II", "V1"))
        record.with_suffix(".hea").write_text(f"r 2 {FS} {frames}\n{signals}")
        columns = np.c_[np.arange(frames // 10) / FS, rng.normal(size=(frames // 10, 2))]
        np.savetxt(table, columns, "%.4f", ",", header="time,II,V1", comments="")
        digital = rng.integers(-2000, 2000, (1000, 12))
        scale = {"fmt": ["16"] * 12, "adc_gain": [1000] * 12, "baseline": [0] * 12}
        wfdb.wrsamp(
            "s", 100, ["mV"] * 12, [*TWELVE_LEADS], d_signal=digital, write_dir=folder, **scale
        )
        resting = str(Path(folder, "s"))
        beats = np.arange(FS, frames, FS)
        wfdb.wrann("r", "atr", beats, ["N"] * len(beats), fs=FS, write_dir=folder)
        figures = {
            "header against wfdb": compare(
                lambda: read_header(Path(f"{resting}.hea")), lambda: wfdb.rdheader(resting)
            ),
            "annotations against wfdb": compare(
                lambda: read_annotations(record.with_suffix(".atr")),
                lambda: wfdb.rdann(str(record), "atr"),
            ),
            "resting ECG against wfdb": compare(
                lambda: read(resting), lambda: wfdb.rdrecord(resting, return_res=32)
            ),
            "format 212 against wfdb": compare(
                lambda: read(record), lambda: wfdb.rdrecord(str(record), return_res=32)
            ),
            "CSV against pandas": compare(lambda: read(table), lambda: pd.read_csv(table)),
        }
    harness.report("reading", chosen, figures)


if __name__ == "__main__":
    main()
