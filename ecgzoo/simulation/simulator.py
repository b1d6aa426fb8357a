"""An ECG simulator: a rhythm places the beats, and each beat moves a dipole that all leads see.

Its rates, times and sizes are our choices, made to look plausible.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import Annotations
from ecgzoo.episodes import Episode
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import canonical_lead
from ecgzoo.recording import Recording
from ecgzoo.signal.wave_marks import Marks
from ecgzoo.simulation import waves
from ecgzoo.simulation.marks import qt_stretch, simulated_marks
from ecgzoo.simulation.waves import LEAD_SUMS, LEAD_VECTORS, Shape, Wave

VERSION = 2  # raise it when a seed gives another signal: caches are keyed by it

# The WFDB symbol of the usual beat in each condition that changes it.
CONDUCTION = {"left_bundle_branch_block": "L", "right_bundle_branch_block": "R", "paced": "/"}
# Rhythms that no sinus node drives, and the slowest and fastest of each, a minute.
OWN_RATES = {"ventricular_tachycardia": (150, 200), "junctional": (40, 55)}
CONDITIONS = (
    "normal",
    "supraventricular",
    "ventricular",
    "atrial_fibrillation",
    *CONDUCTION,
    "infarction",
    "st_t_change",
    "hypertrophy",
    *OWN_RATES,
)
# The symbols that a condition's ectopic beats take in turn.
ECTOPICS = {"supraventricular": "A", "ventricular": "VVVF"}
# The intervals before and after, in sinus cycles. An atrial beat resets the sinus node; a
# ventricular one does not, so its pause makes up for it in full.
ECTOPIC_INTERVALS = {"A": (0.66, 1.1), "V": (0.64, 1.36), "F": (0.95, 1.05)}
MIN_RR_SECONDS = 0.32  # so that a beat does not fall on the last T wave's peak
EDGE_SECONDS = 0.12  # no QRS complex is cut by either end

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Simulation:
    """A simulated ECG, and the truth about it.

    Attributes:
        recording: The ECG.
        annotations: Its R peaks, under the WFDB symbols N, A, V, F, L, R and /.
        episodes: Its rhythms along time in seconds, from `simulate_rhythms` alone.
        waves: For P, QRS and T, a row of onset, peak and offset samples for each wave, from
            `simulate` alone.
    """

    recording: Recording
    annotations: Annotations
    episodes: tuple[Episode, ...] = ()
    waves: Marks = field(default_factory=dict)


def simulate(
    seconds: float,
    fs: float = 360.0,
    *,
    seed: int = 0,
    leads: Sequence[str] = ("II",),
    condition: str | Sequence[str] = "normal",
    noise: float = 0.015,
) -> Simulation:
    """Simulate one patient's ECG.

    Args:
        seconds: The length.
        fs: The sampling rate in Hz.
        seed: Chooses the patient. A lead is the same whichever others are asked for.
        leads: Any of the 12 standard leads, and MLII.
        condition: One or several of normal, supraventricular, ventricular, atrial_fibrillation,
            left_bundle_branch_block, right_bundle_branch_block, paced, infarction, st_t_change,
            hypertrophy, ventricular_tachycardia and junctional.
        noise: The standard deviation of muscle noise in mV. Baseline wander and hum grow with it.

    Returns:
        The ECG in mV, its beats and its waves.
    """
    conditions = {condition} if isinstance(condition, str) else set(condition)
    names = tuple(canonical_lead(name) for name in ([leads] if isinstance(leads, str) else leads))
    _check(seconds, fs, seed, names, conditions, noise)
    body, rhythm, atria, *electrodes = np.random.default_rng(seed).spawn(3 + len(LEAD_VECTORS))
    usual = next((CONDUCTION[name] for name in CONDUCTION if name in conditions), "N")
    if "ventricular_tachycardia" in conditions:
        usual = "V"

    times, symbols = _rhythm(seconds, usual, conditions, rhythm)
    samples = np.round(times * fs).astype(np.int64)
    position, count = waves.heart_position(body), max(1, round(seconds * fs))
    shapes = _shapes(usual, conditions, body)
    dipole = _heartbeats(count, fs, samples, symbols, shapes, body)
    if "atrial_fibrillation" in conditions:
        dipole += _fibrillation(count, fs, atria)

    signal = np.zeros((len(names), count), np.float32)
    for (source, vector), rng in zip(LEAD_VECTORS.items(), electrodes, strict=True):
        weights = [LEAD_SUMS[name].get(source, 0) for name in names]
        if any(weights):
            seen = (vector @ position).astype(np.float32) @ dipole + _noise(count, fs, noise, rng)
            for row in np.flatnonzero(weights):
                signal[row] += weights[row] * seen
    beats = Annotations(samples, symbols, float(fs))
    marks = simulated_marks(shapes, samples, symbols, fs)
    return Simulation(Recording(signal, fs, names), beats, waves=marks)


def _check(
    seconds: float, fs: float, seed: int, leads: Sequence[str], conditions: set[str], noise: float
) -> None:
    if not (0 < seconds < math.inf and 0 < fs < math.inf and 0 <= noise < math.inf and seed >= 0):
        raise EcgzooError(
            f"cannot simulate {seconds} s at {fs} Hz with noise {noise} and seed {seed}: "
            "the first two must be above zero, the others zero or more"
        )
    for kind, asked, known in (("lead", leads, LEAD_SUMS), ("condition", conditions, CONDITIONS)):
        unknown = sorted(set(asked) - set(known))
        if unknown:
            raise EcgzooError(f"cannot simulate {kind} {unknown[0]}; choose {', '.join(known)}")
    for exclusive in (
        set(CONDUCTION),
        {"supraventricular", "atrial_fibrillation", "paced", *OWN_RATES},
    ):
        both = sorted(exclusive & conditions)
        if len(both) > 1:
            raise EcgzooError(f"cannot simulate {' with '.join(both)}; choose one of them")


def _rhythm(
    seconds: float, usual: str, conditions: Collection[str], rng: np.random.Generator
) -> tuple[Floats, NDArray[np.str_]]:
    """Times and symbols of the beats."""
    cycle, offset = 60 / rng.uniform(56, 92), rng.uniform(0.25, 0.6)
    breathing, phase = rng.uniform(0.2, 0.3), rng.uniform(0, 2 * np.pi)
    count = int(seconds / MIN_RR_SECONDS) + 2
    rates = next((OWN_RATES[name] for name in OWN_RATES if name in conditions), None)
    if "atrial_fibrillation" in conditions:
        intervals = 0.35 + rng.gamma(3, (0.85 * cycle - 0.35) / 3, count)
    elif rates:
        intervals = 60 / rng.uniform(*rates) * rng.normal(1, 0.008, count)
    elif usual == "/":
        intervals = np.full(count, cycle)
    else:
        # The rate follows breathing, and blood pressure's slower Mayer waves.
        angle = 2 * np.pi * cycle * np.arange(count)
        swing = 0.03 * np.sin(breathing * angle + phase) + 0.02 * np.sin(0.1 * angle + 2 * phase)
        intervals = cycle * (1 + swing + rng.normal(0, 0.008, count))

    symbols = np.full(count, usual)
    kinds = [ECTOPICS[name] for name in ECTOPICS if name in conditions]
    # Three to six beats apart, so that ten seconds hold some and no two pauses overlap.
    places = np.cumsum(rng.integers(3, 7, count))
    places = places[places < count - 1]
    for turn, kind in enumerate(kinds):
        own = places[turn :: len(kinds)]
        if usual != "N":  # A fusion beat is half a normal one.
            kind = kind.replace("F", "V")
        symbols[own] = np.resize(list(kind), len(own))
    for symbol, (before, after) in ECTOPIC_INTERVALS.items():
        own = np.flatnonzero((symbols == symbol) & (symbols != usual))
        earlier = rng.normal(0, 0.02, len(own))
        intervals[own] *= before - earlier
        intervals[own + 1] *= after + earlier

    times = offset + np.cumsum(np.r_[0, np.maximum(intervals[1:], MIN_RR_SECONDS)])
    inside = times < seconds - EDGE_SECONDS
    return times[inside], symbols[inside]


def _shapes(usual: str, conditions: Collection[str], rng: np.random.Generator) -> dict[str, Shape]:
    """This patient's beat of each kind."""
    own = waves.SHAPES[usual]
    if usual not in "/V":
        own = waves.diseased(own, conditions, rng)
    own = waves.individual(own, rng, 0.12)
    ventricular = waves.individual(waves.SHAPES["V"], rng, 0.2)
    fusion = {name: waves.scaled(wave, 1 if name == "P" else 0.55) for name, wave in own.items()}
    fusion |= {f"ectopic {name}": waves.scaled(wave, 0.45) for name, wave in ventricular.items()}
    atrial = own | waves.individual({"P": waves.ECTOPIC_P}, rng, 0.2)
    return {usual: own, "A": atrial, "V": ventricular, "F": fusion}


