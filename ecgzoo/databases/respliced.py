"""Databases of rhythms, and training pieces that put their patients' waves into planned courses.

Real recordings of heart block and standstill are few, and mark no P waves. In a respliced piece
every wave's time is known. See docs/models/mark-net.md.
"""

import zlib
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.databases.donors import BLEND_DEVIATION, check_remaking
from ecgzoo.databases.references import at_remaking_rate, beats_of, steady_beats
from ecgzoo.databases.rhythm_mix import RhythmMix
from ecgzoo.episodes import AF, OTHER, PACED, VENTRICULAR, Episode
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording
from ecgzoo.reference import Reference
from ecgzoo.simulation.remaking.course_reference import course_reference
from ecgzoo.simulation.remaking.courses import draw_course
from ecgzoo.simulation.remaking.draws import FS, Lead, log_uniform
from ecgzoo.simulation.remaking.resplicing import resplice
from ecgzoo.simulation.remaking.templates import (
    Template,
    Wave,
    leftover,
    template_of,
    ventricular_beats,
)

# Raise this when the same settings come to give other pieces.
VERSION = 1
RESPLICED = "respliced"
LEADS = ("ECG1", "ECG2", "ECG3")
# The numbers below are our choices, for variety in training.
PIECE_SECONDS = 36.0  # room for a block or a standstill, with the rhythm around it
DONOR_SECONDS = 12.0  # of steady sinus rhythm that give one template
MAX_TRIES = 16  # to find such a stretch in one record
SECONDS_PER_TRY = 100  # of a record
FOCI_OF_A_RECORD = 12  # shapes of ventricular beats, at most
NOISE_GAINS = (0.3, 1.2)  # the range, times the donor's own noise
INFANT_SPEEDS = (1.3, 4)  # the range by which a piece is played faster, to pass for an infant's
SPEED_STEPS = 8  # in a speed of 1, which keeps the ratio of the rates simple
INFANT_SHARE = 0.25  # of the pieces in plain sinus rhythm
MIN_INFANT_RR_SECONDS = 0.23  # 260 a minute


class _Donor(NamedTuple):
    template: Template
    noise: Lead


class Respliced(RhythmMix):
    """A `RhythmMix` whose training records also give pieces in planned courses.

    Args:
        pieces: How many pieces are made.
        split_by: The run's split, since it can serve only the standard one.
        sources: Databases of rhythms.
    """

    def __init__(
        self, pieces: int = 14000, split_by: str = "patients", **sources: Database
    ) -> None:
        check_remaking(split_by, "rhythm_mix", pieces=pieces)
        super().__init__(**sources)
        self.name = RESPLICED
        self.sources = sources | {RESPLICED: _Pieces(sources, pieces)}

    def note(self) -> str:
        real = ", ".join(name for name in self.sources if name != RESPLICED)
        return f"Each of {real} gives its own test records. Training adds model-labelled pieces."


