"""From a rhythm network's probabilities at each step to rhythms that last."""

import numpy as np
from numpy.typing import NDArray

from ecgzoo.episodes import NOISE, RHYTHMS, VENTRICULAR
from ecgzoo.spans import equal_runs, runs

# All are our choices, and `benchmarks.accuracy.whole_reading` scores the rhythms they give.
# Noise and ventricular runs come and go in seconds. The other rhythms take longer to tell.
NOISE_SECONDS = 4.0
VENTRICULAR_SECONDS = 1.6
MIN_BRIEF_SHARE = 0.6  # of those seconds, that a stretch of noise or a run has to last
LASTING_SECONDS = 20.0
SHORTEST_LASTING_SECONDS = 5.0
# Where little can be trusted, what lies around decides.
AROUND_SECONDS = 90.0
AROUND_WEIGHT = 0.15  # beside the mean over `LASTING_SECONDS`
_NOISE = RHYTHMS.index(NOISE)
_VENTRICULAR = RHYTHMS.index(VENTRICULAR)


def running_mean(x: np.ndarray, steps: float) -> np.ndarray:
    """Along the first axis, over about `steps` around each, of those that exist."""
    half, places = int(steps / 2), np.arange(len(x))
    totals = np.zeros((len(x) + 1, *x.shape[1:]))
    np.cumsum(x, axis=0, out=totals[1:])
    first, stop = np.maximum(places - half, 0), np.minimum(places + half + 1, len(x))
    return ((totals[stop] - totals[first]).T / (stop - first)).T


def likeliest_rhythms(
    probabilities: np.ndarray, step: float, lasting_seconds: float = LASTING_SECONDS
) -> NDArray[np.str_]:
    """A rhythm for each step.

    Args:
        probabilities: Steps x `RHYTHMS`.
        step: The seconds between steps.
        lasting_seconds: The time over which sinus, af, paced and other are told apart.
    """
    lasting = probabilities.copy()
    lasting[:, [_NOISE, _VENTRICULAR]] = 0
    evidence = running_mean(lasting, lasting_seconds / step)
    evidence += AROUND_WEIGHT * running_mean(lasting, AROUND_SECONDS / step)
    chosen = _without_flicker(evidence.argmax(axis=1), SHORTEST_LASTING_SECONDS / step)
    for column, seconds in ((_NOISE, NOISE_SECONDS), (_VENTRICULAR, VENTRICULAR_SECONDS)):
        for start, stop in runs(running_mean(probabilities[:, column], seconds / step) > 0.5):
            if stop - start >= min(MIN_BRIEF_SHARE * seconds / step, len(chosen)):
                chosen[start:stop] = column
    return np.array(RHYTHMS)[chosen]


def _without_flicker(chosen: np.ndarray, shortest: float) -> np.ndarray:
    """Runs too short to be a rhythm take the label of the last long one, or else of the first."""
    firsts, stops = equal_runs(chosen).T
    lengths = stops - firsts
    long = np.flatnonzero(lengths >= min(shortest, lengths.max()))
    owners = long[np.maximum(np.searchsorted(long, np.arange(len(firsts)), "right") - 1, 0)]
    return np.repeat(chosen[firsts[owners]], lengths)
