"""Parquet tables, through pyarrow: a row for each sample, or for each recording."""

from bisect import bisect_right
from contextlib import ExitStack
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays.variables import is_fact, row_source, source_of
from ecgzoo.io.description import Description, describe_by_json, leading_json
from ecgzoo.io.failures import optional, parsing
from ecgzoo.io.limits import check_bytes, check_samples
from ecgzoo.io.source import Source, Stack
from ecgzoo.io.table import OPENING_ROWS, check_one_row_a_moment
from ecgzoo.io.units import SECONDS

BATCH_ROWS = 32  # recordings that are decoded at a time; our choice, a few MB

_KIND = "Parquet file"


def open_parquet(path: Path, cleanup: ExitStack, description: Description) -> Source | Stack:
    """Open a table with a row for each sample, or for each recording.

    Args:
        path: The file.
        cleanup: Closes the file, which stays open until then.
        description: Stands in for what the file leaves out.
    """
    parquet, types = (optional(f"pyarrow.{name}", "Parquet files") for name in ("parquet", "types"))
    with parsing(_KIND):
        stream = cleanup.enter_context(path.open("rb"))
        file = parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
        schema = file.schema_arrow
        description = _described(schema.metadata or {}).over(description)
        # The metadata of single columns would tell more, but ends the process if it is damaged.
        groups = [file.metadata.row_group(n) for n in range(file.num_row_groups)]
        starts = list(accumulate((group.num_rows for group in groups), initial=0))
        size = sum(group.total_byte_size for group in groups)
        nested = [field.name for field in schema if _is_list(field.type, types)]
    if starts[-1] < 1:
        raise EcgzooError("has no rows; export the recording again")
    if nested:
        rows = _Rows(
            file, [name for name in schema.names if name in nested or is_fact(name)], starts
        )
        check_bytes(size // starts[-1] * min(BATCH_ROWS, starts[-1]), path.stat().st_size)
        return Stack(starts[-1], lambda index: row_source(rows.cells(index, types), description))

    check_samples(starts[-1] * len(schema))
    check_bytes(max(size, starts[-1] * len(schema)), path.stat().st_size)
    with parsing(_KIND):
        table = file.read(use_threads=False)
        columns = dict(_column(name, table[name], types) for name in table.column_names)
        openings = {name: list(map(str, values[:OPENING_ROWS])) for name, values in columns.items()}
    for name, cells in openings.items():
        check_one_row_a_moment(name, cells)
    return source_of(columns, description)


class _Rows:
    """Holds a few rows at a time. Going back means decoding a group of rows from its start."""

    def __init__(self, file: Any, columns: list[str], starts: list[int]) -> None:
        self.file, self.columns, self.starts = file, columns, starts
        self.group, self.first = -1, 0
        self.batch: Any = ()

    def cells(self, index: int, types: Any) -> dict[str, Any]:
        group, current = bisect_right(self.starts, index) - 1, self.group
        self.group = -1  # until it is known that the file can be read this far
        with parsing(_KIND):
            if group != current or index < self.first:
                self.batches = self.file.iter_batches(BATCH_ROWS, [group], self.columns, False)
                self.first, self.batch = self.starts[group], ()
            while index >= self.first + len(self.batch):
                self.first, self.batch = self.first + len(self.batch), next(self.batches)
            self.group = group
            return {n: _cell(self.batch[n][index - self.first], types) for n in self.columns}


def _is_list(kind: Any, types: Any) -> bool:
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))


def _described(metadata: dict[bytes, bytes]) -> Description:
    """By the table's own keys, and by those that pandas keeps for a frame's `attrs`."""
    texts = {key.decode("latin-1"): text.decode(errors="replace") for key, text in metadata.items()}
    attributes, _ = leading_json(texts.get("PANDAS_ATTRS", ""))
    return describe_by_json(texts | (attributes or {}))


def _column(name: str, column: Any, types: Any) -> tuple[str, Any]:
    if (
        types.is_timestamp(column.type)
        or types.is_duration(column.type)
        or types.is_time64(column.type)
    ):
        ticks = column.cast("int64").to_numpy()
        seconds = SECONDS[column.type.unit.replace("u", "µ")]
        return f"{name.replace('/', ' ')} time (s)", (ticks - np.nanmin(ticks)) * seconds
    values = (column.cast("float64") if types.is_decimal(column.type) else column).to_numpy()
    if values.dtype == object and is_fact(name):
        values = values.astype(str)
    return "index" if name.startswith("__index_level") else name.replace("/", " "), values


def _cell(cell: Any, types: Any) -> Any:
    if not cell.is_valid or not _is_list(cell.type, types):
        return np.asarray(cell.as_py() or "")
    if _is_list(cell.values.type, types):
        return np.stack([_cell(inner, types) for inner in cell.values])
    values = cell.values.to_numpy(zero_copy_only=False)
    return values.astype(str) if values.dtype == object else values
