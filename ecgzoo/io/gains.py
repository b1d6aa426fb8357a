"""How stored numbers become voltages, where an array or a table states a gain beside them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.io.source import Counts
from ecgzoo.io.units import LIKELY_MILLIVOLTS, millivolts_in, typical_swing, unit_of_swing

GAIN_FIELD = "adc_gain|gain"  # counts a unit, as in WFDB
BASELINE_FIELD = "baseline|adc_zero"  # the count of 0 V, as in WFDB
FACTOR_FIELD = "scale_factor|conversion"  # units a count, as in netCDF's CF conventions and NWB
OFFSET_FIELD = "add_offset|offset"  # units that are added after the factor

SENSOR_SPAN_MILLIVOLTS = 3.0  # of the ECG sensors that OpenSignals describes by bits, within 2%
MIN_SENSOR_BITS = 6  # BITalino's coarsest inputs
MAX_SENSOR_BITS = 32  # our choice; no converter has more
_USUAL_RATE = 500.0  # Hz; it only sets the length of the windows in which swings are measured
_SWING_SAMPLES = 100_000  # from the start of each lead; our choice, a few minutes


@dataclass(frozen=True)
class Gain:
    """One channel's value in `unit` is `(stored - baseline) * step + offset`.

    Attributes:
        is_factor: The file gave `step` itself. By its convention that applies to any numbers,
            whereas an ADC's gain is often kept beside samples that were converted long ago.
    """

    step: float
    unit: str = ""
    baseline: float = 0.0
    offset: float = 0.0
    is_factor: bool = False

    def counts(self, unit: str) -> Counts | None:
        """The scale, with `unit` standing in for its own. None if that is no voltage."""
        unit = self.unit or unit
        scale = millivolts_in(unit)
        if not scale:
            return None
        warning = f"its numbers are taken as steps of {self.step:g} {unit}"
        return Counts(self.step * scale, self.baseline - self.offset / self.step, warning)


def are_whole(values: NDArray[Any]) -> bool:
    """Whether all that are not missing are whole numbers, in whatever type they are stored."""
    return values.dtype.kind in "iu" or np.array_equal(values, values.round(), equal_nan=True)


def sensor_counts(bits: float) -> Counts | None:
    """The scale of an ECG sensor of which only the converter's bits are known."""
    if not MIN_SENSOR_BITS <= bits <= MAX_SENSOR_BITS or bits != round(bits):
        return None
    span = f"{SENSOR_SPAN_MILLIVOLTS:g} mV"
    warning = f"its {bits:g}-bit counts are taken to span {span} (--units sets it)"
    return Counts(SENSOR_SPAN_MILLIVOLTS / 2**bits, 2 ** (bits - 1), warning)


def applied_gains(rows: NDArray[Any], gains: list[Gain | None]) -> list[Counts | None]:
    """Decide whether an array still needs its stated gains.

    Args:
        rows: Channels x samples, as stored.
        gains: One for each row, or None where the file states none.

    Returns:
        The scale of each row; None for one that is in its unit already, or has no gain.
    """
    stated = [(row, gain) for row, gain in zip(rows, gains, strict=True) if gain]
    if not stated:
        return [None] * len(rows)
    gain = stated[0][1]
    opening = np.array([row[:_SWING_SAMPLES] for row, _ in stated], dtype=float)
    swing = typical_swing(np.where(np.isinf(opening), np.nan, opening), _USUAL_RATE)
    scaled_swing = swing * abs(gain.step)
    unit = gain.unit or (unit_of_swing(scaled_swing) if gain.is_factor else "mV") or ""
    scale = millivolts_in(unit) or 0.0
    low, high = LIKELY_MILLIVOLTS
    fits_as_stored = low <= swing * scale <= high
    fits_scaled = low <= scaled_swing * scale <= high
    whole = all(are_whole(row) for row, _ in stated)
    if not gain.unit:
        applies = fits_scaled and (whole or gain.is_factor or not fits_as_stored)
    elif rows.dtype.kind in "iu" or (whole and scale >= 1):
        applies = True  # no ECG is stored in whole millivolts
    elif fits_as_stored != fits_scaled:
        applies = fits_scaled
    else:
        applies = whole or gain.is_factor
    return [gain.counts(unit) if gain and applies else None for gain in gains]
