"""A cohort's table as CSV and as Parquet. Both are read and written a few rows at a time.

A table that is there already keeps all its columns in their order, and gains those that it lacks.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ecgzoo.atomic import atomic_file
from ecgzoo.cohort.line_file import KEEP_OTHER_BYTES, LineFile
from ecgzoo.cohort.rows import EMBEDDING, Layout, Row
from ecgzoo.console import inert
from ecgzoo.errors import EcgzooError

# Every version's table has these.
REQUIRED_COLUMNS = ("file", "error", "checksum", "settings", "fs", "leads")
KEY_COLUMNS = (*REQUIRED_COLUMNS, "path")
ROWS_PER_BATCH = 256  # keeps a batch with embeddings to a few MB
BATCHES_PER_ROW_GROUP = 32  # Parquet compresses and reads poorly in smaller groups

Changes = Callable[[int], Row | None]
"""From a row's number, counted from 1, to the cells that change in it. None removes the row."""


def not_this_table(path: Path) -> EcgzooError:
    """The error for a file that must not be added to, nor replaced."""
    return EcgzooError(
        f"{path}: is there already, with other columns than these models and options give; name "
        "another --table, or delete this one to start again"
    )


def _check_columns(path: Path, found: Sequence[str], wanted: Iterable[str]) -> None:
    def embeddings(names: Iterable[str]) -> list[str]:
        return [name for name in names if re.fullmatch(rf"{EMBEDDING}(_\d+)?", name)]

    is_ours = set(REQUIRED_COLUMNS) <= set(found) and len(set(found)) == len(found)
    if not is_ours or embeddings(found) != embeddings(wanted):
        raise not_this_table(path)


class CsvTable:
    """A CSV file, which gains each row as it comes. An embedding takes a column a value.

    Args:
        path: The file, which need not exist yet.
        layout: The settings and the embedding's size.
        columns: The type of each wanted column, by name.

    Attributes:
        found: The columns that the file has, which are none if it is new.
        columns: Those, and then the ones that it lacks.
    """

    def __init__(self, path: Path, layout: Layout, columns: Mapping[str, type]) -> None:
        self.path, self._settings = path, layout.settings
        self._embedding = [f"{EMBEDDING}_{number}" for number in range(layout.embedding_size)]
        wanted = [name for name in columns if name != EMBEDDING] + self._embedding
        self._file = LineFile(path, _csv_line(wanted))
        heading = self._file.found_heading()
        self.found = [] if heading is None else _csv_cells(heading)
        if heading is not None:
            _check_columns(path, self.found, wanted)
        self.columns = list(dict.fromkeys([*self.found, *wanted]))
        self._last_cell_in_doubt = False

    def stored_keys(self) -> Iterator[Row]:
        """The `KEY_COLUMNS` of the rows that are there."""
        places = {name: self.found.index(name) for name in KEY_COLUMNS if name in self.found}
        for number, (_, line) in enumerate(self._file.lines(self._is_whole), start=1):
            cells = _csv_cells(line)
            if len(cells) != len(self.found):
                raise EcgzooError(
                    f"{self.path}: row {number:,} is damaged; delete that line, and run again"
                )
            row = {name: cells[place] or None for name, place in places.items()}
            if self._last_cell_in_doubt and row["settings"] == self._settings.cell:
                row["checksum"] = None  # It stays, but is read again if its recording is named.
            yield row

    def add(self, row: Row) -> bool:
        """Add a row at the end, and say that it was. The file must have all `columns`."""
        self._file.add(self._line(row))
        return True

    def rewrite(self, changes: Changes, new: Iterable[Row]) -> None:
        """Replace the file, whole or not at all, with its rows as changed and then `new` ones."""

        def changed_lines() -> Iterator[str]:
            added = "," * (len(self.columns) - len(self.found))
            for number, (_, line) in enumerate(self._file.lines(self._is_whole), start=1):
                cells = changes(number)
                if cells is not None:
                    yield self._line(cells, _csv_cells(line)) if cells else line + added

        self.close()
        self.found = self.found or self.columns  # This run may have begun the file.
        with (
            atomic_file(self.path) as scratch,
            scratch.open("w", encoding="utf-8", errors=KEEP_OTHER_BYTES, newline="") as file,
        ):
            lines = chain([_csv_line(self.columns)], changed_lines(), map(self._line, new))
            file.writelines(f"{line}\n" for line in lines)

    def close(self) -> None:
        """Flush what was added to the disk."""
        self._file.close()

    def _is_whole(self, line: str) -> bool:
        cells = _csv_cells(line)
        if len(cells) < len(self.found):
            return False
        if self.found[-1] != "settings":  # A number that was cut short is still a number.
            self._last_cell_in_doubt = True
            return True
        whole = (self._settings.cell, *self._settings.former_cells)
        return cells[-1] in whole or not any(each.startswith(cells[-1]) for each in whole)

    def _line(self, row: Row, before: Sequence[str] = ()) -> str:
        cells: Row = dict(zip(self.columns, before, strict=False))
        # `file` is a true path, which `file_cell` and its quotes keep from being a formula.
        cells |= {name: cell if name == "file" else inert(cell) for name, cell in row.items()}
        if EMBEDDING in row:
            cells |= dict.fromkeys(self._embedding)
            cells |= zip(self._embedding, row[EMBEDDING] or (), strict=False)
        return _csv_line([cells.get(name) for name in self.columns])


