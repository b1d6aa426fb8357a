"""What the rhythm, beats and measurements say about a recording, and about each of its windows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.findings.lead_sets import LeadsRead
from ecgzoo.analysis.findings.measurements import Intervals, Measured, measure
from ecgzoo.analysis.findings.statements import Evidence
from ecgzoo.analysis.findings.vocabulary import BLOCK_STATEMENTS
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.analysis.rhythm.events import FEWEST_SINUS_INTERVALS, sinus_intervals
from ecgzoo.episodes import NOISE, SINUS
from ecgzoo.pretrained.sources import WAVE_MODEL
from ecgzoo.recording import RecordingLike
from ecgzoo.spans import covered, labels_at, stretches_of

WINDOWS_IN_A_MEDIAN = 3  # of ten seconds, as in the median of the whole recording
MAX_RR_RANGE_SECONDS = 30  # over more time than this, any heart's rate wanders


def evidence_of_whole(prediction: Prediction, leads: LeadsRead, age: float | None) -> Evidence:
    """The evidence about the whole recording.

    Args:
        prediction: The reading so far.
        leads: The leads that the model read.
        age: The patient's age in years, if it is known.
    """
    [evidence] = _of_rhythm(prediction, np.array([[0, prediction.duration]]))
    intervals = Intervals(*(getattr(prediction.measurements, name) for name in Intervals._fields))
    amplitudes = prediction.amplitudes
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
    measured = Measured(None, Intervals(), {})
    for place, evidence in enumerate(_of_rhythm(prediction, edges)):
        if prediction.beats and place % WINDOWS_IN_A_MEDIAN == 0:
            stretch = edges[place, 0], edges[place : place + WINDOWS_IN_A_MEDIAN][-1, 1]
            measured = measure(prediction, recording, stretch, recommended(WAVE_MODEL))
        _, intervals, amplitudes = measured
        if SINUS not in evidence.rhythms:
            intervals = intervals._replace(pr=None)
        yield replace(evidence, intervals=intervals, amplitudes=amplitudes)


def _of_rhythm(prediction: Prediction, edges: NDArray[np.float64]) -> Iterator[Evidence]:
    seconds = {
        label: covered(stretches_of(prediction.rhythm, label), *edges.T)
        for label in {span.label for span in prediction.rhythm} - {NOISE}
    }
    blocks = [event for event in prediction.events if event.kind in BLOCK_STATEMENTS]
    times = np.array([beat.time for beat in prediction.beats])
    labels = np.array([beat.label for beat in prediction.beats], "U1")
    rr = np.array([beat.rr for beat in prediction.beats], float)
    in_sinus = labels_at(prediction.rhythm, times) == SINUS
    timed = np.where(in_sinus & (prediction.heart_rate is not None), rr, np.nan)
    normal = sinus_intervals(timed, in_sinus & (labels == "N"))
    for place, (first, last) in enumerate(np.searchsorted(times, edges)):
        start, stop = edges[place]
        own, even = (each[np.isfinite(each)] for each in (timed[first:last], normal[first:last]))
        has_range = stop - start <= MAX_RR_RANGE_SECONDS and len(even) >= FEWEST_SINUS_INTERVALS
        yield Evidence(
            rhythms={label: each[place] for label, each in seconds.items() if each[place] > 1e-6},
            rate=float(60 / own.mean()) if len(own) else None,
            rr_range=float(np.ptp(even) / even.mean()) if has_range else None,
            beats=Counter(labels[first:last].tolist()),
            blocks=Counter(each.kind for each in blocks if each.start < stop and start < each.stop),
            rhythm_lead=prediction.lead,
        )
