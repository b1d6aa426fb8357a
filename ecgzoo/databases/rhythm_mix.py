"""Several databases of rhythms as one, in which each trains, validates and tests."""

from typing import Protocol, cast

from ecgzoo.databases.base import Database, Part, Record
from ecgzoo.databases.combined import Combined
from ecgzoo.episodes import Episode


class HasRhythms(Protocol):
    """What a database that offers "rhythms" adds to `Database`."""

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        """The rhythms of `record`, which lasts `duration` seconds."""


class RhythmMix(Combined):
    """Each of `sources` is a database that offers rhythms, and keeps its own standard split."""

    offers = ("rhythms",)

    def __init__(self, **sources: Database) -> None:
        super().__init__(**sources)
        self.name = "rhythm_mix"

    def part_of(self, source: str, part: Part | None) -> Part | None:
        return part

    def note(self) -> str:
        return f"Each of {', '.join(self.sources)} gives its own test records."

    def group_of(self, source: str, usual: str) -> str:
        """The name under which `model.shares` draws the examples of `source` in a `usual` group."""
        return usual


def episodes_of(database: Database, record: Record, duration: float) -> tuple[str, list[Episode]]:
    """The name of the database that `record` comes from, and the record's rhythms.

    Args:
        database: One that offers rhythms, or several combined.
        record: One of its records.
        duration: The record's seconds.
    """
    name = database.name
    if isinstance(database, Combined):
        name = record.patient.partition("/")[0]
        database, record = database.origin(record)
    return name, cast(HasRhythms, database).episodes(record, duration)
