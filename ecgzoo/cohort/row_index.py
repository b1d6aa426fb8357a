"""Which row of a table belongs to which recording, kept on disk so that memory stays flat.

A row belongs to the recording at its `path`. If nothing is there any more, or the row is from
version 0.2.0 and has no path, it belongs to a recording with the same name and checksum.
"""

import os
import re
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.identity import file_key, is_gone, key_of, snapshot, with_rate_and_leads
from ecgzoo.cohort.rows import Row, file_cell
from ecgzoo.console import printable
from ecgzoo.io.files import split_name

ROWS_TO_TELL_THE_FOLDER = 32  # our choice; each costs a checksum for each folder that is tried

SCHEMA = """
CREATE TABLE rows (
    id INTEGER PRIMARY KEY,
    number INTEGER UNIQUE,  -- in the table, from 1; NULL for a row that is only in the journal
    journal_place INTEGER,  -- in bytes
    key TEXT,  -- the cell `path`
    file_key TEXT,
    file TEXT,  -- the cell `file`
    spelling TEXT,  -- that, as an absolute path from the working folder
    name TEXT,  -- that, without its folder and extension
    checksum TEXT,
    failed INTEGER,
    may_have_moved INTEGER DEFAULT 1,
    relocated INTEGER DEFAULT 0,  -- whether `key` and `file` are newer than the table's
    removed INTEGER DEFAULT 0
);
CREATE INDEX by_key ON rows (key);
CREATE INDEX by_spelling ON rows (spelling);
CREATE INDEX by_content ON rows (name, checksum, may_have_moved);
CREATE TABLE listed (  -- what this run's sources have named so far
    key TEXT PRIMARY KEY,
    file_key TEXT,
    spelling TEXT,
    with_rest_of_file INTEGER,
    times INTEGER DEFAULT 1
) WITHOUT ROWID;
CREATE INDEX listed_by_file ON listed (file_key);
CREATE INDEX listed_by_spelling ON listed (spelling);
"""


class Stored(NamedTuple):
    """What the index has about a row; `SCHEMA` describes each field."""

    id: int
    journal_place: int | None
    key: str | None
    file: str
    checksum: str | None
    failed: bool
    relocated: bool
    removed: bool


