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
# Our choices for the rhythm "noise".
NOISE_MILLIVOLTS = 2.0  # a standard deviation, which hides the beats
DECAY_SECONDS = 0.08  # the time constant of each jolt of the electrode


def simulate_rhythms(
    course: Sequence[tuple[str, float]],
    fs: float = 360.0,
    *,
    seed: int = 0,
    leads: Sequence[str] = ("II",),
) -> Simulation:
    """Simulate one patient who goes through several rhythms in turn.

    Args:
        course: Rhythms with their seconds, such as `[("sinus", 30), ("af", 60)]`. The rhythms are
            sinus, af, ventricular, paced, other (a junctional rhythm) and noise.
        fs: The sampling rate in Hz.
        seed: Chooses the patient. A lead is the same whichever others are asked for.
        leads: Any of the 12 standard leads, and MLII.

    Returns:
        The ECG and its beats, with `episodes` that say when each rhythm holds.
    """
    if not course or (set(dict(course)) - set(CONDITION_OF)):
        raise EcgzooError(f"cannot simulate {course}; pair seconds with {', '.join(CONDITION_OF)}")
    signals, samples, symbols, episodes = [], [], [], []
    reached = 0  # samples
    for rhythm, seconds in course:
        part = simulate(seconds, fs, seed=seed, leads=leads, condition=CONDITION_OF[rhythm])
        signal = part.recording.signal
        if rhythm == NOISE:
            rng = np.random.default_rng([seed, reached])
            signal = signal + _motion_artefact(signal.shape, fs, rng)
        signals.append(signal)
        samples.append(part.annotations.samples + reached)
        symbols.append(part.annotations.symbols)
        episodes.append(Episode(reached / fs, (reached + signal.shape[1]) / fs, (rhythm,)))
        reached += signal.shape[1]
    recording = Recording(np.hstack(signals), fs, part.recording.leads)
    beats = Annotations(np.concatenate(samples), np.concatenate(symbols), float(fs))
    return Simulation(recording, beats, tuple(episodes))


def _motion_artefact(shape: tuple[int, ...], fs: float, rng: np.random.Generator) -> np.ndarray:
    """The jolts of a loose electrode, each of which dies away."""
    decay = np.exp(-np.arange(round(5 * DECAY_SECONDS * fs) + 1) / (DECAY_SECONDS * fs))
    noise = np.stack([np.convolve(row, decay)[: shape[1]] for row in rng.standard_normal(shape)])
    return NOISE_MILLIVOLTS * noise / np.linalg.norm(decay)
