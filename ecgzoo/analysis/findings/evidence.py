"""What the rhythm, beats and intervals say about a recording, and about each of its windows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.events import FEWEST_SINUS_INTERVALS, sinus_intervals
from ecgzoo.analysis.findings.measurements import Intervals, measure
from ecgzoo.analysis.findings.statements import Evidence
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.episodes import NOISE, SINUS
from ecgzoo.pretrained.sources import WAVE_MODEL
from ecgzoo.recording import RecordingLike
from ecgzoo.spans import covered, labels_at, stretches_of

WINDOWS_IN_A_MEDIAN = 3
# Over more time than this, any heart's rate wanders.
UNEVENNESS_SECONDS = 30


def evidence_of_whole(prediction: Prediction) -> Evidence:
    """About the whole recording."""
    [evidence] = _without_intervals(prediction, np.array([[0, prediction.duration]]))
    values = (getattr(prediction.measurements, name) for name in Intervals._fields)
    return replace(evidence, intervals=Intervals(*values))


def evidence_along_time(
    prediction: Prediction, recording: RecordingLike, edges: NDArray[np.float64]
) -> Iterator[Evidence]:
    """About each window, from rows of start and stop. A few windows share one median beat."""
    intervals = Intervals()
    for place, evidence in enumerate(_without_intervals(prediction, edges)):
        if prediction.beats and place % WINDOWS_IN_A_MEDIAN == 0:
            stretch = edges[place, 0], edges[place : place + WINDOWS_IN_A_MEDIAN][-1, 1]
            _, intervals = measure(prediction, recording, stretch, recommended(WAVE_MODEL))
        in_sinus = SINUS in evidence.rhythms
        yield replace(evidence, intervals=intervals if in_sinus else intervals._replace(pr=None))


def _without_intervals(prediction: Prediction, edges: NDArray[np.float64]) -> Iterator[Evidence]:
    seconds = {
        label: covered(stretches_of(prediction.rhythm, label), *edges.T)
        for label in {span.label for span in prediction.rhythm} - {NOISE}
    }
    times = np.array([beat.time for beat in prediction.beats])
    labels = np.array([beat.label for beat in prediction.beats], "U1")
    rr = np.array([beat.rr for beat in prediction.beats], float)
    in_sinus = labels_at(prediction.rhythm, times) == SINUS
    timed = np.where(in_sinus & (prediction.heart_rate is not None), rr, np.nan)
    normal = sinus_intervals(timed, in_sinus & (labels == "N"))
    for place, (first, stop) in enumerate(np.searchsorted(times, edges)):
        own, even = (each[np.isfinite(each)] for each in (timed[first:stop], normal[first:stop]))
        brief = edges[place, 1] - edges[place, 0] <= UNEVENNESS_SECONDS
        enough = brief and len(even) >= FEWEST_SINUS_INTERVALS
        yield Evidence(
            rhythms={label: each[place] for label, each in seconds.items() if each[place] > 1e-6},
            rate=float(60 / own.mean()) if len(own) else None,
            unevenness=float(np.ptp(even) / even.mean()) if enough else None,
            beats=Counter(labels[first:stop].tolist()),
        )
