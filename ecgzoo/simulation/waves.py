"""The waves of a simulated heartbeat: Gaussian pulses of one dipole, and the leads that see it.

Axes are Frank's: x to the patient's left, y to the feet, z to the back. The waves' times and
sizes are our choices, made to look plausible.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Dower, Machado and Osborne, "On deriving the electrocardiogram from vectorcardiographic leads".
LEAD_VECTORS = {
    "I": (0.632, -0.235, 0.059),
    "II": (0.235, 1.066, -0.132),
    "V1": (-0.515, 0.157, -0.917),
    "V2": (0.044, 0.164, -1.387),
    "V3": (0.882, 0.098, -1.277),
    "V4": (1.213, 0.127, -0.601),
    "V5": (1.125, 0.127, -0.086),
    "V6": (0.831, 0.076, 0.230),
}
LEAD_SUMS: dict[str, dict[str, float]] = {
    **{name: {name: 1} for name in LEAD_VECTORS},
    "MLII": {"II": 1},
    "III": {"I": -1, "II": 1},
    "aVR": {"I": -0.5, "II": -0.5},
    "aVL": {"I": 1, "II": -0.5},
    "aVF": {"I": -0.5, "II": 1},
}


class Wave(NamedTuple):
    """`centre` (from the R peak) and `width` (a standard deviation) in seconds, `dipole` in mV."""

    centre: float
    width: float
    dipole: tuple[float, ...]


Shape = dict[str, Wave]

SINUS_BEAT: Shape = {
    "P": Wave(-0.165, 0.021, (0.07, 0.11, -0.01)),
    "Q": Wave(-0.026, 0.007, (-0.11, -0.07, -0.20)),
    "R": Wave(0.0, 0.010, (1.00, 0.85, 0.35)),
    "S": Wave(0.027, 0.009, (-0.18, -0.18, 0.42)),
    "ST": Wave(0.190, 0.050, (0.06, 0.05, -0.05)),
    "T": Wave(0.270, 0.036, (0.24, 0.19, -0.15)),
}
ECTOPIC_P = Wave(-0.125, 0.017, (0.03, -0.11, -0.04))
SHAPES: dict[str, Shape] = {
    "N": SINUS_BEAT,
    "L": {
        "P": SINUS_BEAT["P"]._replace(centre=-0.195),
        "Q": Wave(-0.040, 0.015, (0.55, 0.25, 0.55)),
        "R": Wave(0.0, 0.018, (0.85, 0.60, 1.10)),
        "S": Wave(0.042, 0.016, (0.60, 0.15, 0.45)),
        "ST": Wave(0.170, 0.050, (-0.08, -0.05, -0.12)),
        "T": Wave(0.290, 0.045, (-0.22, -0.14, -0.30)),
    },
    "R": SINUS_BEAT
    | {
        "R": Wave(0.0, 0.010, (0.90, 0.80, 0.25)),
        "S": Wave(0.058, 0.020, (-0.38, -0.30, -0.50)),
        "T": Wave(0.290, 0.040, (0.22, 0.18, 0.10)),
    },
    "/": {
        "spike": Wave(-0.070, 0.002, (0.20, 0.55, 0.30)),
        "R": Wave(0.0, 0.024, (0.40, -1.15, 0.85)),
        "S": Wave(0.050, 0.022, (0.20, -0.45, 0.30)),
        "T": Wave(0.310, 0.055, (-0.12, 0.42, -0.30)),
    },
    "V": {
        "Q": Wave(-0.035, 0.018, (-0.10, 0.30, -0.20)),
        "R": Wave(0.0, 0.022, (-0.30, 1.45, -0.75)),
        "S": Wave(0.060, 0.024, (0.60, -0.45, 0.30)),
        "T": Wave(0.270, 0.055, (0.12, -0.50, 0.30)),
    },
}
REPOLARISATION = ("ST", "T")


def scaled(wave: Wave, gain: float | NDArray[np.float64]) -> Wave:
    """The wave with its dipole multiplied by `gain`."""
    return wave._replace(dipole=tuple(gain * np.array(wave.dipole)))


def _plus(wave: Wave, dipole: NDArray[np.float64]) -> Wave:
    return wave._replace(dipole=tuple(dipole + wave.dipole))


def diseased(shape: Shape, conditions: Collection[str], rng: np.random.Generator) -> Shape:
    """A conducted beat as these conditions change it.

    Args:
        shape: The healthy beat.
        conditions: Names of conditions. Those that leave the shape alone are ignored.
        rng: Draws the severity and the wall that is affected.
    """
    shape, severity = dict(shape), rng.uniform(0.8, 1.25)
    # Towards the front wall, the lower wall, or between them.
    angle = rng.uniform(0.25, 1.1)
    wall = severity * np.array([0.2, np.sin(angle), -np.cos(angle)])
    if "hypertrophy" in conditions:
        shape["R"] = scaled(shape["R"], severity * np.array([2.1, 1.6, 3.0]))
        shape["S"] = scaled(shape["S"], 1.8 * severity)
    if "st_t_change" in conditions:
        shape["ST"] = Wave(0.140, 0.055, tuple(severity * np.array([-0.13, -0.10, 0.04])))
        shape["T"] = scaled(shape["T"], -0.7 * severity)
    if "infarction" in conditions:
        # Dead muscle turns the first forces away from its wall; the injury current points at it.
        shape["Q"] = _plus(shape["Q"]._replace(centre=-0.030, width=0.011), -0.5 * wall)
        shape["R"] = scaled(shape["R"], 0.8)
        shape["injury"] = Wave(0.130, 0.055, tuple(0.25 * wall))
    if "atrial_fibrillation" in conditions or "junctional" in conditions:
        shape.pop("P", None)
    return shape


def individual(shape: Shape, rng: np.random.Generator, spread: float) -> Shape:
    """`shape` with one patient's own timing, widths and heights.

    Args:
        shape: The typical beat.
        rng: Draws the patient.
        spread: The standard deviation of the logarithm of each wave's gain.
    """
    time_scale = rng.uniform(0.9, 1.1)
    return {
        name: Wave(
            wave.centre * time_scale * rng.uniform(0.96, 1.04),
            wave.width * time_scale * rng.uniform(0.92, 1.08),
            scaled(wave, rng.lognormal(0, spread, 3)).dipole,
        )
        for name, wave in shape.items()
    }


def heart_position(rng: np.random.Generator) -> NDArray[np.float64]:
    """A small rotation and a gain: how the heart lies in the chest, and how deep."""
    x, y, z = rng.uniform(-0.12, 0.12, 3)
    skew = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    rotation = np.linalg.solve(np.eye(3) - skew, np.eye(3) + skew)  # Cayley's transform
    return rng.uniform(0.8, 1.2) * rotation