class _Pieces(Database):
    name = RESPLICED
    offers = ("rhythms",)

    def __init__(self, sources: dict[str, Database], pieces: int) -> None:
        self.sources, self.pieces = sources, pieces
        # A piece is asked for twice in a row: for its signal, and for its reference.
        self._made = lru_cache(maxsize=1)(self._make)

    def catalogue(self, need: Need) -> Catalogue:
        names = (f"piece~{number}" for number in range(self.pieces))
        return Catalogue(tuple(Record(n, "pieces", lead=LEADS[0], part="train") for n in names))

    def read(self, record: Record) -> Recording:
        return self._made(record.name)[0]

    def reference(self, record: Record) -> Reference:
        return self._made(record.name)[1]

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        return self.reference(record).episodes

    def identity(self) -> dict[str, Any]:
        return {"version": VERSION}

    @cached_property
    def _waves(self) -> tuple[list[_Donor], list[Wave]]:
        """The sinus beats and the ventricular beats of the training patients."""
        rng, donors, foci = np.random.default_rng(0), [], []
        for source in self.sources.values():
            for record in source.catalogue("rhythms").records:
                if record.part != "train" or len(source.leads or LEADS) < 2:
                    continue
                signal = at_remaking_rate(source.read(record))
                reference = beats_of(source, record, signal)
                samples = np.round(reference.beats * FS).astype(np.int64)
                own = ventricular_beats(signal, samples, reference.classes)
                foci += [own[place] for place in rng.permutation(len(own))[:FOCI_OF_A_RECORD]]
                donors += _donors_of(rng, signal, reference)
        if not donors or not foci:
            raise EcgzooError(
                "the training records have no plain sinus beats or no ventricular beats to "
                "resplice; add records, or set data.pieces=0"
            )
        return donors, foci

    def _make(self, name: str) -> tuple[Recording, Reference]:
        donors, foci = self._waves
        rng = np.random.default_rng(zlib.crc32(name.encode()))
        template, noise = _in_three_leads(rng, donors[rng.integers(len(donors))])
        course, kind = draw_course(rng, PIECE_SECONDS)
        focus = foci[rng.integers(len(foci))]
        signal, p_times = resplice(rng, course, template, focus, PIECE_SECONDS)
        # Backwards, what is left of the old beats passes for no wave.
        noise = np.pad(noise[:, ::-1], [(0, 0), (0, signal.shape[1])], mode="reflect")
        signal += rng.uniform(*NOISE_GAINS) * noise[:, : signal.shape[1]]
        reference = course_reference(course, kind, p_times, PIECE_SECONDS)
        speed = 1.0
        if kind in ("sinus", "fast") and rng.random() < INFANT_SHARE:
            short_rr = float(np.percentile(np.diff(reference.beats), 10))
            low, high = (min(limit, short_rr / MIN_INFANT_RR_SECONDS) for limit in INFANT_SPEEDS)
            speed = round(SPEED_STEPS * log_uniform(rng, low, high)) / SPEED_STEPS
        return Recording(signal, speed * FS, LEADS), _played_at(reference, speed)


def _donors_of(rng: Generator, signal: Lead, reference: Reference) -> list[_Donor]:
    """Take templates from the whole of a short ECG, or from a few stretches of a long record."""
    duration, donors = signal.shape[1] / FS, []
    tries = min(MAX_TRIES, max(1, int(duration / SECONDS_PER_TRY)))
    unfit = [
        e for e in reference.episodes if e.rhythms in ((AF,), (PACED,), (OTHER,), (VENTRICULAR,))
    ]
    for start in rng.uniform(0, max(duration - DONOR_SECONDS, 0), tries).tolist():
        stop = start + DONOR_SECONDS
        steady, rr = steady_beats(reference, start, stop)
        intervals = np.ptp(np.searchsorted(reference.beats, [start, stop])) - 1
        all_steady = intervals > 0 and len(steady) == intervals
        if not all_steady or any(e.start < stop and e.stop > start for e in unfit):
            continue
        first = round(start * FS)
        part = signal[:, first : round(stop * FS)]
        beats = np.round(reference.beats[steady] * FS).astype(np.int64) - first
        template = template_of(part, beats, rr)
        if template and np.ptp(part, axis=1).all():
            donors.append(_Donor(template, leftover(part, beats, template)))
    return donors


def _in_three_leads(rng: Generator, donor: _Donor) -> tuple[Template, Lead]:
    """Three of a donor's leads or blends of them, each with a QRS height of 1."""
    template, count = donor.template, len(donor.noise)
    blend = np.eye(count)[rng.permutation(count)[np.arange(len(LEADS)) % count]]
    blend[count:] += rng.normal(0, BLEND_DEVIATION, blend[count:].shape)
    heights = np.ptp(blend @ template.ventricular.signal, axis=1, keepdims=True)
    blend = (blend / np.maximum(heights, 1e-3)).astype(np.float32)
    atrial, ventricular = (
        replace(wave, signal=blend @ wave.signal)
        for wave in (template.atrial, template.ventricular)
    )
    return replace(template, atrial=atrial, ventricular=ventricular), blend @ donor.noise


def _played_at(reference: Reference, speed: float) -> Reference:
    return replace(
        reference,
        episodes=[Episode(a / speed, b / speed, rhythms) for a, b, rhythms in reference.episodes],
        beats=reference.beats / speed,
        beats_known=[(a / speed, b / speed) for a, b in reference.beats_known],
        p_waves=reference.p_waves / speed,
        p_known=[(a / speed, b / speed) for a, b in reference.p_known],
    )
