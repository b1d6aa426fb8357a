"""Which recording of a folder each row of its table means, and reading those that share a file."""

import os
import re
import unicodedata
import weakref
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ecgzoo.databases.base import Record
from ecgzoo.databases.folder_table import Row, Table
from ecgzoo.errors import EcgzooError
from ecgzoo.io.files import main_file, may_hold_many, recording_name, split_name
from ecgzoo.io.options import Options
from ecgzoo.io.reading import RecordingFile, read_with
from ecgzoo.recording import Recording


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


class LastOpened:
    """Keeps the last file of many recordings open, since opening it may mean unpacking it."""

    def __init__(self) -> None:
        self._held: tuple[object, RecordingFile, Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return LastOpened, ()

    def read(self, place: Place, options: Options) -> Recording:
        """The recording at `place`, whole."""
        if place.index is None:
            return read_with(place.path, options)
        return self.open(place.path).read(options, place.index)

    def open(self, path: Path) -> RecordingFile:
        """Valid until another file is opened."""
        key = (path, os.getpid(), path.is_file() and path.stat().st_mtime_ns)
        if not self._held or self._held[0] != key:
            self.close()
            file = RecordingFile(path)
            self._held = key, file, weakref.finalize(self, _close, file, os.getpid())
        return self._held[1]

    def close(self) -> None:
        """Close the file, if one is open."""
        if self._held:
            self._held[2]()
        self._held = None


def _close(file: RecordingFile, owner: int) -> None:
    if os.getpid() == owner:  # a forked worker must leave its parent's unpacked copy alone
        file.close()


class Finder:
    """Looks up recordings among the files `found` in the folder `root`."""

    def __init__(self, root: Path, found: Sequence[Path], files: LastOpened) -> None:
        self.root, self.found, self.files = root, found, files
        self._counts: dict[Path, int] = {}
        self._by_name = defaultdict(list)
        for path in found:
            name = unicodedata.normalize("NFC", Place(path).name(root))
            for spelling in {name, re.sub(r"\.\w+(\.gz)?$", "", name)}:
                self._by_name[spelling].append(path)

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

    def places_of(self, table: Table) -> list[Place | None]:
        """Each row's recording; None, with a problem added to the table, where there is none."""
        places: list[Place | None] = []
        lines: dict[Place, int] = {}
        for row in table.rows:
            try:
                place = self._place(row)
                line = lines.setdefault(Place(place.path.resolve(), place.index), row.line)
                if line != row.line:
                    raise EcgzooError(f"is also on line {line}")
                places.append(place)
            except EcgzooError as problem:
                table.problems.extend([(row.line, f"{row.file!r} {problem}")] * bool(row.file))
                places.append(None)
        return places

    def _place(self, row: Row) -> Place:
        name, matches, index = row.file.replace("\\", "/"), [], None
        with suppress(OSError, ValueError):  # no file can have that name
            path, index = split_name(Path(os.path.normpath(self.root / name)))
            path = main_file(path)
            bare = name if index is None else name.rpartition("[")[0]
            matches = [path] if path.is_file() else self._by_name[bare]
        if len(matches) != 1:
            raise EcgzooError("fits several files" if matches else "is not in the folder")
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
        """0 for a file that cannot be opened, which reading it will report."""
        if path not in self._counts:
            self._counts[path] = 0
            with suppress(EcgzooError):
                self._counts[path] = len(self.files.open(path)) if may_hold_many(path) else 1
        return self._counts[path]
