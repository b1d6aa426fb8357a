"""Several databases of beats as one: all of them train, and the first alone tests."""

from dataclasses import replace
from typing import Any

from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording


class Combined(Database):
    """Records keep their own names, unless two sources share one. Patients never collide."""

    offers = ("beats",)

    def __init__(self, **sources: Database) -> None:
        for key, source in sources.items():
            if not isinstance(source, Database) or "beats" not in source.offers:
                raise EcgzooError(
                    f"data.{key} is not a database of beats; options go under their source, as in "
                    f"data.{next(iter(sources))}.root="
                )
        self.sources = sources
        self.name = "_".join(sources)

    def catalogue(self, need: Need) -> Catalogue:
        found = {key: source.catalogue(need) for key, source in self.sources.items()}
        first, *others = found
        records: dict[str, Record] = {}
        for key, catalogue in found.items():
            for record in catalogue.records:
                part = record.part
                if key != first and part in ("test", None):
                    part = "unused" if part else "train"
                name = f"{key}/{record.name}" if record.name in records else record.name
                records[name] = replace(
                    record, name=name, patient=f"{key}/{record.patient}", part=part
                )
        note = f"The standard test set is {first}'s alone; {', '.join(others)} adds to training."
        return Catalogue(
            tuple(records.values()),
            missing=sum(catalogue.missing for catalogue in found.values()),
            notes=(note, *(line for catalogue in found.values() for line in catalogue.notes)),
        )

    def read(self, record: Record) -> Recording:
        source, original = self._origin(record)
        return source.read(original)

    def annotations(self, record: Record) -> Annotations:
        source, original = self._origin(record)
        return source.annotations(original)

    def identity(self) -> dict[str, Any]:
        return {key: source.identity() for key, source in self.sources.items()}

    def _origin(self, record: Record) -> tuple[Database, Record]:
        key, _, patient = record.patient.partition("/")
        name = record.name.removeprefix(f"{key}/")
        return self.sources[key], replace(record, name=name, patient=patient)
