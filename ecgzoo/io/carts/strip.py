"""A cart's rhythm strip as a Source, without the calibration pulse that some carts end it with."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.io.limits import check_samples
from ecgzoo.io.source import Channel, Samples, Signal, Source

# Parsing takes many times a file's size in memory, and ten seconds of ECG take under 1 MiB.
MOST_CART_BYTES = 2**28
PULSE_MILLIVOLTS = (0.4, 2.1)


def check_cart_size(path: Path) -> None:
    """Refuse a file that is too large to be parsed whole."""
    if path.stat().st_size > MOST_CART_BYTES:
        raise EcgzooError(
            f"over the size limit of {MOST_CART_BYTES // 2**20} MiB for its format; "
            "export it as EDF or ISHNE"
        )


def strip_source(
    channels: Sequence[Channel], leads: Sequence[NDArray[Any]], warnings: Sequence[str] = ()
) -> Source:
    """`leads` has the samples of each channel. One that is shorter than others ends in a gap."""
    if not any(map(len, leads)):
        raise EcgzooError("holds no rhythm strip, at most median beats; export it with the strip")

    def stacked(rows: list[int]) -> Signal:
        length = max(len(leads[row]) for row in rows)
        check_samples(length * len(rows))
        signal = np.full((len(rows), length), np.nan, dtype=np.float32)
        with np.errstate(over="ignore"):
            for lead, row in zip(signal, rows, strict=True):
                lead[: len(leads[row])] = leads[row]
        signal[np.isinf(signal)] = np.nan
        return signal

    def load(rows: list[int]) -> Samples:
        fs = channels[rows[0]].fs
        alike = [row for row, channel in enumerate(channels) if channel.fs == fs]
        signal, notes = stacked(alike), list(warnings)
        if (end := _before_calibration(signal)) < signal.shape[1]:
            notes.append("the calibration pulse at its end was left out")
        return Samples(signal[[alike.index(row) for row in rows], :end], fs, notes)

    return Source(channels, load)


def _before_calibration(signal: Signal) -> int:
    """The length up to a closing stretch in which all leads are the same square wave."""
    differing = np.flatnonzero(~(signal == signal[0]).all(axis=0))
    if not len(differing):
        return int(signal.shape[1])
    end = int(differing[-1]) + 1
    tail, (low, high) = signal[0, end:], PULSE_MILLIVOLTS
    square = np.count_nonzero(np.diff(tail)) <= 8 and low <= np.abs(tail).max(initial=0) <= high
    return end if square and np.ptp(tail) >= low else int(signal.shape[1])
