"""EDF, EDF+ and BDF. The fields about the patient are never looked at."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.failures import parsing
from ecgzoo.io.limits import check_samples, longest_with_gaps
from ecgzoo.io.source import Channel, Samples, Signal, Source

_RECORD_COUNT = slice(236, 244)
_KIND = "EDF or BDF file"


def open_edf(path: Path) -> Source:
    import edfio

    with path.open("rb") as file:
        start = file.read(256)
    with parsing(_KIND), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # edfio only warns of a cut-off file
        read = edfio.read_bdf if start.startswith(b"\xff") else edfio.read_edf
        edf: Any = read(path, header_encoding="latin-1")
        promised, held = int(start[_RECORD_COUNT]), edf.num_data_records
        channels = [
            Channel(signal.label.strip(), signal.physical_dimension, signal.sampling_frequency)
            for signal in edf.signals
        ]
    if promised > held:
        raise EcgzooError(
            f"is cut off: it holds {held:,} of the {promised:,} data records that its header "
            "promises; copy it again"
        )

    def load(rows: list[int]) -> Samples:
        with parsing(_KIND):
            length = held * edf.signals[rows[0]].samples_per_data_record
            check_samples(length * len(rows))
            signal = np.empty((len(rows), length), dtype=np.float32)
            for lead, row in zip(signal, rows, strict=True):
                _calibrate(lead, edf.signals[row])
            fs = edf.signals[rows[0]].sampling_frequency
            if edf.reserved[3:5] == "+D":
                signal = _with_pauses(signal, edf, fs)
        paused = (signal.shape[1] - length) / fs
        notes = [f"the recording pauses for {paused:g} s, which is left as gaps"] if paused else []
        return Samples(signal, fs, notes)

    return Source(channels, load)


def _calibrate(out: Signal, signal: Any) -> None:
    """In place, since edfio's own result is float64."""
    (low, high), (lowest, highest) = signal.physical_range, signal.digital_range
    if low == high or lowest == highest:
        raise EcgzooError("gives a lead an empty range, so it has no scale; export it again")
    gain = (high - low) / (highest - lowest)
    out[:] = signal.digital
    out -= lowest - low / gain
    out *= gain


def _with_pauses(signal: Signal, edf: Any, fs: float) -> Signal:
    """Move each data record of a discontinuous file to the time that it is stamped with."""
    # edfio has no public way to these stamps.
    stamps = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)
    onsets = np.array([float(re.split(b"[\x14\x15]", row.tobytes())[0]) for row in stamps])
    starts = ((onsets - onsets[0]) * fs).round().astype(np.int64)
    width = signal.shape[1] // len(starts)
    if (np.diff(starts) < width - 1).any() or starts[-1] > longest_with_gaps(signal.shape[1]):
        raise EcgzooError("its data records overlap or lie far apart; export each part on its own")
    check_samples((int(starts[-1]) + width) * len(signal))
    spread = np.full((len(signal), starts[-1] + width), np.nan, dtype=np.float32)
    for record, start in enumerate(starts):
        spread[:, start : start + width] = signal[:, record * width : (record + 1) * width]
    return spread
