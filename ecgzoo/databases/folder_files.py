"""Which recording of a folder each row of its table means."""

import filecmp
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ecgzoo.databases.base import Record
from ecgzoo.databases.folder_table import Row, Table, without_padding
from ecgzoo.databases.problems import Problem
from ecgzoo.errors import EcgzooError
from ecgzoo.io.files import main_file, may_hold_many, recording_files, recording_name, split_name
from ecgzoo.io.last_opened import LastOpened

NOT_IN_FOLDER = (
    "is not in the folder; check data.root and data.files, or leave such rows out with "
    "data.skip_missing=true"
)


class Place(NamedTuple):
    """A file, and which of its recordings if it has several."""

    path: Path
    index: int | None = None  # type: ignore[assignment]

    def name(self, root: Path) -> str:
        """From `root`, as in `ward/stack.npy[17]`."""
        path = self.path.relative_to(root) if self.path.is_relative_to(root) else self.path
        return recording_name(path.as_posix(), self.index)


def place_of(record: Record) -> Place:
    """Where a record of a folder is."""
    path = record.files[0]
    file, _, index = record.name.rpartition("[")
    indexed = file.endswith(path.name) and not record.name.endswith(path.name)
    return Place(path, int(index.removesuffix("]")) if indexed else None)


class Finder:
    """Looks up recordings by the names that a table gives them.

    Args:
        root: The folder of recordings.
        found: The files in it.
        files: Opens those that hold several recordings.
    """

    def __init__(self, root: Path, found: Sequence[Path], files: LastOpened) -> None:
        self.root, self.found, self.files = root, found, files
        self._counts: dict[Path, int] = {}
        # From the surest way to name a file to the loosest. The first that fits counts.
        self._by_spelling: list[dict[str, list[Path]]] = [defaultdict(list) for _ in range(4)]
        for path in found:
            spellings = _spellings(Place(path).name(root))
            for paths_by, names in zip(self._by_spelling, spellings, strict=True):
                for name in names:
                    paths_by[name].append(path)

    def names_recording(self, cell: str) -> bool:
        """Whether a cell of a table names one file that was found in the folder."""
        name = re.sub(r"\[\d+\]$", "", cell.replace("\\", "/").removeprefix("./"))
        name = re.sub(r"\.(dat|mat)$", "", name.removeprefix(f"{self.root.as_posix()}/"))
        return len(self._named(name)) == 1

    def all_places(self) -> Iterator[Place | None]:
        """Every recording in the folder."""
        for path in self.found:
            count = self._count(path)
            yield from (Place(path, index if count > 1 else None) for index in range(count or 1))

    def count_others(self, places: Sequence[Place]) -> int:
        """How many of the folder's recordings are not among `places`. An unlisted file is one."""
        listed = {place.path for place in places}
        held = sum(self._count(path) or 1 for path in listed)
        return len(set(self.found) - listed) + held - len(places)

    def places_of(self, table: Table, skip_missing: bool = False) -> list[Place | None]:
        """Each row's recording, or None where there is none.

        Args:
            table: It gains a problem for each such row.
            skip_missing: Whether it gains only a note for the rows whose file is not there.
        """
        places: list[Place | None] = []
        lines: dict[Place, int] = {}
        missing = 0
        for row in table.rows:
            place = None
            try:
                place = self._place(row)
                line = lines.setdefault(Place(place.path.resolve(), place.index), row.line)
                if line != row.line:
                    place = None
                    raise EcgzooError(f"is also on line {line}")
            except EcgzooError as problem:
                if str(problem) == NOT_IN_FOLDER and (skip_missing or row.part == "unused"):
                    missing += row.part != "unused"
                elif row.file:
                    table.problems.append(Problem(row.line, f"{row.file!r} {problem}"))
            places.append(place)
        if missing:
            count = f"{missing:,} of the {len(places):,} rows"
            table.notes.append(f"{count} name no file of the folder, so are unused.")
        return places

    def _named(self, name: str) -> list[Path]:
        from_root, ending, number, folder = self._by_spelling
        digits = without_padding(name)
        found = from_root.get(name) or ending.get(name) or number.get(digits) or folder.get(name)
        # A cart's export often has its printout beside it, under the same name.
        found = [path for path in found or [] if path.suffix.lower() != ".pdf"] or found
        if found and all(_are_copies(found[0], other) for other in found[1:]):
            return found[:1]  # An archive that was unpacked twice leaves no doubt.
        return found or []

    def _place(self, row: Row) -> Place:
        name, matches, index = row.file.replace("\\", "/"), [], None
        with suppress(OSError, ValueError):  # no file can have that name
            path, index = split_name(Path(os.path.normpath(self.root / name)))
            path = main_file(path)
            bare = name if index is None else name.rpartition("[")[0]
            matches = [path] if path.is_file() else self._named(bare.removeprefix("./"))
        if not matches:
            raise EcgzooError(NOT_IN_FOLDER)
        if len(matches) > 1:
            first, second = (Place(path).name(self.root) for path in matches[:2])
            raise EcgzooError(f"fits several files, as {first!r} and {second!r}; give its path")
        count = self._count(matches[0])
        if count < 2 and (not index or not count):
            return Place(matches[0])
        if index is None and re.fullmatch(r"[0-9]{1,12}(\.0)?", row.index):
            index = int(float(row.index))
        if index is None or index >= count:
            raise EcgzooError(
                f"holds {count:,} recordings; give one from 0 to {count - 1} in a column `index`"
            )
        return Place(matches[0], index)

    def _count(self, path: Path) -> int:
        """Count a file's recordings. One that cannot be opened has 0, and reading it says why."""
        if path not in self._counts:
            self._counts[path] = 0
            with suppress(EcgzooError):
                self._counts[path] = len(self.files.open(path)) if may_hold_many(path) else 1
        return self._counts[path]


def _are_copies(first: Path, second: Path) -> bool:
    try:
        pairs = zip(recording_files(first), recording_files(second), strict=True)
        return all(filecmp.cmp(one, other, shallow=False) for one, other in pairs)
    except (OSError, ValueError):
        return False


def _spellings(path: str) -> tuple[set[str], ...]:
    """A file's path from the root, the ends of that path, its number, and its folder's name."""
    path = unicodedata.normalize("NFC", path)
    bare = re.sub(r"\.\w+(\.gz)?$", "", path)
    starts = [slash.end() for slash in re.finditer("/", path)]
    endings = {name[start:] for name in (path, bare) for start in starts}
    *folders, stem = bare.split("/")
    return {path, bare}, endings, {without_padding(stem)}, set(folders[-1:])
