"""A cohort's table as CSV and as Parquet. Both are read and written a few rows at a time."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ecgzoo.atomic import atomic_file
from ecgzoo.cohort.line_file import LineFile
from ecgzoo.cohort.rows import EMBEDDING, Layout, Row
from ecgzoo.console import inert
from ecgzoo.errors import EcgzooError

KEY_COLUMNS = ("file", "error", "checksum", "settings")
ROWS_A_BATCH, BATCHES_A_GROUP = 256, 32

Renewal = Callable[[str], Row | None]
"""From a `file` cell to the row that takes the place of its row, if there is one."""


def not_this_table(path: Path) -> EcgzooError:
    """The error for a file that must not be added to, nor replaced."""
    return EcgzooError(
        f"{path}: is there already, with other columns than these models and options give; name "
        "another --table, or delete this one to start again"
    )


class CsvTable:
    """New rows are added as they come. An embedding takes a column for each of its values."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self._size = path, layout.embedding_size
        self._names = [name for name in layout.columns if name != EMBEDDING]
        heading = [*self._names, *(f"{EMBEDDING}_{number}" for number in range(self._size))]
        self._file = LineFile(path, _csv_line(heading))

    def keys(self) -> Iterator[Row]:
        """The `KEY_COLUMNS` of the rows that are there."""
        if self._file.has_other_heading():
            raise not_this_table(self.path)
        places = {name: self._names.index(name) for name in KEY_COLUMNS}
        for number, (_, line) in enumerate(self._file.lines(), start=1):
            if len(cells := _csv_cells(line)) != len(self._names) + self._size:
                raise EcgzooError(
                    f"{self.path}: row {number:,} is damaged; delete that line, and run again"
                )
            yield {name: cells[place] or None for name, place in places.items()}

    def add(self, row: Row) -> bool:
        """Add a row at the end, and say that it was."""
        self._file.add(self._line(row))
        return True

    def rewrite(self, renewal: Renewal, new: Iterable[Row]) -> None:
        """Replace the file, whole or not at all."""

        def renewed(line: str) -> str:
            row = renewal(_csv_cells(line)[0])
            return self._line(row) if row else line

        self.close()
        kept = (renewed(line) for _, line in self._file.lines())
        with (
            atomic_file(self.path) as scratch,
            scratch.open("w", encoding="utf-8", newline="") as file,
        ):
            lines = chain([self._file.heading], kept, map(self._line, new))
            file.writelines(f"{line}\n" for line in lines)

    def close(self) -> None:
        """Flush what was added to the disk."""
        self._file.close()

    def _line(self, row: Row) -> str:
        cells = [inert(row.get(name)) for name in self._names]
        return _csv_line(cells + (row.get(EMBEDDING) or [None] * self._size))


def _csv_line(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(cells)
    return text.getvalue()


def _csv_cells(line: str) -> list[str]:
    try:
        return next(csv.reader([line]))
    except csv.Error:
        return []


class ParquetTable:
    """A Parquet file ends in its index, so it can only be written whole. An embedding is a list."""

    def __init__(self, path: Path, layout: Layout) -> None:
        try:
            import pyarrow as arrow
        except ImportError as error:
            raise EcgzooError(
                f"{path}: Parquet needs pyarrow; pip install 'ecgzoo[formats]', or write a .csv"
            ) from error
        types = {str: arrow.string(), int: arrow.int64(), float: arrow.float64()}
        types[list] = arrow.list_(arrow.float32())
        self.path = path
        self._schema = arrow.schema({name: types[kind] for name, kind in layout.columns.items()})

    def keys(self) -> Iterator[Row]:
        """The `KEY_COLUMNS` of the rows that are there."""
        for batch in self._batches(list(KEY_COLUMNS)):
            yield from batch.to_pylist()

    def add(self, row: Row) -> bool:
        """Say that the row was not added: it has to wait for `rewrite`."""
        return False

    def rewrite(self, renewal: Renewal, new: Iterable[Row]) -> None:
        """Replace the file, whole or not at all."""
        import pyarrow as arrow
        from pyarrow.parquet import ParquetWriter

        def batch_of(rows: list[Row]) -> Any:
            return arrow.RecordBatch.from_pylist(rows, self._schema)

        def renewed(batch: Any) -> Any:
            rows = [renewal(name) for name in batch["file"].to_pylist()]
            if not any(rows):
                return batch.cast(self._schema)
            return batch_of([row or old for row, old in zip(rows, batch.to_pylist(), strict=True)])

        batches = chain(map(renewed, self._batches()), map(batch_of, _lists(new, ROWS_A_BATCH)))
        with (
            atomic_file(self.path) as scratch,
            scratch.open("wb") as file,
            ParquetWriter(file, self._schema) as writer,
        ):
            for group in _lists(batches, BATCHES_A_GROUP):
                writer.write_table(arrow.Table.from_batches(group, self._schema))

    def close(self) -> None:
        """Nothing is open between calls."""

    def _batches(self, columns: list[str] | None = None) -> Iterator[Any]:
        from pyarrow import ArrowException
        from pyarrow.parquet import ParquetFile

        if not self.path.exists() or not self.path.stat().st_size:
            return
        try:
            with self.path.open("rb") as file:
                table = ParquetFile(file, pre_buffer=False)
                if table.schema_arrow.names != self._schema.names:
                    raise not_this_table(self.path)
                # Without threads, since workers are forked after this.
                yield from table.iter_batches(ROWS_A_BATCH, columns=columns, use_threads=False)
        except ArrowException as error:
            raise not_this_table(self.path) from error


def _lists(items: Iterable[Any], size: int) -> Iterator[list[Any]]:
    remaining = iter(items)
    while some := list(islice(remaining, size)):
        yield some


FORMATS: dict[str, type[CsvTable | ParquetTable]] = {".csv": CsvTable, ".parquet": ParquetTable}
