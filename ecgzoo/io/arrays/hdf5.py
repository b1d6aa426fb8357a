"""HDF5 files, of which MAT 7.3 is one kind, through h5py."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.io.arrays.stacks import open_variables
from ecgzoo.io.arrays.variables import is_fact
from ecgzoo.io.description import Description
from ecgzoo.io.failures import optional, parsing
from ecgzoo.io.limits import MOST_UNNAMED_CHANNELS, check_bytes, check_samples
from ecgzoo.io.source import Source, Stack

_KIND = "HDF5 or MAT 7.3 file"


class _Dataset:
    """An array that is read only where it is indexed. MATLAB stores its axes in reverse."""

    def __init__(self, dataset: Any, packed: int, reversed_axes: bool) -> None:
        self.file, self.name, self.packed = dataset.file, dataset.name, packed
        self.reversed_axes = reversed_axes
        self.shape, self.dtype = dataset.shape[:: -1 if reversed_axes else 1], dataset.dtype
        self.chunk = math.prod(dataset.chunks or ())

    def __getitem__(self, key: Any) -> Any:
        key = (slice(None),) * len(self.shape) if key is ... else key
        count = math.prod(n for n, part in zip(self.shape, key, strict=True) if part == slice(None))
        check_samples(count)
        # A dataset may be any size without taking up any of the file.
        check_bytes(max(count, self.chunk) * self.dtype.itemsize, self.packed)
        with parsing(_KIND):
            dataset = self.file[self.name]
            return (
                np.asarray(dataset[key[::-1]]).T if self.reversed_axes else np.asarray(dataset[key])
            )


def open_hdf5(path: Path, cleanup: ExitStack, description: Description) -> Source | Stack:
    """The file stays open until `cleanup` closes it."""
    return open_variables(hdf5_variables(path, cleanup), description)


def hdf5_variables(path: Path, cleanup: ExitStack, matlab: bool = False) -> dict[str, Any]:
    """Datasets by path, and attributes as if they lay below what they belong to.

    Links and datasets that lead to other files are not followed.
    """
    h5py = optional("h5py", "HDF5 and MAT 7.3 files")
    variables: dict[str, Any] = {}
    size = path.stat().st_size

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):  # MATLAB's own, which are reached through cells
            return
        for key in filter(is_fact, node.attrs):
            variables[f"{name}/{key}".removeprefix("/")] = _plain(node.attrs[key])
        if isinstance(node, h5py.Dataset):
            variables.update(_dataset(name, node, size, matlab))

    with parsing(_KIND):
        file = cleanup.enter_context(h5py.File(path, "r"))
        visit("", file)
        file.visititems(visit)
    return variables


def _dataset(name: str, dataset: Any, size: int, matlab: bool) -> Iterator[tuple[str, Any]]:
    if not dataset.size or dataset.external or dataset.is_virtual:
        return
    stored = _Dataset(dataset, size, matlab)
    matlab_class = dataset.attrs.get("MATLAB_class") if matlab else None
    if matlab_class == b"char":
        rows = np.atleast_2d(stored[...])[:MOST_UNNAMED_CHANNELS, :100].tolist()
        yield name, np.array(["".join(map(chr, row)) for row in rows])
    elif matlab and dataset.dtype == object:
        yield from _cell(name, [dataset.file[reference] for reference in stored[...].ravel()], size)
    elif fields := dataset.dtype.names:
        table = stored[...]
        yield from ((f"{name}/{field}", _plain(table[field])) for field in fields)
    elif dataset.dtype.kind in "iuf":
        yield name, stored
    elif is_fact(name) and dataset.size <= MOST_UNNAMED_CHANNELS:
        yield name, _plain(stored[...])


def _cell(name: str, items: list[Any], size: int) -> Iterator[tuple[str, Any]]:
    """A cell of texts is one array, and any other gives each of its arrays a number."""
    plain = [item for item in items if getattr(item, "dtype", np.dtype(object)) != np.dtype(object)]
    found = [
        pair for n, item in enumerate(plain) for pair in _dataset(f"{name}/{n}", item, size, True)
    ]
    if found and all(value.dtype.kind == "U" for _, value in found):
        yield name, np.concatenate([value for _, value in found])
    else:
        yield from found


def _plain(value: Any) -> Any:
    """Texts come as bytes or as objects."""
    array = np.asarray(value)
    if array.dtype.kind not in "SO":
        return array
    texts = [t.decode(errors="replace") if isinstance(t, bytes) else str(t) for t in array.ravel()]
    return np.array(texts, dtype=str)
