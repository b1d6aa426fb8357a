"""One simulated patient who goes through several rhythms in turn."""

from collections.abc import Sequence

import numpy as np

from ecgzoo.annotations import Annotations
from ecgzoo.episodes import AF, NOISE, OTHER, PACED, SINUS, VENTRICULAR, Episode
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording
from ecgzoo.simulation.simulator import Simulation, simulate

CONDITION_OF = {
    SINUS: "normal",
    AF: "atrial_fibrillation",
    VENTRICULAR: "ventricular_tachycardia",
    PACED: "paced",
    OTHER: "junctional",
    NOISE: "normal",
}
DROWNING_MILLIVOLTS, SLIP_SECONDS = 2.0, 0.08


def simulate_rhythms(
    course: Sequence[tuple[str, float]],
    fs: float = 360.0,
    *,
    seed: int = 0,
    leads: Sequence[str] = ("II",),
) -> Simulation:
    """An ECG at `fs` Hz that follows `course`, such as `[("sinus", 30), ("af", 60)]`.

    Each pair is a rhythm and its seconds. The rhythms are sinus, af, ventricular, paced, other
    (a junctional rhythm) and noise. The result's `episodes` say when each holds.
    """
    if not course or (set(dict(course)) - set(CONDITION_OF)):
        raise EcgzooError(f"cannot simulate {course}; pair seconds with {', '.join(CONDITION_OF)}")
    signals, samples, symbols, episodes, reached = [], [], [], [], 0
    for rhythm, seconds in course:
        part = simulate(seconds, fs, seed=seed, leads=leads, condition=CONDITION_OF[rhythm])
        signal = part.recording.signal
        if rhythm == NOISE:
            signal = signal + _slipping(signal.shape, fs, np.random.default_rng([seed, reached]))
        signals.append(signal)
        samples.append(part.annotations.samples + reached)
        symbols.append(part.annotations.symbols)
        episodes.append(Episode(reached / fs, (reached + signal.shape[1]) / fs, (rhythm,)))
        reached += signal.shape[1]
    recording = Recording(np.hstack(signals), fs, part.recording.leads)
    beats = Annotations(np.concatenate(samples), np.concatenate(symbols), float(fs))
    return Simulation(recording, beats, tuple(episodes))


def _slipping(shape: tuple[int, ...], fs: float, rng: np.random.Generator) -> np.ndarray:
    """The jolts of a loose electrode, each of which dies away."""
    decay = np.exp(-np.arange(round(5 * SLIP_SECONDS * fs) + 1) / (SLIP_SECONDS * fs))
    noise = np.stack([np.convolve(row, decay)[: shape[1]] for row in rng.standard_normal(shape)])
    return DROWNING_MILLIVOLTS * noise / np.linalg.norm(decay)
