"""The `Reference` of a record, from its annotations and from what plain methods can add.

Few databases mark P waves, and short ECGs mark no beats. Where a classical method is sure of
them, its marks fill the gap. Those marks are model-labelled.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ecgzoo.annotations import AAMI_CLASS
from ecgzoo.databases.base import Database, Record
from ecgzoo.databases.challenge2015 import (
    EVENT_SECONDS,
    FALSE_ALARM,
    VENTRICULAR_KINDS,
    Challenge2015,
)
from ecgzoo.databases.combined import Combined
from ecgzoo.databases.rhythm_mix import episodes_of
from ecgzoo.databases.vfdb import Vfdb
from ecgzoo.episodes import AF, NOISE, OTHER, PACED, SINUS, Episode
from ecgzoo.recording import Recording
from ecgzoo.reference import Reference
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.resampling import resample
from ecgzoo.simulation.remaking.draws import FS, Lead
from ecgzoo.simulation.remaking.marking import Finding, mark_beats
from ecgzoo.simulation.remaking.templates import template_of
from ecgzoo.spans import Stretch, covered, united, without

ANY_CLASS = "NSVFQ"
# The classes that a beat of the usual shape may have, by the rhythm.
CLASSES_IN_A_STRIP: dict[tuple[str, ...], str] = {(AF,): "N", (PACED,): "NQ"}
CLASSES_IN_A_WINDOW: dict[tuple[str, ...], str] = {(SINUS,): "N", (AF,): "N", (PACED,): "Q"}
# Our choices.
MARKING_SECONDS = 12  # of one classical marking of a long record, about a resting ECG's length
TEMPLATE_SECONDS = 30  # of beats that share one P wave
RIM_SECONDS = 0.25  # at either end of a marking, where it may have missed a beat
MAX_SINUS_RR_RATIO = 1.35  # the most that an interval between sinus beats differs from the usual
SINUS_LEAD_IN_SECONDS = 0.5  # of sinus rhythm before a beat, which hold its P wave
ROUNDING_SECONDS = 0.01  # that may be missing from those


def reference_of(database: Database, record: Record, recording: Recording) -> Reference:
    """All that can be known of a record.

    Args:
        database: The source of the record.
        record: One of its records.
        recording: What the database read for it.
    """
    if isinstance(database, Combined):
        return reference_of(*database.origin(record), recording)
    if hasattr(database, "reference"):
        own: Reference = database.reference(record)
        return own
    signal = at_remaking_rate(recording)
    return with_p_waves(beats_of(database, record, signal), signal)


def at_remaking_rate(recording: Recording) -> Lead:
    """Leads x samples at `FS`, with their gaps bridged."""
    return resample(bridge_gaps(recording.signal), recording.fs, FS)


def beats_of(database: Database, record: Record, signal: Lead) -> Reference:
    """The rhythms and beats of a record.

    Args:
        database: The source of the record.
        record: One of its records.
        signal: Its leads x samples at `FS`.
    """
    duration = signal.shape[1] / FS
    reference = Reference(episodes_of(database, record, duration)[1])
    if "beats" in database.offers:
        marks = database.annotations(record)
        beats = marks.beats()
        flutter = [(start / marks.fs, stop / marks.fs) for start, stop in marks.flutter()]
        return replace(
            reference,
            beats=beats.samples / marks.fs,
            classes=np.array([AAMI_CLASS[symbol] for symbol in beats.symbols], "U5"),
            beats_known=without([(0.0, duration)], flutter),
        )
    if isinstance(database, Challenge2015):
        return _of_alarm(_in_windows(reference, signal), record, duration)
    if isinstance(database, Vfdb):
        marked = _in_windows(reference, signal, [e for e in reference.episodes if _is_plain(e)])
        return replace(marked, beats_known=united(marked.beats_known + database.beatless(record)))
    return _of_strip(reference, set(record.labels), signal)


def _is_plain(episode: Episode) -> bool:
    return set(episode.rhythms) <= {SINUS, AF, PACED}


def _of_strip(reference: Reference, labels: set[str], signal: Lead) -> Reference:
    """Add the beats of a short ECG, whose `labels` say which kinds to expect."""
    rhythms = reference.episodes[0].rhythms if reference.episodes else (NOISE,)
    if rhythms == (NOISE,):
        return reference
    # "fibrillation" asks only that all beats are alike, which suits any rhythm but sinus.
    findings: list[Finding] = ["fibrillation"]
    classes = CLASSES_IN_A_STRIP.get(rhythms, "NS")
    if labels & {"PVC", "BIGU", "TRIGU", "PAC", "PRC(S)"}:
        findings = ["ventricular"]
        if SINUS in rhythms and "PAC" in labels:
            findings.append("atrial")
    elif rhythms == (SINUS,):
        findings, classes = ["sinus"], "N"
    elif OTHER in labels:
        findings, classes = ["sinus", "ventricular", "atrial"], "N"
    for finding in findings:
        marks = mark_beats(signal, finding)
        if marks:
            usual = classes if finding in ("sinus", "fibrillation") or PACED in rhythms else "N"
            return replace(
                reference,
                beats=marks[0] / FS,
                classes=np.where(marks[1] == "N", usual, marks[1]).astype("U5"),
                beats_known=[(RIM_SECONDS, signal.shape[1] / FS - RIM_SECONDS)],
            )
    return reference


def _in_windows(
    reference: Reference, signal: Lead, within: list[Episode] | None = None
) -> Reference:
    """Add beats in each window where a lead is plain. The other may show any noise there."""
    size, duration = MARKING_SECONDS * FS, signal.shape[1] / FS
    beats, classes, known = [np.zeros(0)], [], []
    for start, stop, rhythms in [Episode(0, duration, ())] if within is None else within:
        for first in range(round(stop * FS) - size, round(start * FS) - 1, -size):
            window = signal[:, first : first + size]
            each = [mark_beats(lead[None], "sinus") for lead in window if np.ptp(lead)]
            found = [marks[0] for marks in each if marks]
            # A lead that shows only some of the beats gives fewer than the other.
            if found and len({len(samples) for samples in found}) == 1:
                beats.append((first + found[0]) / FS)
                classes += [CLASSES_IN_A_WINDOW.get(rhythms, "NQ")] * len(found[0])
                known.append((first / FS + RIM_SECONDS, (first + size) / FS - RIM_SECONDS))
    times = np.concatenate(beats)
    order = np.argsort(times)
    return replace(
        reference,
        beats=times[order],
        classes=np.array(classes, "U5")[order],
        beats_known=sorted(known),
    )


def _of_alarm(reference: Reference, record: Record, duration: float) -> Reference:
    """Add what an alarm says: what its last seconds hold, but not where."""
    event = (max(0.0, duration - EVENT_SECONDS), duration)
    if record.labels[0] in VENTRICULAR_KINDS:
        classes = np.full(len(reference.beats), ANY_CLASS)
        return replace(reference, classes=classes, holds_run=event)
    steady = without(reference.beats_known, [e[:2] for e in reference.episodes])
    if record.labels[0] != FALSE_ALARM:
        steady = without(steady, [event])
    episodes = [Episode(start, stop, (SINUS, AF, PACED, OTHER, NOISE)) for start, stop in steady]
    return replace(reference, episodes=sorted(episodes + reference.episodes))


def steady_beats(reference: Reference, start: float, stop: float) -> tuple[np.ndarray, float]:
    """The numbers of the normal beats that end a usual interval, and that interval in seconds.

    Args:
        reference: The record's beats.
        start: The start of the stretch to look in, in seconds.
        stop: Its end.
    """
    first, end = np.searchsorted(reference.beats, [start, stop])
    normal = np.char.startswith(reference.classes[first:end], "N")
    rr = np.diff(reference.beats[first:end])
    pairs = normal[1:] & normal[:-1]
    if not pairs.any():
        return np.zeros(0, np.int64), 0.0
    usual = float(np.median(rr[pairs]))
    steady = pairs & (np.abs(np.log(rr / usual + 1e-9)) < np.log(MAX_SINUS_RR_RATIO))
    return first + 1 + np.flatnonzero(steady), usual


def with_p_waves(reference: Reference, signal: Lead) -> Reference:
    """Add a P wave before each steady sinus beat if their median has one, and none in AF."""
    duration, times = signal.shape[1] / FS, reference.beats
    sinus = united(e[:2] for e in reference.episodes if e.rhythms in ((SINUS,), (SINUS, OTHER)))
    known: list[Stretch] = [e[:2] for e in reference.episodes if e.rhythms == (AF,)]
    p_waves = [np.zeros(0)]
    edges = np.linspace(0, duration, max(1, round(duration / TEMPLATE_SECONDS)) + 1)
    for start, stop in pairwise(edges.tolist()):
        steady, rr = steady_beats(reference, max(0.0, start - 1), stop)
        in_sinus = covered(sinus, times[steady] - SINUS_LEAD_IN_SECONDS, times[steady])
        steady = steady[in_sinus > SINUS_LEAD_IN_SECONDS - ROUNDING_SECONDS]
        steady = steady[times[steady] >= start]
        template = template_of(signal, np.round(times[steady] * FS).astype(np.int64), rr)
        if template:
            p_waves.append(times[steady] - template.pr)
            known += zip(times[steady - 1].tolist(), times[steady].tolist(), strict=True)
    found = np.concatenate(p_waves)
    return replace(
        reference, p_waves=found, blocked=np.zeros(len(found), bool), p_known=united(known)
    )
