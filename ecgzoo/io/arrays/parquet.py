"""Parquet tables, through pyarrow: a row for each sample, or for each recording."""

from bisect import bisect_right
from contextlib import ExitStack
from functools import lru_cache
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
from ecgzoo.io.table import check_one_row_a_moment
from ecgzoo.io.units import SECONDS

_KIND = "Parquet file"


def open_parquet(path: Path, cleanup: ExitStack, description: Description) -> Source | Stack:
    """The file stays open until `cleanup` closes it. Of many recordings, one group is held."""
    parquet, types = (optional(f"pyarrow.{name}", "Parquet files") for name in ("parquet", "types"))
    with parsing(_KIND):
        stream = cleanup.enter_context(path.open("rb"))
        file = parquet.ParquetFile(stream, pre_buffer=False, arrow_extensions_enabled=False)
        schema = file.schema_arrow
        description = _described(schema.metadata or {}).over(description)
        groups = [file.metadata.row_group(n) for n in range(file.num_row_groups)]
        counts = [sum(g.column(n).num_values for n in range(g.num_columns)) for g in groups]
        sizes = [max(group.total_byte_size, n) for group, n in zip(groups, counts, strict=True)]
        starts = list(accumulate((group.num_rows for group in groups), initial=0))
    if not starts[-1]:
        raise EcgzooError("has no rows; export the recording again")
    nested = [field.name for field in schema if _is_list(field.type, types)]
    held = max if nested else sum
    check_samples(held(counts))
    check_bytes(held(sizes), path.stat().st_size)

    if not nested:
        with parsing(_KIND):
            table = file.read(use_threads=False)
            columns = dict(_column(name, table[name], types) for name in table.column_names)
        for name, values in columns.items():
            check_one_row_a_moment(name, values[:1000].tolist())
        return source_of(columns, description)

    @lru_cache(maxsize=1)
    def group(number: int) -> Any:
        wanted = [name for name in schema.names if name in nested or is_fact(name)]
        return file.read_row_group(number, wanted, use_threads=False)

    def source(index: int) -> Source:
        number = bisect_right(starts, index) - 1
        with parsing(_KIND):
            table, row = group(number), index - starts[number]
            cells = {name: _cell(table[name][row], types) for name in table.column_names}
        return row_source(cells, description)

    return Stack(starts[-1], source)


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
    return "index" if name.startswith("__index_level") else name.replace("/", " "), values


def _cell(cell: Any, types: Any) -> Any:
    if not cell.is_valid or not _is_list(cell.type, types):
        return np.asarray(cell.as_py() or "")
    if _is_list(cell.values.type, types):
        return np.stack([_cell(inner, types) for inner in cell.values])
    values = cell.values.to_numpy(zero_copy_only=False)
    return values.astype(str) if values.dtype == object else values