class RowIndex:
    """The rows of one table and its journal, for as long as one run lasts."""

    def __init__(self) -> None:
        # With no name, SQLite keeps a small cache in memory and the rest in a temporary file.
        self._database = sqlite3.connect("")
        self._database.executescript(SCHEMA)
        self._execute = self._database.execute
        self._rows_in_table = 0

    def close(self) -> None:
        """Delete the temporary file."""
        self._database.close()

    def note_in_table(self, row: Row) -> None:
        """Take note of the table's next row."""
        self._rows_in_table += 1
        self._update(self._new_id(), number=self._rows_in_table, **_described(row))

    def note_in_journal(self, row: Row, place: int) -> None:
        """Take note of a row that is new, or that takes the place of the recording's others."""
        cells = _described(row)
        column = "key" if cells["key"] else "spelling"  # as version 0.2.0 told its rows apart
        earlier = [each.id for each in self._where(f"{column} = ? ORDER BY id", cells[column])]
        self._update(earlier[0] if earlier else self._new_id(), journal_place=place, **cells)
        for double in earlier[1:]:
            self._update(double, removed=1)

    def note_listed(self, entry: Entry, key: str) -> int:
        """Take note that the run names a recording, and return how often it has done so."""
        self._execute(
            "INSERT INTO listed VALUES (?, ?, ?, ?, 1) ON CONFLICT (key) DO UPDATE "
            "SET times = times + 1",
            (key, file_key(key), _spelling(file_cell(entry)), entry.with_rest_of_file),
        )
        (times,) = self._execute("SELECT times FROM listed WHERE key = ?", (key,)).fetchone()
        return int(times)

    def find(self, key: str) -> Stored | None:
        """The row whose `path` is `key`."""
        return next(self._where("key = ? ORDER BY id", key), None)

    def at(self, number: int) -> Stored:
        """The table's row of that number."""
        return next(self._where("number = ?", number))

    def only_in_journal(self) -> Iterator[Stored]:
        """The rows that the table is yet to gain, in order."""
        return self._where("number IS NULL AND NOT removed ORDER BY id")

    def has_changes(self) -> bool:
        """Whether any of the table's rows is to be relocated or removed."""
        return next(self._where("relocated OR removed"), None) is not None

    def follow_move(self, entry: Entry, key: str) -> bool:
        """Give `entry` the row that it had in another place, and say whether there was one."""
        cell = file_cell(entry)
        # This look spares a first run the checksum of every file.
        if not self._execute("SELECT 1 FROM rows WHERE name = ?", (_name(cell),)).fetchone():
            return False
        content = (snapshot(entry.source).checksum, _name(cell))
        alike = "checksum = ? AND name = ? AND may_have_moved = 1 ORDER BY id"
        while True:
            row = next(self._where(alike, *content), None)
            if row is None:
                return False
            self._update(row.id, may_have_moved=0)
            if not row.failed and (row.key is None or is_gone(row.key)):
                self._relocate(row, key, cell if row.key else row.file)
                return True

    def locate_rows_without_path(self, folders: Sequence[Path]) -> None:
        """Give rows of version 0.2.0 their paths, if they were written in one of `folders`.

        Another site may have files of the same names. So a folder counts only if at least half of
        the files that a sample of the rows names there have those rows' checksums.
        """
        limit = ROWS_TO_TELL_THE_FOLDER
        sample = list(self._where("key IS NULL AND NOT failed LIMIT ?", limit))
        for folder in folders:
            sums = [snapshot(split_name(folder / row.file)[0]).checksum for row in sample]
            same = sum(now == row.checksum for now, row in zip(sums, sample, strict=True) if now)
            if same and 2 * same >= len(sample) - sums.count(None):
                for row in self._where("+key IS NULL ORDER BY id"):
                    key = key_of(*split_name(folder / row.file))
                    if not is_gone(key):
                        self._relocate(row, key, row.file)
                return

    def remove_superseded(self) -> None:
        """Remove the rows that this run did not name, and whose place others have taken."""
        unnamed = "NOT EXISTS (SELECT 1 FROM listed WHERE listed.key = rows.key)"
        # A file that was read has no error of its own, and no other recordings than it has now.
        self._execute(
            f"""UPDATE rows SET removed = 1 WHERE {unnamed} AND file_key IN (
                SELECT listed.file_key FROM listed JOIN rows AS read USING (key)
                WHERE NOT read.failed AND listed.with_rest_of_file
            )"""
        )
        for row in self._where(f"failed AND {unnamed}"):
            if self._is_error_superseded(row):
                self._update(row.id, removed=1)

    def _is_error_superseded(self, row: Stored) -> bool:
        def is_listed(condition: str, *values: str) -> bool:
            query = f"SELECT 1 FROM listed WHERE {condition}"
            return self._execute(query, values).fetchone() is not None

        if (row.key is None or is_gone(row.key)) and is_listed("spelling = ?", _spelling(row.file)):
            return True
        if row.key is None:
            spelling = _spelling(row.file)
            return is_listed("spelling BETWEEN ? AND ?", f"{spelling}[0", f"{spelling}[:")
        # A signal file may have gained its header, and an empty folder some recordings.
        if is_listed("file_key = ?", key_of(Path(row.key))):
            return True
        return is_listed("key > ? AND key < ?", row.key + os.sep, row.key + chr(ord(os.sep) + 1))

    def _relocate(self, row: Stored, key: str, file: str) -> None:
        self._update(row.id, key=key, file_key=file_key(key), file=file, relocated=1)

    def _new_id(self) -> int:
        return self._execute("INSERT INTO rows DEFAULT VALUES").lastrowid or 0

    def _update(self, row_id: int, **cells: object) -> None:
        changes = ", ".join(f"{name} = ?" for name in cells)
        self._execute(f"UPDATE rows SET {changes} WHERE id = ?", (*cells.values(), row_id))

    def _where(self, condition: str, *values: object) -> Iterator[Stored]:
        query = f"SELECT {', '.join(Stored._fields)} FROM rows WHERE {condition}"
        return map(Stored._make, self._execute(query, values))


def _described(row: Row) -> dict[str, object]:
    key, checksum = row.get("path"), row.get("checksum")
    key = key and _valid_text(key)
    file = _valid_text(row["file"] or "")
    if key is None and re.fullmatch(r"recording \d+", file) and row.get("fs"):
        # Version 0.2.0 took the checksum of a `Recording` from its samples alone.
        checksum = with_rate_and_leads(str(checksum), float(row["fs"]), row["leads"])
    return {
        "key": key,
        "file_key": key and file_key(key),
        "file": file,
        "spelling": _spelling(file),
        "name": _name(file),
        "checksum": checksum,
        "failed": bool(row.get("error")),
    }


def _valid_text(cell: str) -> str:
    return cell.encode(errors="backslashreplace").decode()


def _spelling(file: str) -> str:
    return printable(os.path.abspath(file))  # noqa: PTH100 (it also tidies `./` and `../`)


def _name(file: str) -> str:
    """The file's name without its extension, so that `a/100.hea` and `100.dat` are alike."""
    name = printable(Path(file).name)
    return re.sub(r"\.\w+(?=(\[\d+\])?$)", "", name)
