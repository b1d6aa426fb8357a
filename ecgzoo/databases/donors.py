"""The real records that remade pieces take their beats from."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_CLASS
from ecgzoo.databases.base import Database, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.resampling import resample
from ecgzoo.simulation.remaking.draws import FS, Lead
from ecgzoo.simulation.remaking.marking import Finding, mark_beats
from ecgzoo.simulation.remaking.pieces import Piece
from ecgzoo.simulation.remaking.splicing import ventricular_waves

# All of these are our choices. A focus is one shape of ventricular beat.
SEARCHES_IN_A_RECORD = 8  # stretches that are searched for ventricular beats
SEARCHES_IN_A_STRIP = 2  # fewer, since each takes in all of a short ECG
BEATS_IN_A_SEARCH = 384  # about five minutes
MIN_FOCUS_HEIGHT = 0.5  # peak to peak, in heights of the normal beats
MIN_FOCUS_CORRELATION = 0.9  # with the first beat, for a beat of the same focus
BLENDED_SHARE = 0.6  # of the stretches of two leads, which then show more axes than two
BLEND_DEVIATION = 0.8  # the standard deviation of the second lead's weight
Made = TypeVar("Made")


@dataclass(frozen=True)
class Marked:
    """Leads x samples at `FS`, the sample of each beat, and their AAMI classes."""

    signal: Lead
    beats: NDArray[np.int64]
    labels: NDArray[np.str_]

    def stretch(self, rng: Generator, beats: int) -> Piece:
        """Cut out `beats` successive beats at random, in one of the leads or a blend of two."""
        first = rng.integers(max(len(self.beats) - beats, 0) + 1)
        at, labels = self.beats[first : first + beats], self.labels[first : first + beats]
        start = max(0, at[0] - FS)
        leads = self.signal[:, start : at[-1] + FS]
        x = leads[rng.integers(len(leads))]
        if len(leads) == 2 and rng.random() < BLENDED_SHARE:
            x = leads[0] + np.float32(rng.normal(0, BLEND_DEVIATION)) * leads[1]
        return Piece(x, at - start, labels)


@dataclass(frozen=True)
class Donor:
    """A real record. Without a `finding`, its beats are annotated."""

    database: Database
    record: Record
    finding: Finding | None = None

    def marked(self) -> Marked | None:
        """Its signal and its beats, unless it has none or they are in doubt."""
        recording = self.database.read(self.record)
        signal = resample(bridge_gaps(recording.signal), recording.fs, FS)
        if self.finding:
            marks = mark_beats(signal, self.finding)
            return Marked(signal, *marks) if marks else None
        reference = self.database.annotations(self.record).beats()
        beats = np.round(reference.samples * FS / recording.fs).astype(np.int64)
        labels = np.array([AAMI_CLASS[symbol] for symbol in reference.symbols])
        return Marked(signal, beats, labels) if len(beats) else None


class Pieces(Generic[Made]):
    """What `remake` makes of the donor of each name in `donors`, the same every time.

    A piece is asked for twice and a donor for many pieces in a row, so the last of each is kept.
    """

    def __init__(self, remake: Callable[[Generator, Marked, str], Made | None]) -> None:
        self.remake = remake
        self.donors: dict[str, Donor] = {}
        self._marked: tuple[Donor, Marked | None] | None = None
        self._made: tuple[str, Made | None] | None = None

    def __getitem__(self, name: str) -> Made | None:
        if not self._made or self._made[0] != name:
            if not self._marked or self._marked[0] is not self.donors[name]:
                self._marked = self.donors[name], self.donors[name].marked()
            marked, rng = self._marked[1], np.random.default_rng(zlib.crc32(name.encode()))
            self._made = name, self.remake(rng, marked, name) if marked else None
        return self._made[1]

    @cached_property
    def foci(self) -> list[Lead]:
        """The ventricular beats that any piece may borrow."""
        return foci_of(self.donors.values())


def foci_of(donors: Iterable[Donor]) -> list[Lead]:
    """Ventricular beats of those `donors` that train, as rows of one shape in one lead."""
    rng, foci = np.random.default_rng(0), []
    for donor in {id(donor): donor for donor in donors}.values():
        useful = donor.record.part == "train" and donor.finding in (None, "ventricular")
        marked = donor.marked() if useful else None
        if marked:
            for _ in range(SEARCHES_IN_A_RECORD if donor.finding is None else SEARCHES_IN_A_STRIP):
                piece = marked.stretch(rng, BEATS_IN_A_SEARCH)
                rows = ventricular_waves(piece.x, piece.beats, piece.labels)
                if len(rows) and np.ptp(rows[0]) > MIN_FOCUS_HEIGHT:
                    foci.append(rows[np.atleast_2d(np.corrcoef(rows))[0] > MIN_FOCUS_CORRELATION])
    return foci


def check_remaking(split: str, instead: str, **counts: int) -> None:
    """Refuse settings that a database of remade pieces cannot serve.

    Args:
        split: The run's `data.split`.
        instead: The `data=` to suggest if that split would test on remade pieces.
        **counts: Settings that must be whole numbers from 0.
    """
    for key, count in counts.items():
        if not isinstance(count, int) or count < 0:
            raise EcgzooError(f"data.{key}={count} will not do; give a whole number from 0")
    if split not in ("patients", "paper"):
        raise EcgzooError(
            f"data.split={split} would test on remade pieces, which borrow each other's "
            f"beats; use data.split=patients, or data={instead}"
        )
