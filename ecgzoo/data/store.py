"""Examples of any length, end to end in memory-mapped files."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.atomic import atomic_folder
from ecgzoo.inputs.base import Array

INDEX = np.dtype([("length", "i8"), ("targets", "i8"), ("record", "i4"), ("main_lead", "?")])


@dataclass(frozen=True)
class Example:
    x: Array
    y: np.ndarray
    """Targets that come from annotations. Labels of whole records stay in the catalogue."""
    record: int
    main_lead: bool = True


def write_store(folder: Path, examples: Iterable[Example], shape: tuple[int, ...]) -> None:
    """Stream `examples` to disk, holding one at a time."""
    rows = []
    with atomic_folder(folder) as scratch:
        with (scratch / "x.bin").open("wb") as xs, (scratch / "y.bin").open("wb") as ys:
            for example in examples:
                xs.write(np.ascontiguousarray(example.x, np.float32).data)
                ys.write(np.ascontiguousarray(example.y, np.int8).data)
                rows.append(
                    (example.x.shape[-1], example.y.size, example.record, example.main_lead)
                )
        np.save(scratch / "index.npy", np.array(rows, dtype=INDEX))
        (scratch / "shape.json").write_text(json.dumps(shape[:-1]))


def _mapped(path: Path, dtype: type, count: int) -> np.ndarray:
    if path.stat().st_size != count * np.dtype(dtype).itemsize:
        raise ValueError(f"{path} is not of the size that its index gives")
    # A plain view slices several times faster than the memmap class.
    return np.asarray(np.memmap(path, dtype, mode="r")) if count else np.zeros(0, dtype)


class Store:
    """Raises OSError or ValueError if `folder` holds no whole store."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        index = np.load(folder / "index.npy", allow_pickle=False)
        self.lengths, self.record, self.main_lead = (
            index[name].copy() for name in ("length", "record", "main_lead")
        )
        self.leading_shape = tuple(json.loads((folder / "shape.json").read_text()))
        self._x_starts = np.append(0, np.cumsum(self.lengths * math.prod(self.leading_shape)))
        self._y_starts = np.append(0, np.cumsum(index["targets"]))
        self._x = _mapped(folder / "x.bin", np.float32, self._x_starts[-1])
        self.targets = _mapped(folder / "y.bin", np.int8, self._y_starts[-1])

    def __len__(self) -> int:
        return len(self.lengths)

    def __reduce__(self) -> tuple[Any, ...]:
        # A loader's worker maps the files again instead of receiving a copy of them.
        return Store, (self.folder,)

    def x(self, number: int) -> Array:
        flat = self._x[self._x_starts[number] : self._x_starts[number + 1]]
        return flat.reshape(*self.leading_shape, -1)

    def y(self, number: int) -> np.ndarray:
        return self.targets[self._y_starts[number] : self._y_starts[number + 1]]
