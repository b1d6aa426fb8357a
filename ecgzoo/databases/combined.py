"""Several databases as one: all of them train, and the first alone tests."""

from dataclasses import replace
from typing import Any

from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Catalogue, Database, Need, Part, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording


class Combined(Database):
    """Joins `sources`. Records keep their names unless two collide, and patients never do."""

    offers: tuple[Need, ...] = ("beats",)

    def __init__(self, **sources: Database) -> None:
        for key, source in sources.items():
            if not isinstance(source, Database) or self.offers[0] not in source.offers:
                raise EcgzooError(
                    f"data.{key} is not a database of {self.offers[0]}; options go under their "
                    f"source, as in data.{next(iter(sources))}.root="
                )
        self.sources = sources
        self.name = "_".join(sources)

    def catalogue(self, need: Need) -> Catalogue:
        found = {key: source.catalogue(need) for key, source in self.sources.items()}
        records: dict[str, Record] = {}
        for key, catalogue in found.items():
            for record in catalogue.records:
                part = self.part_of(key, record.part)
                name = f"{key}/{record.name}" if record.name in records else record.name
                records[name] = replace(
                    record, name=name, patient=f"{key}/{record.patient}", part=part
                )
        return Catalogue(
            tuple(records.values()),
            missing=sum(catalogue.missing for catalogue in found.values()),
            notes=(
                self.note(),
                *(line for catalogue in found.values() for line in catalogue.notes),
            ),
        )

    def part_of(self, source: str, part: Part | None) -> Part | None:
        """Where a record goes that its own database, `source`, puts in `part`."""
        if source == next(iter(self.sources)) or part not in ("test", None):
            return part
        return "unused" if part else "train"

    def note(self) -> str:
        """What a reader of the results must know about the split."""
        first, *others = self.sources
        return f"The standard test set is {first}'s alone; {', '.join(others)} adds to training."

    def read(self, record: Record) -> Recording:
        source, original = self.origin(record)
        return source.read(original)

    def annotations(self, record: Record) -> Annotations:
        source, original = self.origin(record)
        return source.annotations(original)

    def identity(self) -> dict[str, Any]:
        return {key: source.identity() for key, source in self.sources.items()}

    def origin(self, record: Record) -> tuple[Database, Record]:
        """The database that `record` comes from, and the record as it is known there."""
        key, _, patient = record.patient.partition("/")
        name = record.name.removeprefix(f"{key}/")
        return self.sources[key], replace(record, name=name, patient=patient)
