"""Where the ventricles stand still, and where beats are merely not seen."""

import numpy as np

from ecgzoo.episodes import NOISE, VENTRICULAR
from ecgzoo.signal.gaps import LONGEST_RR_SECONDS
from ecgzoo.spans import Span, Stretch, clipped, stretches_of, united, without

MIN_PAUSE_SECONDS = 2.5  # the usual limit in Holter reports
ASYSTOLE_SECONDS = 4.0  # from which monitors sound, as in the 2015 challenge


def find_pauses(
    beat_times: np.ndarray, rhythm: list[Span], lost: list[Stretch], duration: float
) -> list[Stretch]:
    """Find where a readable trace shows no beat for long enough to report.

    A pause runs from beat to beat. It may also begin at the start of the recording or after a
    ventricular rhythm, and end at the end of the recording or where the trace becomes unreadable.
    A quiet line that follows noise or a gap is likelier a loose electrode, and is none.

    Args:
        beat_times: Seconds from the start, in order.
        rhythm: Spans that cover the recording.
        lost: Stretches without a signal.
        duration: The recording's seconds.
    """
    ventricular = stretches_of(rhythm, VENTRICULAR)
    unreadable = united([*lost, *stretches_of(rhythm, NOISE)])
    if not len(beat_times) and not ventricular:
        return []
    pauses = []
    for gap in _gaps(beat_times, duration, MIN_PAUSE_SECONDS):
        for start, stop in without([gap], ventricular):
            troubles = clipped(unreadable, start, stop)
            if not troubles and stop - start >= MIN_PAUSE_SECONDS:
                pauses.append((start, stop))
            elif troubles and start > 0 and troubles[0][0] - start >= ASYSTOLE_SECONDS:
                pauses.append((start, troubles[0][0]))
    return pauses


def find_beatless(
    beat_times: np.ndarray, explained: list[Stretch], duration: float
) -> list[Stretch]:
    """Find the long stretches without a beat, outside those that are `explained`.

    Args:
        beat_times: Seconds from the start, in order.
        explained: Stretches whose lack of beats has a known cause.
        duration: The recording's length in seconds.
    """
    gaps = _gaps(beat_times, duration, LONGEST_RR_SECONDS if len(beat_times) else 0)
    shortest = min(MIN_PAUSE_SECONDS, duration)
    return [(start, stop) for start, stop in without(gaps, explained) if stop - start >= shortest]


def _gaps(beat_times: np.ndarray, duration: float, shortest: float) -> list[Stretch]:
    edges = np.concatenate([[0], beat_times, [duration]])
    places = np.flatnonzero(np.diff(edges) >= shortest)
    return list(zip(edges[places].tolist(), edges[places + 1].tolist(), strict=True))
