"""One lead's rhythm, noise, beats and their classes, each knowing of the others."""

from typing import NamedTuple, cast

import numpy as np

from ecgzoo.analysis.beat_classes import V, classes_in_context, folded
from ecgzoo.analysis.beat_shapes import T_WAVE_SECONDS, BeatShapes
from ecgzoo.analysis.paroxysms import with_paroxysms
from ecgzoo.analysis.rhythm import fibrillation_waves, rhythm_steps, without_slivers
from ecgzoo.analysis.rhythm_evidence import (
    fibrillation_at,
    rhythm_probabilities,
    wary_of_noise,
    with_evidence_of_beats,
)
from ecgzoo.analysis.standstill import blanked, fibrillates, standstills
from ecgzoo.analysis.track import Track
from ecgzoo.episodes import NOISE, OTHER, RHYTHMS, VENTRICULAR
from ecgzoo.inputs.base import Array, Samples
from ecgzoo.inputs.rhythm_lead import RhythmLead
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal.gaps import LONGEST_RR_SECONDS, SHORTEST_GAP_SECONDS, blank_flat, runs
from ecgzoo.spans import Stretch, covered, labels_at, spans_of, stretches_of, united

PAUSE_SECONDS = 2.5
# Beyond this, a quiet line is likelier a loose electrode than a heart that stood still.
LONGEST_PAUSE_SECONDS = 30.0
_VENTRICULAR = RHYTHMS.index(VENTRICULAR)

Detections = tuple[Samples, Array]


class Models(NamedTuple):
    """Those that read a lead. A detector on its own finds beats, and leaves them all Q."""

    detector: StoredModel
    classifier: StoredModel | None = None
    rhythm: StoredModel | None = None


def read_lead(
    lead: Array,
    fs: float,
    models: Models,
    found: Detections | None = None,
    witness: Array | None = None,
) -> Track:
    """What `lead`, in millivolts at `fs` Hz, shows.

    `found` spares detecting its beats again. `witness` is another lead, with a say in the rhythm.
    """
    samples, sureness = found or models.detector.detect(lead, fs)
    times, duration = samples / fs, len(lead) / fs
    dead = dead_stretches(lead, fs)
    if not (models.classifier and models.rhythm):
        rr = _intervals(times, dead)
        rr[rr > LONGEST_RR_SECONDS] = np.nan
        beatless = _beatless(times, rr, duration)
        return Track(fs, samples, np.full(len(rr), "Q"), sureness, rr, [], dead, beatless)

    dead = [stretch for stretch in dead if not _is_still_heart(stretch, lead, fs, times)]
    leads = [lead] if witness is None else [lead, witness]
    x, step, probabilities = _levelled_and_labelled(models.rhythm, leads, fs)
    if still := standstills(lead, fs, samples, probabilities[:, _VENTRICULAR], dead):
        # The atrial waves have also set the scale of the beats beside them, so all is read anew.
        lead, *_ = leads = blanked(leads, fs, still)
        for part in still:
            samples = samples[(samples < part.start) | (samples >= part.stop)]
        times = samples / fs
        x, step, probabilities = _levelled_and_labelled(models.rhythm, leads, fs)
    shapes = BeatShapes(x, cast(RhythmLead, models.rhythm.input).stride / step, times)
    rr = _intervals(times, dead)
    rr[rr > LONGEST_PAUSE_SECONDS] = np.nan
    ventricular = probabilities[:, _VENTRICULAR]
    after_standstill = np.searchsorted(samples, [part.stop for part in still])
    for beat in np.setdiff1d(np.flatnonzero(rr >= PAUSE_SECONDS), after_standstill).tolist():
        between = slice(samples[beat - 1] + round(T_WAVE_SECONDS * fs), samples[beat])
        if not shapes.quiet_before(beat) or fibrillates(lead, fs, between, ventricular):
            rr[beat] = np.nan
    pauses = [(times[beat - 1], times[beat]) for beat in np.flatnonzero(rr >= PAUSE_SECONDS)]

    by_label = models.classifier.classify_beats(lead, fs, samples)
    by_class = folded(by_label, models.classifier.card.labels)
    probabilities = with_evidence_of_beats(probabilities, step, shapes, by_class.argmax(1) == V)
    steps = rhythm_steps(wary_of_noise(probabilities, step), step, shapes, dead, pauses)
    steps, by_class = with_paroxysms(steps, step, by_class, shapes)
    beatless = _beatless(times, rr, duration)
    for start, stop in beatless:
        # No rhythm that has beats can be going on where there are none.
        inside = steps[
            int(start / step) + (start > 0) : int(np.ceil(stop / step)) - (stop < duration)
        ]
        inside[(inside != VENTRICULAR) & ((inside != OTHER) | (not len(times)))] = NOISE
    rhythm = without_slivers(spans_of(steps, step, duration))
    at_beats, noise = labels_at(rhythm, times), stretches_of(rhythm, NOISE)

    in_af, room = fibrillation_at(times, probabilities, step), _room(times, dead, duration)
    labels, sureness = classes_in_context(by_class, at_beats, in_af, shapes, room)
    waves = fibrillation_waves(at_beats, shapes)
    noisy = shapes.noisy & (at_beats != VENTRICULAR)
    doubtful = waves | (at_beats == NOISE) | (noisy & (labels == "Q"))
    rr[doubtful | np.roll(doubtful, 1) | (covered(noise, times - rr, times) > 0)] = np.nan

    arrests = stretches_of(rhythm, VENTRICULAR)
    beatless = [(a, b) for a, b in beatless if covered(arrests, np.r_[a], np.r_[b]) < (b - a) / 2]
    restless = [(times[first], times[stop - 1]) for first, stop in runs(noisy)]
    # Each takes in the beats at its ends, whose intervals it has spoilt.
    troubles = [*dead, *beatless, *noise, *restless, *pauses]
    troubled = united([(float(a) - 0.2, float(b) + 0.2) for a, b in troubles], within=1.0)
    kept = ~waves
    return Track(
        fs, samples[kept], labels[kept], sureness[kept], rr[kept], rhythm, dead, beatless, troubled
    )


