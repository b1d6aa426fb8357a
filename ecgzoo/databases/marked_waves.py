"""Databases whose P, QRS and T waves are marked, alone or together."""

from typing import Protocol, cast

from ecgzoo.databases.base import Record
from ecgzoo.databases.combined import Combined
from ecgzoo.signal.wave_marks import Marks


class MarkedWaves(Protocol):
    """What a database has that offers "waves"."""

    def waves(self, record: Record, lead: str) -> Marks:
        """The marked waves of one lead, in samples at the record's rate."""


class CombinedWaves(Combined):
    """Several such databases as one: all of them train, and the first alone tests."""

    offers = ("waves",)

    def waves(self, record: Record, lead: str) -> Marks:
        """The marks that the record's own database has for `lead`."""
        source, original = self.origin(record)
        return cast(MarkedWaves, source).waves(original, lead)
