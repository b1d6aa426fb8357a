"""Units of voltage and time, as files spell them."""

import re
import unicodedata
from functools import lru_cache
from statistics import median

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.source import Signal

MILLIVOLTS = {"V": 1e3, "mV": 1.0, "µV": 1e-3}  # in each unit
SECONDS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}  # in each unit
SECONDS_IN_A_DAY = 24 * 60 * 60
SWING_SECONDS = 2  # the window for a peak-to-peak swing; it holds a beat at any rate over 30
# The range of that swing in an ECG. Our choice: under a factor of 1000, so that one unit fits.
LIKELY_MILLIVOLTS = (0.05, 20.0)
PERIOD_ROUNDING = 3e-4  # relative; 360 Hz is 2,777 µs in SCP-ECG, which gives 360.1 Hz

# Micro also arrives mangled by a wrong code page.
_MICRO = r"u|mc|mi[ck]ro|мк|微|â?μ|\?|\ufffd|¦ì|ƒê|ìê"
_PREFIXES = {"": 1.0, "m|mill?i|м|毫": 1e-3, _MICRO: 1e-6, "n|nano": 1e-9}
_VOLT = "v|volts?|voltios?|в|伏"
_SECOND = "s|secs?|seconds?|sek|sekunden|secondes?|segundos?|с|сек|秒"
_LONG_TIMES = {"min": 60.0, "minute": 60.0, "h": 3600.0, "hour": 3600.0}
_COUNTS = re.compile(
    r"|raw|ad[cu]|counts?|lsb|digits?|nu|a\.?u\.?|n/?a|none|no[ _]units?|unknown|[-?]"
)


def fold(text: str) -> str:
    """Normalise text for comparison, removing differences of case, width and accent encoding."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


@lru_cache(maxsize=256)
def millivolts_in(unit: str) -> float | None:
    """How many millivolts one `unit` is; None if it is no voltage."""
    volts = _multiple(unit, _VOLT)
    return None if volts is None else volts * 1e3


def seconds_in(unit: str) -> float | None:
    """How many seconds one `unit` is; None if it is no time."""
    return _LONG_TIMES.get(fold(unit).strip("()[] .").removesuffix("s")) or _multiple(unit, _SECOND)


def rate_of_period(seconds: float) -> float:
    """The rate in hertz. It is whole if the period may be that of a whole rate, rounded."""
    rate = 1 / seconds
    return float(round(rate)) if abs(rate - round(rate)) <= PERIOD_ROUNDING * rate else rate


def may_be_voltage(unit: str) -> bool:
    """Whether `unit` is a voltage, converter counts, or says nothing."""
    return millivolts_in(unit) is not None or _COUNTS.fullmatch(fold(unit)) is not None


def parse_units_option(units: str) -> float:
    """Millivolts in one of `units`, which is a voltage or a gain such as `200/mV`."""
    found = re.fullmatch(r"(?:(\d+\.?\d*) */)?(.*)", str(units).strip(), re.DOTALL)
    scale = millivolts_in(found[2]) if found else None
    if not found or scale is None or float(found[1] or 1) == 0:
        raise EcgzooError(f"--units must be V, mV, uV or a gain such as 200/mV, not {units!r}")
    return scale / float(found[1] or 1)


def typical_swing(signal: Signal, fs: float) -> float:
    """The median peak-to-peak amplitude in `SWING_SECONDS`, over the leads that are not flat."""
    width = max(1, min(signal.shape[1], round(SWING_SECONDS * fs)))
    windows = signal[:, : signal.shape[1] // width * width].reshape(len(signal), -1, width)
    ranges = np.fmax.reduce(windows, axis=2).astype(float) - np.fmin.reduce(windows, axis=2)
    moving = [[swing for swing in lead if swing > 0] for lead in ranges.tolist()]
    return median([median(lead) for lead in moving if lead] or [0.0])


def unit_of_swing(swing: float) -> str | None:
    """The one of V, mV and µV in which `swing` has the size of an ECG's, if there is one."""
    low, high = LIKELY_MILLIVOLTS
    fitting = (unit for unit, scale in MILLIVOLTS.items() if low <= swing * scale <= high)
    return next(fitting, None) if swing else "mV"


def _multiple(unit: str, base: str) -> float | None:
    unit = fold(unit).strip("()[] .")
    for prefix, factor in _PREFIXES.items():
        if re.fullmatch(f"(?:{prefix})[ _-]?(?:{base})", unit):
            return factor
    return None
