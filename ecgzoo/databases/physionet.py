"""Find a copy of a PhysioNet database, and download the files that one of ours lacks."""

import os
from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from ecgzoo.annotations import Annotations
from ecgzoo.console import warn
from ecgzoo.databases.base import Catalogue, Database, Need, Part, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.folders import data_folder
from ecgzoo.leads import canonical_lead
from ecgzoo.recording import Recording

Choice = TypeVar("Choice")

MARKER = ".ecgzoo-download"


@dataclass(frozen=True)
class Source:
    """A database as PhysioNet names it. A file that matches one of `landmarks` shows a copy."""

    slug: str
    version: str
    landmarks: tuple[str, ...]

    def find(self, root: str | Path | None) -> "Copy":
        """The copy at `root`, else the one under ECGZOO_DATA, else the place to download one to."""
        if root is None:
            if folder := self._search(_absolute(data_folder())):
                return Copy(self, folder, ours=(folder / MARKER).exists())
            return self.claim(None)
        if folder := self._search(_absolute(root)):
            return Copy(self, folder, ours=(folder / MARKER).exists())
        cause = f"holds no {self.landmarks[0]}" if _absolute(root).is_dir() else "is not a folder"
        raise EcgzooError(
            f"{root} {cause}; point data.root at an unzipped copy of {self.slug} {self.version}, "
            "or leave it out to download one"
        )

    def claim(self, root: str | Path | None) -> "Copy":
        """Like `find`, but whatever the copy lacks is to be downloaded, whoever made it."""
        top = _absolute(data_folder() if root is None else root)
        return Copy(self, self._search(top) or top / self.slug / self.version, ours=True)

    def _search(self, top: Path) -> Path | None:
        wget = ("physionet.org", "files", self.slug, self.version)
        below = ["/".join(wget[level:]) for level in (2, 3, 1, 0)]
        unzipped = [f"*-{self.version}", self.slug, f"*/*-{self.version}"]
        for folder in (top, *(found for way in below + unzipped for found in _glob(top, way))):
            if any(_glob(folder, landmark) for landmark in self.landmarks):
                return folder
        # A download that stopped before its first landmark.
        return next((path.parent for path in _glob(top, f"{below[0]}/{MARKER}")), None)


@dataclass(frozen=True)
class Copy:
    """A database's folder. Only one that is `ours` ever touches the network."""

    source: Source
    folder: Path
    ours: bool

    def fetch(self, paths: Collection[str]) -> None:
        """Download those of `paths` that are absent, if the copy is ours."""

    def present(self, paths: Iterable[str]) -> set[str]:
        """Those of `paths` that exist, at one listing a folder: PTB-XL has 87,000 files."""
        listings: dict[str, set[str]] = {}
        found = set()
        for path in paths:
            parent, _, name = path.rpartition("/")
            if parent not in listings:
                listings[parent] = {file.name for file in _entries(self.folder / parent)}
            if name in listings[parent]:
                found.add(path)
        return found

    def records(self, names: Sequence[str], endings: Sequence[str]) -> dict[str, tuple[Path, ...]]:
        """The files of those records of `names` that have one with each of `endings`."""
        wanted = {name: [f"{name}.{ending}" for ending in endings] for name in names}
        paths = [path for files in wanted.values() for path in files]
        self.fetch(paths)
        present = self.present(paths)
        whole = [name for name, files in wanted.items() if present.issuperset(files)]
        begun = [files for files in wanted.values() if not present.isdisjoint(files)]
        if lacking := [path for files in begun for path in files if path not in present]:
            more = f" and {len(lacking) - 5:,} more" if len(lacking) > 5 else ""
            warn(f"{self.folder} lacks {', '.join(lacking[:5])}{more}; those records are left out")
        if not whole:
            raise EcgzooError(
                f"{self.folder} holds none of the records needed, such as {', '.join(paths[:3])}; "
                "add them, or complete the copy with `ecgzoo download`"
            )
        return {name: tuple(self.folder / path for path in wanted[name]) for name in whole}


class PhysioNetDatabase(Database):
    """Records in WFDB's format, each listing its header first and any annotations last."""

    source: Source

    def __init__(self, root: str | Path | None = None) -> None:
        self.root = root

    @abstractmethod
    def survey(self, copy: Copy) -> Catalogue:
        """The records that `copy` has, once it has fetched what it may."""

    def catalogue(self, need: Need) -> Catalogue:
        return self.survey(self.source.find(self.root))

    def download(self) -> list[Path]:
        """Complete the copy at `root` or under ECGZOO_DATA, or make one. Returns its folder."""
        copy = self.source.claim(self.root)
        self.survey(copy)
        return [copy.folder]

    def read(self, record: Record) -> Recording:
        from ecgzoo.io.wfdb_record import read_wfdb

        return read_wfdb(record.files[0].with_suffix(""))

    def annotations(self, record: Record) -> Annotations:
        from ecgzoo.io.wfdb_annotations import read_annotations

        if "beats" not in self.offers:
            return super().annotations(record)
        return read_annotations(record.files[-1])


@dataclass(frozen=True)
class Header:
    """What a catalogue needs of a WFDB header."""

    samples: int
    leads: tuple[str, ...]
    comments: tuple[str, ...]


def read_header(path: Path) -> Header:
    try:
        lines = [line.strip() for line in path.read_text("latin-1").splitlines() if line.strip()]
        record, *signals = [line.split() for line in lines if not line.startswith("#")]
        if len(signals) < int(record[1]):
            raise ValueError("cut off")
        return Header(
            int(record[3]),
            tuple(canonical_lead(fields[-1]) for fields in signals),
            tuple(line.lstrip("# ") for line in lines if line.startswith("#")),
        )
    except (OSError, ValueError, IndexError) as error:
        raise EcgzooError(f"{path}: damaged or unreadable WFDB header; fetch it again") from error


def part_by_position(position: int) -> Part:
    """A split that partial copies agree on: every fifth record tests, one in ten validates."""
    return "test" if position % 5 == 4 else "val" if position % 10 == 2 else "train"


def checked(option: str, value: Any, choices: Collection[Choice] | Mapping[Choice, Any]) -> Choice:
    """The one of `choices` that `value` spells, in any case."""
    for choice in choices:
        if str(choice).casefold() == str(value).casefold():
            return choice
    raise EcgzooError(f"data.{option}={value} is unknown; choose {', '.join(map(str, choices))}")


def _absolute(path: str | Path) -> Path:
    return Path(str(path)).expanduser().absolute()


def _glob(folder: Path, pattern: str) -> list[Path]:
    try:
        return sorted(folder.glob(pattern))
    except OSError:
        return []


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return [entry for entry in entries if entry.is_file()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise EcgzooError(f"{folder}: cannot be listed ({error.strerror})") from error