def _heartbeats(
    count: int,
    fs: float,
    samples: NDArray[np.int64],
    symbols: NDArray[np.str_],
    shapes: dict[str, Shape],
    rng: np.random.Generator,
) -> NDArray[np.float32]:
    """The dipole, 3 x samples."""
    dipole = np.zeros((3, count), np.float32)
    breath = np.sin(2 * np.pi * rng.uniform(0.2, 0.3) * samples / fs + rng.uniform(0, 2 * np.pi))
    gains = 1 + 0.05 * breath + rng.normal(0, 0.015, len(samples))
    stretch = qt_stretch(samples, fs)
    for symbol, shape in shapes.items():
        own = symbols == symbol
        for name, wave in shape.items():
            late = stretch[own] if name.endswith(waves.REPOLARISATION) else 1
            _add_pulses(dipole, fs, wave, samples[own] + wave.centre * late * fs, gains[own])
    return dipole


def _add_pulses(
    dipole: NDArray[np.float32], fs: float, wave: Wave, centres: Floats, gains: Floats
) -> None:
    # A pulse narrower than a sample is spread over one, as a recorder's filter would do.
    width = max(wave.width * fs, 0.6)
    reach = math.ceil(4 * width)
    places = np.round(centres).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    pulses = gains[:, None] * np.exp(-0.5 * ((places - centres[:, None]) / width) ** 2)
    inside = (places >= 0) & (places < dipole.shape[1])
    places, pulses = places[inside], pulses[inside].astype(np.float32)
    for axis, height in zip(dipole, wave.dipole, strict=True):
        np.add.at(axis, places, pulses * np.float32(height * wave.width * fs / width))


def _fibrillation(count: int, fs: float, rng: np.random.Generator) -> Floats:
    """Fibrillatory waves: a sawtooth near 6 Hz whose rate and height wander."""
    time = np.arange(count) / fs
    phase = 2 * np.pi * rng.uniform(5, 7.5) * time + 3 * np.sin(rng.uniform(0.8, 1.6) * time)
    height = 1 + 0.3 * np.sin(rng.uniform(0.4, 0.9) * time)
    sawtooth = height * (np.sin(phase) + 0.4 * np.sin(2 * phase))
    return np.outer(rng.uniform(0.7, 1.3) * np.array([0.01, 0.04, -0.04]), sawtooth)


def _noise(count: int, fs: float, level: float, rng: np.random.Generator) -> NDArray[np.float32]:
    noise = rng.standard_normal(count, np.float32)
    if level:
        angle = 2 * np.pi * np.arange(count) / fs
        wander = [(rng.uniform(0.05, 0.15), 3.0), (rng.uniform(0.2, 0.4), 2.0)]
        hum = (50, 0.3 if fs > 100 else 0.0)
        for hertz, height in [*wander, hum]:
            noise += height * np.sin(hertz * angle + rng.uniform(0, 2 * np.pi))
    return noise * np.float32(level)
