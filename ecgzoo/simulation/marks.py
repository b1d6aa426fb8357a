"""Where the waves of simulated beats begin and end."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ecgzoo.signal.wave_marks import WAVES, Marks
from ecgzoo.simulation.waves import REPOLARISATION, Shape

# A Gaussian pulse has fallen to a twentieth of its height this many deviations out.
EDGE_DEVIATIONS = 2.45
PULSES = {"P": ("P",), "QRS": ("Q", "R", "S"), "T": ("T",)}
# Our choices.
REFERENCE_RR_SECONDS = 0.9  # at which the waves have the times that `waves.py` gives
MAX_ADAPTING_RR_SECONDS = 1.5  # beyond it, the QT interval grows no further


def qt_stretch(samples: NDArray[np.int64], fs: float) -> NDArray[np.float64]:
    """How much later each beat repolarises: by the cube root of RR, as Fridericia found."""
    cycles = np.gradient(samples) / fs if len(samples) > 1 else np.ones(len(samples))
    cycles = np.minimum(cycles, MAX_ADAPTING_RR_SECONDS)
    stretch: NDArray[np.float64] = np.cbrt(cycles / REFERENCE_RR_SECONDS)
    return stretch


def simulated_marks(
    shapes: Mapping[str, Shape], samples: NDArray[np.int64], symbols: NDArray[np.str_], fs: float
) -> Marks:
    """The onset, peak and offset of each wave of simulated beats.

    Args:
        shapes: The beat of each symbol.
        samples: The sample of each R peak.
        symbols: The WFDB symbol of each beat.
        fs: The sampling rate in Hz.
    """
    stretch, marks = qt_stretch(samples, fs), {}
    for wave in WAVES:
        rows = [np.zeros((0, 3))]
        for symbol, shape in shapes.items():
            own = symbols == symbol
            pulses = [pulse for name, pulse in shape.items() if name.split()[-1] in PULSES[wave]]
            if pulses:
                late = stretch[own] if wave in REPOLARISATION else np.ones(own.sum())
                centres = samples[own] + fs * np.outer([pulse.centre for pulse in pulses], late)
                reach = EDGE_DEVIATIONS * fs * np.array([[pulse.width] for pulse in pulses])
                onsets, offsets = (centres - reach).min(axis=0), (centres + reach).max(axis=0)
                peaks = samples[own] if wave == "QRS" else centres.mean(axis=0)
                rows.append(np.column_stack([onsets, peaks, offsets]))
        found = np.concatenate(rows).round().astype(np.int64)
        found = found[found[:, 0] >= 0]
        marks[wave] = found[found[:, 1].argsort()]
    return marks
