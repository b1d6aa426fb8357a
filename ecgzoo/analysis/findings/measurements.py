"""The intervals, axes and amplitudes of the median beat."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecgzoo.analysis.findings.dominant_beat import dominant_beat, readable_beats, typical_stretch
from ecgzoo.analysis.prediction import Measurements, MedianBeat, Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.analysis.rhythm.events import COMPLETE_BLOCK
from ecgzoo.episodes import AF
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.wave_leads import WaveLead
from ecgzoo.pretrained.sources import WAVE_MODEL
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike
from ecgzoo.signal.amplitudes import WAVES, levelled, wave_amplitudes
from ecgzoo.signal.common_boundaries import common_boundaries
from ecgzoo.signal.frontal_axis import frontal_axis
from ecgzoo.signal.median_beats import BEFORE_SECONDS
from ecgzoo.signal.qrs_ends import qrs_ends
from ecgzoo.spans import Stretch

MIN_HZ = 90  # a slower recording blurs the ends of the QRS complex
MIN_LEADS_FOR_VELOCITY = 8  # as many as 12 leads have independent ones
CART_OFFSETS = {"p_onset": 0.002, "qrs_onset": 0.003, "qrs_offset": -0.004, "t_offset": 0.006}
"""Seconds from the cardiologists' boundaries, which the network learnt, to a cart's. They were
fitted by `benchmarks.accuracy.twelve_leads --tuning`."""
VELOCITY_OFFSETS = {"p_onset": 0.005, "t_offset": 0.011}
"""The same, where the spatial velocity gives the ends of the QRS complex. Its onset is later."""

Amplitudes = dict[str, dict[str, float | None]]


class Measured(NamedTuple):
    """A stretch's median beat, and what was measured on it."""

    beat: MedianBeat | None
    intervals: Measurements
    """Only the intervals and axes. The rates come from the beats."""
    amplitudes: Amplitudes


NOTHING_MEASURED = Measured(None, Measurements(), {})


def add_measurements(
    prediction: Prediction, recording: RecordingLike, wave_model: StoredModel | None = None
) -> Prediction:
    """Add the median beat, intervals, axes and amplitudes of a typical half minute.

    Args:
        prediction: With the beats and the rhythm.
        recording: What they were read from.
        wave_model: Marks the waves. It is wave_unet by default.
    """
    model = wave_model or recommended(WAVE_MODEL)
    beat, intervals, amplitudes = measure(prediction, recording, typical_stretch(prediction), model)
    ran = beat is not None and prediction.card_for(model.card.task) is None
    known = {name: value for name, value in vars(intervals).items() if value is not None}
    return replace(
        prediction,
        measurements=replace(prediction.measurements, **known),
        median_beat=beat,
        amplitudes=amplitudes,
        cards=(*prediction.cards, model.card) if ran else prediction.cards,
    )


def measure(
    prediction: Prediction, recording: RecordingLike, stretch: Stretch, model: StoredModel
) -> Measured:
    """Measure the median beat of one stretch.

    Args:
        prediction: The reading so far.
        recording: The ECG.
        stretch: The start and stop to measure, in seconds.
        model: A wave segmenter.
    """
    if not isinstance(model.input, WaveLead):
        raise EcgzooError(f"{model.card.name} cannot read a recording: it does not mark waves")
    beats, rhythm = readable_beats(prediction, stretch)
    beat = None
    if recording.fs >= MIN_HZ and prediction.heart_rate:
        beat = dominant_beat(recording, prediction.lead, stretch, beats, model.input.fs)
    if beat is None:
        return NOTHING_MEASURED
    boundaries = _boundaries(beat, model)
    if not boundaries:
        return Measured(beat, Measurements(), {})
    # Without conduction, a P wave that falls before the QRS complex is there by chance.
    if rhythm == AF or _in_complete_block(prediction, stretch):
        boundaries = {name: at for name, at in boundaries.items() if not name.startswith("p_")}
    beat = replace(beat, boundaries=boundaries)
    signal = levelled(beat.signal, beat.fs, boundaries["qrs_onset"])
    heights = wave_amplitudes(signal, beat.fs, boundaries)
    if rhythm == AF:
        heights[:, WAVES.index("p")] = 0
    amplitudes = {
        lead: {wave: mv if math.isfinite(mv) else None for wave, mv in zip(WAVES, row, strict=True)}
        for lead, row in zip(beat.leads, heights.tolist(), strict=True)
    }
    intervals = _intervals(beat, signal, [each.rr for each in beats if each.rr])
    return Measured(beat, intervals, amplitudes)


def _in_complete_block(prediction: Prediction, stretch: Stretch) -> bool:
    start, stop = stretch
    blocks = (event for event in prediction.events if event.kind == COMPLETE_BLOCK)
    seconds = sum(max(0, min(stop, each.stop) - max(start, each.start)) for each in blocks)
    return seconds > (stop - start) / 2


def _boundaries(beat: MedianBeat, model: StoredModel) -> dict[str, float]:
    assert isinstance(model.input, WaveLead)
    logits = model.logits(model.input.scaled(beat.signal)[:, None])
    probabilities = model.probabilities(logits).reshape(*beat.signal.shape, -1)
    found = common_boundaries(beat.signal, probabilities, beat.fs, round(BEFORE_SECONDS * beat.fs))
    offsets = CART_OFFSETS
    if found and len(beat.leads) >= MIN_LEADS_FOR_VELOCITY:
        ends = qrs_ends(beat.signal, beat.fs, found["qrs_onset"], found["qrs_offset"])
        found["qrs_onset"], found["qrs_offset"] = ends
        offsets = VELOCITY_OFFSETS
    boundaries = {name: seconds + offsets.get(name, 0) for name, seconds in found.items()}
    if "p_offset" in boundaries:
        boundaries["p_offset"] = min(boundaries["p_offset"], boundaries["qrs_onset"])
    return boundaries


def _intervals(beat: MedianBeat, signal: np.ndarray, rr: list[float]) -> Measurements:
    """The intervals and axes. `signal` is the beat's, from the level at the onset of its QRS."""
    at = beat.boundaries

    def milliseconds(start: str, stop: str) -> float | None:
        return 1000 * (at[stop] - at[start]) if start in at and stop in at else None

    def axis(start: str, stop: str, levelled: bool = True) -> float | None:
        if start not in at or stop not in at:
            return None
        wave = signal[:, max(0, round(at[start] * beat.fs)) : round(at[stop] * beat.fs) + 2]
        return frontal_axis(wave, beat.leads, levelled)

    qt = milliseconds("qrs_onset", "t_offset")
    return Measurements(
        pr=milliseconds("p_onset", "qrs_onset"),
        qrs=milliseconds("qrs_onset", "qrs_offset"),
        qt=qt,
        qtc=qt / (sum(rr) / len(rr)) ** (1 / 3) if qt and rr else None,  # Fridericia
        axis=axis("qrs_onset", "qrs_offset"),
        # Atrial repolarisation lowers the PR segment, so P is taken from its own onset.
        p_axis=axis("p_onset", "p_offset", levelled=False),
        t_axis=axis("qrs_offset", "t_offset"),
    )
