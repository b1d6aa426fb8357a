"""HDF5 files, of which MAT 7.3 is one kind, through h5py."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays.facts import SENSOR_FIELD, is_fact
from ecgzoo.io.arrays.stacks import open_variables
from ecgzoo.io.arrays.variables import heading_of, is_signal
from ecgzoo.io.description import Description
from ecgzoo.io.failures import optional, parsing
from ecgzoo.io.limits import MAX_CHANNELS, check_bytes, check_samples
from ecgzoo.io.names import kind
from ecgzoo.io.source import Source, Stack

_KIND = "HDF5 or MAT 7.3 file"
_MAX_TEXT_CHARACTERS = 100  # of a lead's name or a unit; our choice
_MAX_DEPTH = 32  # of cells and structs within each other; our choice, to end a loop
_REFERENCE_BYTES = 8  # of an HDF5 object reference
_NETCDF_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"


class _Dataset:
    """An array that is read only where it is indexed. MATLAB stores its axes in reverse."""

    def __init__(self, dataset: Any, packed: int, reversed_axes: bool) -> None:
        self.file, self.reference, self.packed = dataset.file, dataset.ref, packed
        self.reversed_axes = reversed_axes
        self.shape, self.chunks, self.dtype = dataset.shape, dataset.chunks or (), dataset.dtype
        if reversed_axes:
            self.shape, self.chunks = self.shape[::-1], self.chunks[::-1]

    def __getitem__(self, key: Any) -> Any:
        key = (slice(None),) * len(self.shape) if key is ... else key
        parts = zip(self.shape, key, strict=True)
        count = math.prod(len(range(size)[part]) for size, part in parts if isinstance(part, slice))
        check_samples(count)
        # A dataset may be any size without taking up any of the file.
        check_bytes(max(count, math.prod(self.chunks)) * self.dtype.itemsize, self.packed)
        with parsing(_KIND):
            dataset = self.file[self.reference]
            try:
                values = np.asarray(dataset[key[::-1] if self.reversed_axes else key])
            except OSError:
                _check_filters(dataset)
                raise
        return values.T if self.reversed_axes else values


def _check_filters(dataset: Any) -> None:
    """Refuse a dataset that is compressed by a plugin which is not installed."""
    h5py = optional("h5py", _KIND)
    settings = dataset.id.get_create_plist()
    for place in range(settings.get_nfilters()):
        number = settings.get_filter(place)[0]
        if not h5py.h5z.filter_avail(number):
            raise EcgzooError(
                f"is compressed with HDF5 filter {number}, which is not installed; save it with "
                "gzip or without compression"
            )


def open_hdf5(path: Path, cleanup: ExitStack, description: Description) -> Source | Stack:
    """Open an HDF5 file, which may be NWB or netCDF-4.

    Args:
        path: The file.
        cleanup: Closes the file, which stays open until then.
        description: Stands in for what the file leaves out.
    """
    return open_variables(_of_sensors(hdf5_variables(path, cleanup)), description)


def _of_sensors(variables: dict[str, Any]) -> dict[str, Any]:
    """Drop summaries and digital pins, which lie outside the groups that name their sensors."""
    attributes = (name.rpartition("/") for name in variables)
    sensed = {array for array, _, key in attributes if key == SENSOR_FIELD and array in variables}
    groups = {array.rpartition("/")[0] for array in sensed}
    return {
        name: value
        for name, value in variables.items()
        if not groups
        or name.rpartition("/")[0] in groups
        or not is_signal(name, value)
        or kind(heading_of(name)) == "ecg"
    }


def hdf5_variables(path: Path, cleanup: ExitStack, matlab: bool = False) -> dict[str, Any]:
    """Give datasets by path, and attributes as if they lay below what they belong to.

    Links and datasets that lead to other files are not followed.

    Args:
        path: The file.
        cleanup: Closes the file, which stays open until then.
        matlab: It is a MAT 7.3 file, with reversed axes, cells and structs.
    """
    h5py = optional("h5py", "HDF5 and MAT 7.3 files")
    variables: dict[str, Any] = {}
    reader = _Reader(path.stat().st_size, matlab)

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):  # MATLAB's own, which are reached through cells
            return
        for key in filter(is_fact, node.attrs):
            variables[f"{name}/{key}".removeprefix("/")] = _plain(node.attrs[key])
        # Elsewhere a `rate` may be the heart's, but that of a time is the rate of sampling.
        if "rate" in node.attrs and kind(heading_of(name)) == "time":
            group = name.rpartition("/")[0]
            variables[f"{group}/fs".removeprefix("/")] = _plain(node.attrs["rate"])
        if isinstance(node, h5py.Dataset):
            variables.update(reader.dataset(name, node, in_group=True))

    with parsing(_KIND):
        file = cleanup.enter_context(h5py.File(path, "r"))
        visit("", file)
        file.visititems(visit)
    return variables


class _Reader:
    """Turns the datasets of a file of `size` bytes into named arrays."""

    def __init__(self, size: int, matlab: bool) -> None:
        self.size, self.matlab = size, matlab
        self.references_left = size // _REFERENCE_BYTES  # more can only be a loop

    def dataset(self, name: str, dataset: Any, in_group: bool) -> Iterator[tuple[str, Any]]:
        if not dataset.size or dataset.external or dataset.is_virtual or _holds_nothing(dataset):
            return
        stored = _Dataset(dataset, self.size, self.matlab)
        matlab_class = dataset.attrs.get("MATLAB_class") if self.matlab else None
        if matlab_class == b"char":
            rows = np.atleast_2d(stored[...])[:MAX_CHANNELS, :_MAX_TEXT_CHARACTERS]
            yield name, np.array(["".join(map(chr, row)) for row in rows.tolist()])
        elif self.matlab and dataset.dtype == object:
            file = dataset.file
            items = (file[reference] for reference in stored[...].ravel())
            struct, _, field = name.rpartition("/")
            if in_group and struct and matlab_class != b"cell":
                # An array of structs stores each field as a list over its elements.
                for number, item in enumerate(items):
                    yield from self._node(f"{struct}/{number}/{field}", item)
            else:
                yield from self._cell(name, items)
        elif dataset.dtype.names:
            table = stored[...]
            yield from ((f"{name}/{field}", _plain(table[field])) for field in table.dtype.names)
        elif dataset.dtype.kind in "iuf":
            yield name, stored
        elif is_fact(name) and dataset.size <= MAX_CHANNELS:
            yield name, _plain(stored[...])

    def _node(self, name: str, node: Any, in_group: bool = False) -> Iterator[tuple[str, Any]]:
        self.references_left -= 1
        if self.references_left < 0 or name.count("/") > _MAX_DEPTH:
            raise ValueError("the references go round in a loop")
        if hasattr(node, "dtype"):
            yield from self.dataset(name, node, in_group)
        else:
            hard_link = optional("h5py", _KIND).HardLink
            for field in node:
                if isinstance(node.get(field, getlink=True), hard_link):
                    yield from self._node(f"{name}/{field}", node[field], in_group=True)

    def _cell(self, name: str, items: Iterator[Any]) -> Iterator[tuple[str, Any]]:
        """A cell of texts is one array, and any other gives each of its items a number."""
        found = [pair for n, item in enumerate(items) for pair in self._node(f"{name}/{n}", item)]
        if found and all(value.dtype.kind == "U" for _, value in found):
            yield name, np.concatenate([value for _, value in found])
        else:
            yield from found


def _holds_nothing(dataset: Any) -> bool:
    """Whether a dataset is only a placeholder: MATLAB's empty array, or a netCDF dimension."""
    label = dataset.attrs.get("NAME")
    is_dimension = isinstance(label, bytes) and label.startswith(_NETCDF_DIMENSION)
    return is_dimension or "MATLAB_empty" in dataset.attrs


def _plain(value: Any) -> Any:
    """Make an array of a value, with its bytes and objects decoded as text."""
    array = np.asarray(value)
    if array.dtype.kind not in "SO":
        return array
    texts = [t.decode(errors="replace") if isinstance(t, bytes) else str(t) for t in array.ravel()]
    return np.array(texts, dtype=str)
