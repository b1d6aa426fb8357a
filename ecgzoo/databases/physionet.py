"""What the databases from PhysioNet have in common."""

from abc import abstractmethod
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Catalogue, Database, Need, Part, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.errors import EcgzooError
from ecgzoo.io.failures import naming
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.io.wfdb.header import Header, read_header
from ecgzoo.io.wfdb.record import read_wfdb
from ecgzoo.recording import Recording

Choice = TypeVar("Choice")


class PhysioNetDatabase(Database):
    """Records in WFDB's format, each listing its header first and any annotations last.

    Args:
        root: A local copy. None looks under ECGZOO_DATA, and then downloads.
    """

    source: Source

    def __init__(self, root: str | Path | None = None) -> None:
        self.root = root

    @abstractmethod
    def survey(self, copy: LocalCopy) -> Catalogue:
        """List the records of a copy.

        Args:
            copy: The database's folder, whose `records` finds or fetches files.

        Returns:
            The records that the copy has, once it has fetched what it may.
        """

    def catalogue(self, need: Need) -> Catalogue:
        return self.survey(self.source.find(self.root))

    def download(self) -> list[Path]:
        """Complete the copy at `root` or under ECGZOO_DATA, or make one. Returns its folder."""
        copy = self.source.claim(self.root)
        self.survey(copy)
        return [copy.folder]

    def read(self, record: Record) -> Recording:
        return read_wfdb(record.files[0].with_suffix(""))

    def annotations(self, record: Record) -> Annotations:
        if "beats" not in self.offers:
            return super().annotations(record)
        return read_annotations(record.files[-1])


def header_of(path: Path) -> Header:
    """A WFDB header, with errors that name its file."""
    with naming(path):
        return read_header(path)


def header_comments(path: Path) -> list[str]:
    """The comments of a whole header, which the readers of signals leave unread."""
    header_of(path)
    lines = [line.strip() for line in path.read_text("latin-1").splitlines()]
    return [line.lstrip("# ") for line in lines if line.startswith("#")]


def part_by_position(position: int) -> Part:
    """A split that partial copies agree on: every fifth record tests, one in ten validates."""
    if position % 5 == 4:
        return "test"
    return "val" if position % 10 == 2 else "train"


def checked(option: str, value: Any, choices: Collection[Choice]) -> Choice:
    """The one of `choices` that `value` spells, in any case.

    Args:
        option: The key under `data.`, for the error message.
        value: What the user gave.
        choices: The values that are allowed.
    """
    for choice in choices:
        if str(choice).casefold() == str(value).casefold():
            return choice
    raise EcgzooError(f"data.{option}={value} is unknown; choose {', '.join(map(str, choices))}")
