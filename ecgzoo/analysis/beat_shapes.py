"""How well beats repeat. A heart repeats itself, even in its ectopic beats; noise does not."""

from functools import cached_property

import numpy as np

from ecgzoo.inputs.base import Array, Samples
from ecgzoo.inputs.beat_sequence import qrs_centres
from ecgzoo.signal.peaks import windows_around
from ecgzoo.signal.rhythm_smoothing import running_mean
from ecgzoo.signal.short_arrays import median

BEFORE_SECONDS, AFTER_SECONDS, COMPLEX_SECONDS = 0.24, 0.34, 0.14
NEIGHBOURS, AROUND = 12, 3
# The unrest, beside a QRS of 1, from which false beats and false shapes become likely.
NOISY = 0.13
MOST_EXAMPLES = 64
# Beside the beats around it, the most that a pause may show of their height and their slope.
QUIET_HEIGHT, QUIET_SLOPE = 0.6, 0.4
T_WAVE_SECONDS, QRS_SECONDS = 0.7, 0.12


class BeatShapes:
    """The beats at `times` seconds of `x`, a levelled lead at `fs` Hz."""

    def __init__(self, x: Array, fs: float, times: np.ndarray) -> None:
        self.x, self.fs, self.times = x, fs, times
        before, after = round(BEFORE_SECONDS * fs), round(AFTER_SECONDS * fs)
        centres = qrs_centres(x, fs, times * fs)
        whole = np.floor(centres).astype(np.int64)
        raw = windows_around(x, whole, before + 1, after + 2)
        raw = raw[:, :-1] + np.diff(raw) * (centres - whole).astype(np.float32)[:, None]
        # Hiss and wander mislead no detector, so they are taken out.
        self.shapes = detrended((raw[:, :-2] + raw[:, 1:-1] + raw[:, 2:]) / 3)
        reach = round(COMPLEX_SECONDS * fs)
        self.complexes = unit_shapes(self.shapes[:, before - reach : before + reach + 1])

    @cached_property
    def unrest(self) -> Array:
        """For each beat, the root mean square of its difference from the likest beat nearby."""
        least = np.full(len(self.shapes), np.inf if len(self.shapes) > 1 else 0, np.float32)
        for apart in range(1, min(NEIGHBOURS + 1, len(self.shapes))):
            difference = self.shapes[apart:] - self.shapes[:-apart]
            distance = np.einsum("ij,ij->i", difference, difference)
            np.minimum(least[apart:], distance, out=least[apart:])
            np.minimum(least[:-apart], distance, out=least[:-apart])
        return np.sqrt(least / self.shapes.shape[1])

    @cached_property
    def noisy(self) -> np.ndarray:
        """Whether most beats around each are restless, as one odd beat does not make them."""
        return running_mean(self.unrest > NOISY, 2 * AROUND) > 0.5

    def likeness(self, examples: np.ndarray) -> Array:
        """Each complex's correlation with the likest beat that the mask `examples` picks."""
        chosen = np.flatnonzero(examples)
        if not len(chosen):
            return np.zeros(len(self.times), np.float32)
        chosen = chosen[:: -(-len(chosen) // MOST_EXAMPLES)]
        return np.einsum("ij,kj->ik", self.complexes, self.complexes[chosen]).max(axis=1)

    def likeness_to_usual(self, among: np.ndarray) -> Array:
        """Each complex's correlation with the median of the beats that the mask `among` picks."""
        if not among.any():
            return np.zeros(len(self.times), np.float32)
        usual = median(self.complexes[among].T)
        return np.einsum("ij,j->i", self.complexes, usual / (np.linalg.norm(usual) + 1e-6))

    def quiet_before(self, beat: int) -> bool:
        """Whether nothing like a QRS lies between this beat and the one before."""
        start, stop = self.times[beat - 1] + T_WAVE_SECONDS, self.times[beat] - QRS_SECONDS
        gap = self.x[round(start * self.fs) : round(stop * self.fs)]
        near: Samples = np.round(self.times[max(0, beat - 3) : beat + 3] * self.fs).astype(np.int64)
        reach = round(QRS_SECONDS * self.fs)
        complexes = windows_around(self.x, near, reach, reach)
        height = np.median(np.ptp(complexes, axis=1))
        slope = np.median(np.abs(complexes[:, 2:] - complexes[:, :-2]).max(axis=1))
        return bool(
            np.abs(gap).max() < QUIET_HEIGHT * height
            and np.abs(gap[2:] - gap[:-2]).max() < QUIET_SLOPE * slope
        )


def unit_shapes(rows: Array) -> Array:
    """Each row without its trend and of length 1, so that products are correlations."""
    rows = detrended(rows)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-6)


def detrended(rows: Array) -> Array:
    """Each row less the straight line that fits it best."""
    ramp = np.linspace(-1, 1, rows.shape[1], dtype=np.float32)
    slopes = np.einsum("ij,j->i", rows, ramp) / np.square(ramp).sum()
    return rows - rows.mean(axis=1, keepdims=True) - slopes[:, None] * ramp
