"""What the rhythm, beats and measurements say about a recording, and about each of its windows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.findings.lead_sets import LeadsRead, standard_name
from ecgzoo.analysis.findings.measurements import NOTHING_MEASURED, Amplitudes, measure
from ecgzoo.analysis.findings.statements import Evidence
from ecgzoo.analysis.findings.vocabulary import BLOCK_STATEMENTS
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.analysis.rhythm.events import MIN_SINUS_INTERVALS, beat_columns, sinus_intervals
from ecgzoo.episodes import NOISE, SINUS
from ecgzoo.pretrained.sources import WAVE_MODEL
from ecgzoo.recording import RecordingLike
from ecgzoo.spans import covered, labels_at, stretches_of

WINDOWS_IN_A_MEDIAN = 3  # of ten seconds, as in the median of the whole recording
MAX_RR_RANGE_SECONDS = 31  # a watch's half minute; over more time, any heart's rate wanders


def evidence_of_whole(prediction: Prediction, leads: LeadsRead, age: float | None) -> Evidence:
    """The evidence about the whole recording.

    Args:
        prediction: The reading so far.
        leads: The leads that the model read.
        age: The patient's age in years, if it is known.
    """
    [evidence] = _of_rhythm(prediction, np.array([[0, prediction.duration]]))
    amplitudes = _by_standard_name(prediction.amplitudes)
    intervals = prediction.measurements
    return replace(evidence, intervals=intervals, amplitudes=amplitudes, leads=leads, age=age)


def evidence_along_time(
    prediction: Prediction, recording: RecordingLike, edges: NDArray[np.float64]
) -> Iterator[Evidence]:
    """The evidence about each window. A few windows share one median beat.

    Args:
        prediction: The reading so far.
        recording: The ECG.
        edges: Each window's start and stop in seconds, as rows.
    """
    measured = NOTHING_MEASURED
    for place, evidence in enumerate(_of_rhythm(prediction, edges)):
        if prediction.beats and place % WINDOWS_IN_A_MEDIAN == 0:
            stretch = edges[place, 0], edges[place : place + WINDOWS_IN_A_MEDIAN][-1, 1]
            measured = measure(prediction, recording, stretch, recommended(WAVE_MODEL))
        _, intervals, amplitudes = measured
        if SINUS not in evidence.rhythms:
            intervals = replace(intervals, pr=None)
        yield replace(evidence, intervals=intervals, amplitudes=_by_standard_name(amplitudes))


def _by_standard_name(amplitudes: Amplitudes) -> Amplitudes:
    """Where a recording has both II and MLII, the classifier reads II, and so do the rules."""
    modified_first = sorted(amplitudes, key=lambda lead: lead == standard_name(lead))
    return {standard_name(lead): amplitudes[lead] for lead in modified_first}


def _of_rhythm(prediction: Prediction, edges: NDArray[np.float64]) -> Iterator[Evidence]:
    seconds = {
        label: covered(stretches_of(prediction.rhythm, label), *edges.T)
        for label in {span.label for span in prediction.rhythm} - {NOISE}
    }
    blocks = [event for event in prediction.events if event.kind in BLOCK_STATEMENTS]
    times, labels, rr = beat_columns(prediction)
    in_sinus = labels_at(prediction.rhythm, times) == SINUS
    timed = np.where(in_sinus & (prediction.heart_rate is not None), rr, np.nan)
    normal = sinus_intervals(timed, in_sinus & (labels == "N"))
    for place, (first, last) in enumerate(np.searchsorted(times, edges)):
        start, stop = edges[place]
        own, even = (each[np.isfinite(each)] for each in (timed[first:last], normal[first:last]))
        has_range = stop - start <= MAX_RR_RANGE_SECONDS and len(even) >= MIN_SINUS_INTERVALS
        yield Evidence(
            rhythms={label: each[place] for label, each in seconds.items() if each[place] > 1e-6},
            rate=float(60 / own.mean()) if len(own) else None,
            rr_range=float(np.ptp(even) / even.mean()) if has_range else None,
            beats=Counter(labels[first:last].tolist()),
            blocks=Counter(each.kind for each in blocks if each.start < stop and start < each.stop),
            rhythm_lead=prediction.lead,
        )
