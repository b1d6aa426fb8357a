"""One table for a cohort, which a later run carries on without losing or doubling a row.

The table is its own record of what is done, so it can be copied or edited by itself. A row that
cannot go straight into it, because it takes the place of another or the table is Parquet, waits in
a journal beside it until the run ends.
"""

import glob
import json
import os
import sqlite3
import stat
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.identity import key_of, snapshot
from ecgzoo.cohort.line_file import LineFile
from ecgzoo.cohort.row_index import RowIndex, Stored
from ecgzoo.cohort.rows import LABEL_PREFIXES, Layout, Row
from ecgzoo.cohort.table_formats import FORMATS, not_this_table
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording

JOURNAL_SUFFIX = ".partial"
LOCK_TIMEOUT_SECONDS = 5  # The workers of a run that was killed hold its lock a moment longer.


class Table:
    """An open table; see `open_table`.

    Attributes:
        counts: Of this run's recordings, how many were `read`, `failed`, `kept` from an earlier
            run, and `changed` since that run.
        from_other_versions: How many of the rows that were there are from other weights or another
            version of ecgzoo.
    """

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self._layout = path, layout
        self.counts = Counter[str]()
        self._load()
        lacks_columns = self._format.found and self._format.found != self._format.columns
        if lacks_columns or self._journal.path.exists():
            self._rewrite()
            self._load()

    def to_read(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """Yield the entries that have no row, failed before or have changed, with their `key`."""
        for number, entry in enumerate(entries):
            if number == 0:
                self._locate_rows_without_path(entry)
            key = key_of(entry.source, entry.index)
            times = self._index.note_listed(entry, key)
            if times > 1:
                if not isinstance(entry.source, Recording):
                    continue
                key = f"{key}-{times}"  # Each member of a list has its row, even an equal one.
                self._index.note_listed(entry, key)
            if self._is_done(entry, key):
                self.counts["kept"] += 1
            else:
                yield entry._replace(key=key)

    def add(self, row: Row) -> None:
        """Store a row. Once this returns, it outlasts the process."""
        self.counts["failed" if row.get("error") else "read"] += 1
        with _writing(self.path):
            if not self._index.find(row["path"]) and self._format.add(row):
                self._index.note_in_table(row)
            else:
                self._index.note_in_journal(row, self._journal.add(json.dumps(row)))

    def finish(self) -> None:
        """Bring the table up to date, once all recordings have been listed and read."""
        self._index.remove_superseded()
        if self._journal.path.exists() or self._index.has_changes() or not self.path.exists():
            self._rewrite()

    def close(self) -> None:
        """Flush both files to the disk."""
        with _writing(self.path), closing(self._index):
            self._format.close()
            self._journal.close()

    def _load(self) -> None:
        layout, self._index = self._layout, RowIndex()
        self.from_other_versions = 0
        heading = json.dumps([*layout.columns, layout.embedding_size])
        mode = stat.S_IMODE(self.path.stat().st_mode) if self.path.exists() else 0o666
        self._journal = LineFile(_journal_of(self.path), heading, mode | stat.S_IWUSR)
        columns = layout.columns | self._labels_only_in_journal()
        self._format = FORMATS[self.path.suffix.lower()](self.path, layout, columns)
        for row in self._format.stored_keys():
            self._check_settings(row)
            self._index.note_in_table(row)
        for place, line in self._journal.lines(is_whole=lambda _: True):
            with suppress(json.JSONDecodeError):  # Torn by a power cut: it will be read again.
                row = json.loads(line)
                self._check_settings(row)
                self._index.note_in_journal(row, place)

    def _labels_only_in_journal(self) -> dict[str, type]:
        """The columns of a run that was stopped before an upgrade took some labels away."""
        heading = self._journal.found_heading()
        if heading is None:
            return {}
        try:
            *names, embedding_size = json.loads(heading)
        except (ValueError, TypeError) as error:
            raise not_this_table(self._journal.path) from error
        if names[:1] != ["file"] or embedding_size != self._layout.embedding_size:
            raise not_this_table(self._journal.path)
        return {name: float for name in names if name not in self._layout.columns}

    def _check_settings(self, row: Row) -> None:
        settings, cell = self._layout.settings, row["settings"] or ""
        # A row that failed is read again whatever its settings, which may be the very mend.
        if row.get("error") or cell == settings.cell:
            return
        if not settings.accepts(cell):
            raise EcgzooError(
                f"{self.path}: was begun with other models or options ({cell}, and now "
                f"{settings.cell}); repeat those, name another --table, or delete this one"
            )
        self.from_other_versions += 1

    def _locate_rows_without_path(self, first: Entry) -> None:
        folders = [Path.cwd(), self.path.absolute().parent]
        if isinstance(first.source, Path):
            folders += first.source.absolute().parents
        self._index.locate_rows_without_path(folders)
        # A row in the journal can only take the place of one whose path is in the table.
        if self._index.has_changes():
            self._rewrite()
            self._load()

    def _is_done(self, entry: Entry, key: str) -> bool:
        row = self._index.find(key)
        if row is None:
            return self._index.follow_move(entry, key)
        if row.failed or row.checksum is None:
            return False
        # A recording that has been taken away keeps its row.
        if snapshot(entry.source).checksum in (row.checksum, None):
            return True
        self.counts["changed"] += 1
        return False

    def _rewrite(self) -> None:
        """Move the journal's rows into the table. Doing so twice, after a kill, is harmless."""
        # A new row replaces all that ecgzoo wrote, and leaves the user's own columns alone.
        ours = [name for name in self._format.columns if name.startswith(LABEL_PREFIXES)]
        blank = dict.fromkeys([*ours, *self._layout.columns])

        def changes(row: Stored) -> Row | None:
            if row.removed:
                return None
            cells = {}
            if row.journal_place:
                cells = blank | json.loads(self._journal.line_at(row.journal_place))
            return cells | {"path": row.key, "file": row.file} if row.relocated else cells

        new = filter(None, map(changes, self._index.only_in_journal()))
        with _writing(self.path):
            self._journal.close()
            self._format.rewrite(lambda number: changes(self._index.at(number)), new)
            self._journal.path.unlink(missing_ok=True)
        self._index.close()


@contextmanager
def open_table(path: Path, layout: Layout) -> Iterator[Table]:
    """The table at `path`, new or begun before, which is complete once the block ends normally.

    Any other file at that path is refused, and left as it is.
    """
    check_table_name(path)
    target = Path(os.path.realpath(path))  # Two links to one table must share its lock.
    with ExitStack() as stack:
        with _writing(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(target))
            pattern = f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.partial"
            for scratch in target.parent.glob(pattern):
                scratch.unlink()  # Left by a run that was killed while it rewrote the table.
        try:
            table = stack.enter_context(closing(Table(path, layout)))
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


def own_files(table: Path) -> set[Path]:
    """The table and its journal, which may lie among the recordings, through no linked folder."""
    files = (table, Path(os.path.realpath(table)), _journal_of(table))
    return {Path(os.path.realpath(file.parent), file.name) for file in files}


def _journal_of(table: Path) -> Path:
    """The journal's path: beside a link's target, unless version 0.2.0 left one by the link."""
    beside_link = table.with_name(table.name + JOURNAL_SUFFIX)
    return beside_link if beside_link.exists() else Path(os.path.realpath(table) + JOURNAL_SUFFIX)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = path.with_name(f".{path.name}.lock")
    try:
        held = FileLock(lock).acquire(timeout=LOCK_TIMEOUT_SECONDS)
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
