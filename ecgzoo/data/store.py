"""Examples of any length, end to end in memory-mapped files."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.atomic import atomic_folder
from ecgzoo.inputs.base import Array, Example

INDEX = np.dtype(
    [
        *((count, "i8") for count in ("length", "targets", "times")),
        *((number, "i4") for number in ("record", "lead", "group")),
        ("main_lead", "?"),
    ]
)


def write_store(folder: Path, examples: Iterable[Example], shape: tuple[int, ...]) -> None:
    """Stream examples to disk, holding one at a time.

    Args:
        folder: Where the store goes. It appears whole or not at all.
        examples: The prepared examples.
        shape: That of one example, with 0 for any length.
    """
    rows, names = [], {"": 0}
    with atomic_folder(folder) as scratch:
        with (
            (scratch / "x.bin").open("wb") as xs,
            (scratch / "y.bin").open("wb") as ys,
            (scratch / "times.bin").open("wb") as ts,
        ):
            for example in examples:
                y = np.ascontiguousarray(example.y, np.int8)
                times = np.ascontiguousarray(example.times, np.float64)
                xs.write(np.ascontiguousarray(example.x, np.float32).data)
                ys.write(y.data)
                ts.write(times.data)
                lead, group = (
                    names.setdefault(name, len(names)) for name in (example.lead, example.group)
                )
                sizes = example.x.shape[-1], y.size, times.size
                rows.append((*sizes, example.record, lead, group, example.main_lead))
        np.save(scratch / "index.npy", np.array(rows, dtype=INDEX))
        (scratch / "shape.json").write_text(json.dumps(shape[:-1]))
        (scratch / "names.json").write_text(json.dumps(list(names)))


def _mapped(path: Path, dtype: type, count: int) -> np.ndarray:
    if path.stat().st_size != count * np.dtype(dtype).itemsize:
        raise ValueError(f"{path} is not of the size that its index gives")
    # A plain view slices several times faster than the memmap class.
    return np.asarray(np.memmap(path, dtype, mode="r")) if count else np.zeros(0, dtype)


class Store:
    """The examples in `folder`. Raises OSError or ValueError if it holds no whole store.

    `lengths`, `record`, `lead`, `group` and `main_lead` are arrays with an entry for each example.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        index = np.load(folder / "index.npy", allow_pickle=False)
        self.lengths, self.record, self.main_lead = (
            index[name].copy() for name in ("length", "record", "main_lead")
        )
        names = np.array(json.loads((folder / "names.json").read_bytes()))
        self.lead, self.group = names[index["lead"]], names[index["group"]]
        self.leading_shape = tuple(json.loads((folder / "shape.json").read_bytes()))
        self._x_starts = np.append(0, np.cumsum(self.lengths * math.prod(self.leading_shape)))
        self._y_starts = np.append(0, np.cumsum(index["targets"]))
        self._time_starts = np.append(0, np.cumsum(index["times"]))
        self._x = _mapped(folder / "x.bin", np.float32, self._x_starts[-1])
        self._times = _mapped(folder / "times.bin", np.float64, self._time_starts[-1])
        self.targets = _mapped(folder / "y.bin", np.int8, self._y_starts[-1])

    def __len__(self) -> int:
        return len(self.lengths)

    def __reduce__(self) -> tuple[Any, ...]:
        # A loader's worker maps the files again instead of receiving a copy of them.
        return Store, (self.folder,)

    def x(self, number: int) -> Array:
        """An example, as a read-only view."""
        flat = self._x[self._x_starts[number] : self._x_starts[number + 1]]
        return flat.reshape(*self.leading_shape, -1)

    def y(self, number: int) -> np.ndarray:
        """The targets that came with an example."""
        return self.targets[self._y_starts[number] : self._y_starts[number + 1]]

    def times(self, number: int) -> np.ndarray:
        """Seconds from the record's start: the example's own start, or that of each target."""
        return self._times[self._time_starts[number] : self._time_starts[number + 1]]