def _levelled_and_labelled(
    model: StoredModel, leads: list[Array], fs: float
) -> tuple[Array, float, Array]:
    """The first lead as the network sees it, the seconds of a step, and steps x rhythms."""
    encoded = [cast(RhythmLead, model.input).encode(lead, fs) for lead in leads]
    prepared, step = [x for x, _ in encoded], encoded[0][1]
    return prepared[0][0], step, rhythm_probabilities(model, prepared, step, leads, fs)


def dead_stretches(lead: Array, fs: float) -> list[Stretch]:
    """Where a lead is missing or flat for long enough to hide a beat."""
    present = np.isfinite(blank_flat(lead, fs))
    if present.all():
        return []
    edges = runs(~present)
    edges = edges[edges[:, 1] - edges[:, 0] >= min(SHORTEST_GAP_SECONDS * fs, len(lead))]
    return [(start, stop) for start, stop in (edges / fs).tolist()]


def _is_still_heart(stretch: Stretch, lead: Array, fs: float, times: np.ndarray) -> bool:
    """Whether a flat stretch is a pause too quiet for the recorder's steps, and no lost signal.

    It then lies between two whole beats and joins the trace at both ends. Recorders fill what
    they lose with zeros, or jump to a limit.
    """
    start, stop = stretch
    after = int(np.searchsorted(times, stop))
    if stop - start > LONGEST_RR_SECONDS or not 0 < after < len(times):
        return False
    if start - times[after - 1] < 0.3 or times[after] - stop < 0.15:
        return False
    around = lead[round(times[after - 1] * fs) : round(times[after] * fs) + 1]
    rim = lead[round(start * fs) - 1 : round(stop * fs) + 1]
    return bool(rim[1] != 0 and np.ptp(rim) < 0.1 * np.ptp(around))


def _intervals(times: np.ndarray, dead: list[Stretch]) -> np.ndarray:
    rr = np.diff(times, prepend=np.nan)
    rr[1:][covered(dead, times[:-1], times[1:]) > 0] = np.nan
    return rr


def _beatless(times: np.ndarray, rr: np.ndarray, duration: float) -> list[Stretch]:
    edges = np.concatenate([[0], times, [duration]])
    long = (np.diff(edges) > LONGEST_RR_SECONDS) & np.append(np.isnan(rr), True)
    places = np.flatnonzero(long | (not len(times)))
    return list(zip(edges[places].tolist(), edges[places + 1].tolist(), strict=True))


def _room(times: np.ndarray, dead: list[Stretch], duration: float) -> np.ndarray:
    """Each beat's seconds from the nearest end of the lead, or of a gap in it."""
    ends = np.concatenate([[0], np.ravel(dead), [duration]])
    after = np.searchsorted(ends, times, side="right").clip(1, len(ends) - 1)
    return np.minimum(times - ends[after - 1], ends[after] - times)
