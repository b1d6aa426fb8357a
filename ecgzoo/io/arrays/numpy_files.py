"""NumPy's `.npy` and `.npz` files."""

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.io.arrays.stacks import open_variables
from ecgzoo.io.description import Description
from ecgzoo.io.failures import parsing, silenced
from ecgzoo.io.limits import check_bytes
from ecgzoo.io.source import Source, Stack

_KIND = "NumPy file of plain numbers (pickled objects are never loaded)"


@dataclass(frozen=True)
class _Mapped:
    """An array that is mapped anew for each read, so that the pages of earlier ones are let go."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    offset: int
    order: Any

    @property
    def chunks(self) -> tuple[int, ...]:
        """What is stored together, as h5py says it. Fortran order interleaves all recordings."""
        return self.shape if self.order == "F" else ()

    def __getitem__(self, key: Any) -> Any:
        with parsing(_KIND):
            array = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)
        return np.asarray(array[key])


def open_npy(path: Path, description: Description) -> Source | Stack:
    """One array, or a structured one whose fields are taken as named arrays."""
    with parsing(_KIND), silenced():
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.dtype.names:
        return open_variables({name: array[name] for name in array.dtype.names}, description)
    order = "C" if array.flags.c_contiguous else "F"
    mapped = _Mapped(path, array.shape, array.dtype, array.offset, order)
    return open_variables({"": mapped}, description)


def open_npz(path: Path, description: Description) -> Source | Stack:
    """All arrays are loaded, since one inside an archive cannot be read in part."""
    with parsing(_KIND), silenced():
        with zipfile.ZipFile(path) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), path.stat().st_size)
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            variables = {name: np.asarray(arrays[name]) for name in arrays}
    numbered = [name for name in variables if re.fullmatch(r"arr_\d+", name)]
    if len(numbered) == 1:
        variables[""] = variables.pop(numbered[0])
    return open_variables(variables, description)
