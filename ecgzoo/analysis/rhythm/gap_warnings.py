"""Warnings about the stretches of a recording that could not be read."""

import numpy as np

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.rhythm.track import Track
from ecgzoo.analysis.times import clock, span
from ecgzoo.inputs.base import Array
from ecgzoo.signal.gaps import LONGEST_RR_SECONDS
from ecgzoo.spans import covered, seconds_in

# All are our choices, which keep the warnings few.
MIN_LOST_SECONDS = 0.1  # in all, for a warning
MIN_FLAT_SHARE = 0.99  # of the time that is lost, for a lead to be called flat
MAX_UNCLASSED_BEATS = 2  # that get no warning: the ends of a recording may cut one each
MAX_UNCLASSED_SHARE = 0.02  # of the beats, beyond those


def why_no_beats(name: str, sample: Array, track: Track, duration: float) -> str:
    """The likeliest reason why a lead gave no beat.

    Args:
        name: The lead's name.
        sample: An excerpt of it, in mV.
        track: What was read along it.
        duration: The recording's length in seconds.
    """
    if not np.isfinite(sample).any():
        return f"every sample of lead {name} is missing"
    if seconds_in(track.lost) > MIN_FLAT_SHARE * duration or sample.min() == sample.max():
        return f"lead {name} is flat, as when an electrode is off"
    return f"nothing in lead {name} looks like a QRS complex; check that it is an ECG, and its rate"


def about_gaps(where: str, track: Track) -> list[str]:
    """Lost signal, and stretches without a beat. `where` is "lead II" or "every lead"."""
    warnings = []
    lost = seconds_in(track.lost)
    if lost >= MIN_LOST_SECONDS:
        warnings.append(f"{where} is missing or flat for {span(lost)} in all")
    starts, stops = np.reshape(track.beatless, (-1, 2)).T
    live = stops - starts - covered(track.lost, starts, stops)
    count = np.count_nonzero(live > LONGEST_RR_SECONDS)
    if count:
        start, stop = track.beatless[live.argmax()]
        others = f" (the longest of {count:,} such stretches)" if count > 1 else ""
        warnings.append(
            f"no beat for {span(stop - start)} from {clock(start)}{others}: noise or a real pause, "
            "so look at the trace"
        )
    return warnings


def about_noise(where: str, prediction: Prediction, track: Track) -> list[str]:
    """A warning of how much noise has spoilt, if that is worth one.

    Args:
        where: Such as "lead II" or "every lead".
        prediction: The reading so far.
        track: The beats and the rhythm that were read.
    """
    if prediction.mostly_noise:
        return [f"{where} is nearly all noise, or is no ECG, so it gets no heart rate"]
    unclassed = np.count_nonzero((track.labels == "Q") & np.isnan(track.rr))
    if track.rhythm and unclassed > MAX_UNCLASSED_BEATS + MAX_UNCLASSED_SHARE * len(track.labels):
        return [f"noise in {where} leaves {unclassed:,} beats unclassed, as Q"]
    return []
