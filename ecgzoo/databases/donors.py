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

FOCI_OF_A_RECORD = 8  # stretches that are searched for ventricular beats
BEATS_OF_A_FOCUS = 384  # the length of each
Made = TypeVar("Made")


@dataclass(frozen=True)
class Marked:
    """Leads x samples at `FS`, the sample of each beat, and their AAMI classes."""

    signal: Lead
    beats: NDArray[np.int64]
    labels: NDArray[np.str_]

    def stretch(self, rng: Generator, beats: int) -> Piece:
        """So many successive beats, in one of the leads or in a blend of two."""
        first = rng.integers(max(len(self.beats) - beats, 0) + 1)
        at, labels = self.beats[first : first + beats], self.labels[first : first + beats]
        start = max(0, at[0] - FS)
        leads = self.signal[:, start : at[-1] + FS]
        x = leads[rng.integers(len(leads))]
        if len(leads) == 2 and rng.random() < 0.6:
            x = leads[0] + np.float32(rng.normal(0, 0.8)) * leads[1]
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
            for _ in range(FOCI_OF_A_RECORD if donor.finding is None else 2):
                piece = marked.stretch(rng, BEATS_OF_A_FOCUS)
                rows = ventricular_waves(piece.x, piece.beats, piece.labels)
                if len(rows) and np.ptp(rows[0]) > 0.5:
                    foci.append(rows[np.atleast_2d(np.corrcoef(rows))[0] > 0.9])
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