def _csv_line(cells: Sequence[object]) -> str:
    """Format a row. A first cell with a semicolon is quoted, as spreadsheets may split there."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(cells)
    line, first = text.getvalue(), str(cells[0])
    if ";" in first and not line.startswith('"'):
        return f'"{first}"{line.removeprefix(first)}'
    return line


def _csv_cells(line: str) -> list[str]:
    try:
        return next(csv.reader([line]), [])
    except csv.Error:
        return []


class ParquetTable:
    """A Parquet file, which can only be written whole. An embedding is one column of lists.

    Args:
        path: The file, which need not exist yet.
        layout: The settings and the embedding's size.
        columns: The type of each wanted column, by name.

    Attributes:
        found: The columns that the file has, which are none if it is new.
        columns: Those, and then the ones that it lacks.
    """

    def __init__(self, path: Path, layout: Layout, columns: Mapping[str, type]) -> None:
        try:
            import pyarrow as arrow
            from pyarrow.parquet import read_schema
        except ImportError as error:
            raise EcgzooError(
                f"{path}: Parquet needs pyarrow; pip install 'ecgzoo[formats]', or write a .csv"
            ) from error
        self.path = path
        self.found: list[str] = []
        types = {}
        if path.exists() and path.stat().st_size:
            try:
                with path.open("rb") as file:
                    schema = read_schema(file)
            except arrow.ArrowException as error:
                raise not_this_table(path) from error
            self.found = schema.names
            _check_columns(path, self.found, columns)
            types = dict(zip(schema.names, schema.types, strict=True))
        kinds = {str: arrow.string(), int: arrow.int64(), float: arrow.float64()}
        kinds[list] = arrow.list_(arrow.float32())
        types |= {name: kinds[kind] for name, kind in columns.items()}
        self._schema, self.columns = arrow.schema(types), list(types)

    def stored_keys(self) -> Iterator[Row]:
        """The `KEY_COLUMNS` of the rows that are there."""
        for batch in self._batches([name for name in KEY_COLUMNS if name in self.found]):
            yield from batch.to_pylist()

    def add(self, row: Row) -> bool:
        """Say that the row was not added: it has to wait for `rewrite`."""
        return False

    def rewrite(self, changes: Changes, new: Iterable[Row]) -> None:
        """Replace the file, whole or not at all, with its rows as changed and then `new` ones."""
        import pyarrow as arrow
        from pyarrow.parquet import ParquetWriter

        def batch_of(rows: list[Row]) -> Any:
            return arrow.RecordBatch.from_pylist(rows, self._schema)

        def changed_batches() -> Iterator[Any]:
            first = 1
            for batch in self._batches():
                cells = [changes(number) for number in range(first, first + len(batch))]
                first += len(batch)
                if self.found == self.columns and all(each == {} for each in cells):
                    yield batch.cast(self._schema)
                else:
                    pairs = zip(batch.to_pylist(), cells, strict=True)
                    yield batch_of([row | each for row, each in pairs if each is not None])

        batches = chain(changed_batches(), map(batch_of, _batched(new, ROWS_PER_BATCH)))
        with (
            atomic_file(self.path) as scratch,
            scratch.open("wb") as file,
            ParquetWriter(file, self._schema) as writer,
        ):
            for group in _batched(batches, BATCHES_PER_ROW_GROUP):
                writer.write_table(arrow.Table.from_batches(group, self._schema))

    def close(self) -> None:
        """Nothing is open between calls."""

    def _batches(self, columns: list[str] | None = None) -> Iterator[Any]:
        from pyarrow import ArrowException
        from pyarrow.parquet import ParquetFile

        if not self.found:
            return
        try:
            with self.path.open("rb") as file:
                table = ParquetFile(file, pre_buffer=False)
                # Without threads, since workers are forked after this.
                yield from table.iter_batches(ROWS_PER_BATCH, columns=columns, use_threads=False)
        except ArrowException as error:
            raise not_this_table(self.path) from error


def _batched(items: Iterable[Any], size: int) -> Iterator[list[Any]]:
    remaining = iter(items)
    return iter(lambda: list(islice(remaining, size)), [])


FORMATS: dict[str, type[CsvTable | ParquetTable]] = {".csv": CsvTable, ".parquet": ParquetTable}
