"""One table for a cohort, which a later run carries on without losing or doubling a row.

The table is its own record of what is done. A row that cannot go straight into it, because it takes
the place of another or the table is Parquet, waits in a journal beside it until the run ends.
"""

import glob
import json
import os
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ecgzoo.cohort.entries import Entry, checksum
from ecgzoo.cohort.line_file import LineFile
from ecgzoo.cohort.rows import Layout, Row, file_cell
from ecgzoo.cohort.table_formats import FORMATS, not_this_table
from ecgzoo.errors import EcgzooError

JOURNAL = ".partial"
# The workers of a run that was killed hold its lock for a moment longer.
SECONDS_FOR_THE_LOCK = 5

INDEX = """CREATE TABLE rows (
    path TEXT PRIMARY KEY,
    checksum TEXT,  -- of a recording that was read; NULL if it failed, or is yet to be read
    in_table DEFAULT 0,
    in_journal,  -- the row's place there
    listed DEFAULT 0  -- whether this run's sources have named it yet
) WITHOUT ROWID"""


class Table:
    """An open table; see `open_table`.

    Attributes:
        counts: Of this run's recordings, how many were `read`, `failed`, `kept` from an earlier
            run, and `changed` since that run.
    """

    def __init__(self, path: Path, layout: Layout, index: sqlite3.Connection) -> None:
        self.path, self.counts = path, Counter[str]()
        self._format = FORMATS[path.suffix.lower()](path, layout)
        heading = json.dumps([*layout.columns, layout.embedding_size])
        self._journal = LineFile(path.with_name(path.name + JOURNAL), heading)
        self._index, self._settings = index, layout.settings
        index.execute(INDEX)
        for row in self._format.keys():  # noqa: SIM118 (it is no dict)
            self._note(row, "in_table", 1)
        if self._journal.has_other_heading():
            raise not_this_table(self._journal.path)
        for place, line in self._journal.lines():
            with suppress(json.JSONDecodeError):  # Torn by a power cut: it will be read again.
                self._note(json.loads(line), "in_journal", place)

    def to_read(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """Those that have no row, failed before or have changed since, each of them once."""
        for entry in entries:
            path = _key(file_cell(entry))
            known, listed = self._find("checksum, listed", path) or (None, False)
            self._set(path, listed=1)
            if listed:
                continue
            # A recording that has been moved away keeps its row.
            if known and checksum(entry) in (known, None):
                self.counts["kept"] += 1
                continue
            self.counts["changed"] += bool(known)
            yield entry

    def add(self, row: Row) -> None:
        """Store a row. Once this returns, it outlasts the process."""
        self.counts["failed" if row.get("error") else "read"] += 1
        with _writing(self.path):
            path = _key(row["file"])
            if any(self._find("in_table, in_journal", path) or ()) or not self._format.add(row):
                self._set(path, in_journal=self._journal.add(json.dumps(row)))
            else:
                self._set(path, in_table=1)

    def finish(self) -> None:
        """Move the journal's rows into the table. Doing so twice, after a kill, is harmless."""
        if not self._journal.path.exists() and self.path.exists():
            return
        waiting = "SELECT in_journal FROM rows WHERE in_journal AND NOT in_table ORDER BY 1"
        new = (self._waiting(place) for (place,) in self._index.execute(waiting))
        with _writing(self.path):
            self._journal.close()
            self._format.rewrite(self._renewal, new)
            self._journal.path.unlink(missing_ok=True)

    def close(self) -> None:
        """Flush both files to the disk."""
        with _writing(self.path):
            self._format.close()
            self._journal.close()

    def _note(self, row: Row, column: str, value: int) -> None:
        # A row that failed is read again whatever its settings, which may be the very mend.
        if not row.get("error") and row["settings"] != self._settings:
            raise EcgzooError(
                f"{self.path}: was begun with other models or options ({row['settings']}, and now "
                f"{self._settings}); repeat those, name another --table, or delete this one"
            )
        known = None if row.get("error") else row["checksum"]
        self._set(_key(row["file"] or ""), checksum=known, **{column: value})

    def _renewal(self, file: str) -> Row | None:
        (place,) = self._find("in_journal", _key(file)) or (None,)
        return self._waiting(place) if place else None

    def _waiting(self, place: int) -> Row:
        row: Row = json.loads(self._journal.line_at(place))
        return row

    def _find(self, columns: str, path: str) -> tuple | None:
        found = self._index.execute(f"SELECT {columns} FROM rows WHERE path = ?", (path,))
        return next(found, None)

    def _set(self, path: str, **cells: object) -> None:
        self._index.execute("INSERT OR IGNORE INTO rows (path) VALUES (?)", (path,))
        changes = ", ".join(f"{name} = ?" for name in cells)
        self._index.execute(f"UPDATE rows SET {changes} WHERE path = ?", (*cells.values(), path))


@contextmanager
def open_table(path: Path, layout: Layout) -> Iterator[Table]:
    """The table at `path`, new or begun before, which is complete once the block ends normally.

    Any other file at that path is refused, and left as it is.
    """
    check_table_name(path)
    with ExitStack() as stack:
        with _writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(path))
            for scratch in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial"):
                scratch.unlink()  # Left by a run that was killed while it rewrote the table.
        # With no name, SQLite keeps a small cache in memory and the rest in a temporary file.
        index = stack.enter_context(closing(sqlite3.connect("")))
        try:
            table = stack.enter_context(closing(Table(path, layout, index)))
            yield table
            table.finish()
        except sqlite3.OperationalError as error:
            raise EcgzooError(
                f"no room for temporary files ({error}); set TMPDIR to a folder that has some, "
                "and run the same command to carry on"
            ) from error


def check_table_name(path: Path) -> None:
    """Refuse a path that cannot be a table's."""
    if path.suffix.lower() not in FORMATS or path.is_dir():
        raise EcgzooError(f"{path}: give --table a file that ends in {' or '.join(FORMATS)}")


def is_part_of(table: Path, file: Path) -> bool:
    """Whether `file` is the table or its journal, which may lie among the recordings."""
    named_so = file.name in (table.name, table.name + JOURNAL)
    return named_so and file.parent.resolve() == table.parent.resolve()


def _key(file: str) -> str:
    """The same for `a.hea`, `./a.hea` and its absolute path."""
    return os.path.abspath(file).encode(errors="backslashreplace").decode()  # noqa: PTH100


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = path.with_name(f".{path.name}.lock")
    try:
        held = FileLock(lock).acquire(timeout=SECONDS_FOR_THE_LOCK)
    except Timeout as error:
        raise EcgzooError(
            f"{path}: another run is writing it; wait for that, or name another --table"
        ) from error
    with held:
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EcgzooError(
            f"{path}: {error.strerror or error}; mend that, and run the same command to carry on"
        ) from error
