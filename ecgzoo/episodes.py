"""The rhythms that ecgzoo tells apart, and stretches of a recording that have one."""

from typing import NamedTuple

import numpy as np

from ecgzoo.annotations import AAMI_SYMBOLS, Annotations
from ecgzoo.spans import runs

SINUS = "sinus"
AF = "af"
VENTRICULAR = "ventricular"
PACED = "paced"
OTHER = "other"
NOISE = "noise"
RHYTHMS = (SINUS, AF, VENTRICULAR, PACED, OTHER, NOISE)
DESCRIPTIONS = {
    SINUS: "sinus rhythm at any rate, with or without ectopic beats",
    AF: "atrial fibrillation or flutter",
    VENTRICULAR: "ventricular tachycardia, flutter or fibrillation",
    PACED: "paced rhythm",
    OTHER: "another rhythm",
    NOISE: "noise",
}
# What each of WFDB's rhythm notes allows. Bigeminy, for one, does not say what the atria do.
_NOTES = {
    (SINUS,): "N NSR SBR AB PREX BI",
    (AF,): "AFIB AFL AF",
    (VENTRICULAR,): "VT VFL VF VFIB",
    (PACED,): "P PM",
    (OTHER,): "SVTA NOD J IVR VER B3",
    (SINUS, OTHER): "BII",
    (OTHER, NOISE): "ASYS",
    (SINUS, AF, PACED, OTHER): "B T HGEA",
}
_ALLOWED = {f"({note}": rhythms for rhythms, notes in _NOTES.items() for note in notes.split()}
ECTOPIC_PATTERNS = ("(B", "(T")
MIN_RUN_BEATS = 3  # the usual definition of a run of ectopic beats
MIN_DOUBTFUL_RUN_BEATS = 8  # our choice of when a run might be unmarked fibrillation


class Episode(NamedTuple):
    """From `start` to `stop`, in seconds, the rhythm is one of `rhythms`.

    A reference often says less than the one rhythm. Time that no episode covers is unknown.
    """

    start: float
    stop: float
    rhythms: tuple[str, ...]


def noted_episodes(marks: Annotations, duration: float) -> list[Episode]:
    """The episodes that WFDB rhythm notes such as `(AFIB` give.

    `(NOISE` stays unknown, because the note lasts until the next one and often outlives the noise.
    """
    changes = [place for place in np.flatnonzero(marks.symbols == "+") if marks.notes[place]]
    notes = [marks.notes[place].strip() for place in changes]
    edges = [*np.clip(marks.samples[changes] / marks.fs, 0, duration).tolist(), duration]
    always_sinus = not {"(AFIB", "(AFL", "(P", "(PM"} & set(notes)
    episodes = []
    for note, start, stop in zip(notes, edges, edges[1:], strict=False):
        if note in _ALLOWED and stop > start:
            is_sinus = always_sinus and note in ECTOPIC_PATTERNS
            episodes.append(Episode(start, stop, (SINUS,) if is_sinus else _ALLOWED[note]))
    return episodes


def episodes_from_beats(marks: Annotations, duration: float) -> list[Episode]:
    """Infer rhythms where only beats are marked: sinus, but for runs of ectopic beats."""
    beats = marks.beats()
    times = np.r_[0, beats.samples / beats.fs, duration]
    ectopic_runs = []
    for kind, rhythms in (("S", (SINUS, OTHER)), ("V", (SINUS, VENTRICULAR, OTHER))):
        ectopic = np.isin(beats.symbols, list(AAMI_SYMBOLS[kind]))
        edges = runs(ectopic)
        for first, stop in edges[edges[:, 1] - edges[:, 0] >= MIN_RUN_BEATS]:
            allowed = (*rhythms, AF) if stop - first >= MIN_DOUBTFUL_RUN_BEATS else rhythms
            ectopic_runs.append(Episode(float(times[first]), float(times[stop]), allowed))
    episodes, reached = [], 0.0
    for run in sorted(ectopic_runs):
        episodes += [Episode(reached, run.start, (SINUS,)), run]
        reached = run.stop
    episodes.append(Episode(reached, duration, (SINUS,)))
    return [episode for episode in episodes if episode.stop > episode.start]
