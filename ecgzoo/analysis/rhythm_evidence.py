"""The rhythm network's probabilities, moved by another lead, the waves' size and the beats."""

from collections.abc import Sequence

import numpy as np

from ecgzoo.analysis.beat_shapes import BeatShapes
from ecgzoo.episodes import AF, NOISE, OTHER, RHYTHMS, VENTRICULAR
from ecgzoo.inputs.base import Array
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.levelling import without_baseline
from ecgzoo.signal.rhythm_smoothing import NOISE_SECONDS, running_mean

WITNESS_WEIGHT = 0.9
# The surprise is an interval's relative distance from the likest of the `LAGS` before it.
LAGS, BEATS_AROUND, USUAL_SURPRISE = 3, 24, 0.045
UNSTEADY_WEIGHT, RESTLESS_WEIGHT = 1.0, 1.0
# Log odds without and with fast V beats. Validation has too few runs to set the network's own.
SLOWEST_TACHYCARDIA_RR, RACING_ODDS = 0.6, (0.4, 1.2)
# No answer is better than a wrong one, and the more so the fewer seconds there are to judge from.
NOISE_ODDS, ENOUGH_SECONDS, FEWEST_SECONDS, BREVITY_WEIGHT = 0.9, 30.0, 10.0, 2.0
SLOW_RR, STEADY, SLOW_AND_STEADY = 1.4, -0.3, 6.0
# The root mean square of waves about 0.1 mV high, which is where fibrillation ends in asystole.
FAINT_MILLIVOLTS, FAINT_SHARE, FAINT_SECONDS, WORTH_MEASURING = 0.04, 0.4, 3.0, 0.1
_AF, _VENTRICULAR, _OTHER, _NOISE = map(RHYTHMS.index, (AF, VENTRICULAR, OTHER, NOISE))


def rhythm_probabilities(
    model: StoredModel,
    leads: list[Array],
    step: float,
    recorded: Sequence[Array] = (),
    fs: float = 0,
) -> Array:
    """Steps x rhythms for the first of these prepared leads, with the others' votes.

    A lead votes as far as it is clear of noise. Noise itself is a matter of the first lead alone.
    `recorded` has the same leads in millivolts at `fs` Hz, which the network never sees.
    """
    each = model.probabilities(model.logits(leads)).reshape(len(leads), -1, len(RHYTHMS))
    for said, lead in zip(each, recorded, strict=False):
        if said[:, _VENTRICULAR].max() > WORTH_MEASURING:
            faint = _faint_steps(lead, fs, step, len(said))
            said[faint, _NOISE] += said[faint, _VENTRICULAR]
            said[faint, _VENTRICULAR] = 0
    if len(leads) == 1:
        return each[0]
    clear = 1 - running_mean(each[:, :, _NOISE].T, NOISE_SECONDS / step).T
    clear[1:] *= WITNESS_WEIGHT * np.array([x.any() for x in leads[1:]])[:, None]
    votes = (each * np.square(clear)[..., None]).sum(axis=0) + 1e-9
    ventricular = votes[:, _VENTRICULAR] / votes.sum(axis=1)
    votes[:, [_NOISE, _VENTRICULAR]] = 1e-12
    readable = np.delete(each[0], [_NOISE, _VENTRICULAR], axis=1).sum(axis=1)
    votes *= (readable / votes.sum(axis=1))[:, None]
    votes[:, _NOISE] = each[0, :, _NOISE]
    return _beside(ventricular, votes)


def _faint_steps(lead: Array, fs: float, step: float, steps: int) -> np.ndarray:
    """Where only the ripple of a still heart is left, which levelling makes as tall as flutter."""
    power = np.square(without_baseline(bridge_gaps(lead), fs), dtype=np.float64)
    firsts = np.minimum(np.arange(steps) * step * fs, len(lead) - 1).astype(np.int64)
    size = np.sqrt(running_mean(np.add.reduceat(power, firsts) / (step * fs), FAINT_SECONDS / step))
    # A lead that is small throughout may just have a low gain.
    return size < min(FAINT_MILLIVOLTS, FAINT_SHARE * np.percentile(size, 90))


def _beside(ventricular: np.ndarray, odds: np.ndarray) -> Array:
    """Steps x rhythms in which the others share, by their `odds`, what `ventricular` leaves.

    Ventricular fibrillation is as restless as noise, so what speaks for noise must not dilute it.
    """
    shared = odds + 1e-12
    shared[:, _VENTRICULAR] = 0
    shared *= ((1 - ventricular) / shared.sum(axis=1))[:, None]
    shared[:, _VENTRICULAR] = ventricular
    return shared.astype(np.float32)


def with_evidence_of_beats(
    probabilities: Array, step: float, shapes: BeatShapes, ventricular: np.ndarray
) -> Array:
    """The network's steps x rhythms, with the odds moved by the timing and classes of the beats.

    `ventricular` says which beats the classifier calls V. Fast V beats in a row make a tachycardia,
    and beats that keep no time or resemble no neighbour speak for noise.
    """
    if len(shapes.times) <= LAGS + 1:
        return probabilities
    centres = (np.arange(len(probabilities)) + 0.5) * step

    def at_steps(of_beats: np.ndarray) -> np.ndarray:
        return np.interp(centres, shapes.times, of_beats)

    rr, moved = np.diff(shapes.times, prepend=np.nan), probabilities.copy()
    fast = ventricular & (rr < SLOWEST_TACHYCARDIA_RR) & ~shapes.noisy
    racing = at_steps(running_mean(fast, 5) > 0.7)
    # A rhythm of fast V beats is no other rhythm than a ventricular one.
    moved[:, _VENTRICULAR] += racing * moved[:, _OTHER]
    moved[:, _OTHER] *= 1 - racing
    moved[:, _VENTRICULAR] *= np.exp(np.interp(racing, [0, 1], RACING_ODDS))
    tachycardia = moved[:, _VENTRICULAR] / moved.sum(axis=1)

    unsteady = _unsteadiness(np.where(ventricular | np.roll(ventricular, 1), np.nan, rr))
    # Between slow, steady beats the network has only baseline to judge, and takes ripple for waves.
    slow = running_mean(np.append(rr[1], rr[1:]) > SLOW_RR, BEATS_AROUND) > 0.9
    moved[:, _AF] *= np.exp(-SLOW_AND_STEADY * at_steps(slow & (unsteady < STEADY)))
    for_noise = UNSTEADY_WEIGHT * unsteady + RESTLESS_WEIGHT * shapes.noisy
    moved[:, _NOISE] *= np.exp(at_steps(for_noise))
    return _beside(tachycardia, moved)


def _unsteadiness(rr: np.ndarray) -> np.ndarray:
    """Around each beat, the mean logarithm of the intervals' surprise over `USUAL_SURPRISE`."""
    logs, surprise = np.log(rr + 1e-3), np.full(len(rr), np.nan)
    for lag in range(1, LAGS + 1):
        surprise[lag:] = np.fmin(surprise[lag:], np.abs(logs[lag:] - logs[:-lag]))
    known = np.isfinite(surprise)
    each = np.where(known, np.log((np.minimum(surprise, 0.15) + 0.01) / USUAL_SURPRISE), 0)
    return running_mean(each, BEATS_AROUND) / (running_mean(known, BEATS_AROUND) + 0.1)


def wary_of_noise(probabilities: Array, step: float) -> Array:
    """Steps x rhythms with the odds of noise raised, most of all in a short recording."""
    seconds = np.clip(len(probabilities) * step, FEWEST_SECONDS, ENOUGH_SECONDS)
    moved = probabilities.copy()
    moved[:, _NOISE] *= np.exp(NOISE_ODDS) * (ENOUGH_SECONDS / seconds) ** BREVITY_WEIGHT
    return _beside(probabilities[:, _VENTRICULAR], moved)


def fibrillation_at(times: np.ndarray, probabilities: Array, step: float) -> np.ndarray:
    """The probability of fibrillation at each time, even where too brief to be called."""
    centres = (np.arange(len(probabilities)) + 0.5) * step
    return np.interp(times, centres, running_mean(probabilities[:, _AF], NOISE_SECONDS / step))
