"""MAT files, and the `.info` file that PhysioBank ATM writes beside one."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays.hdf5 import hdf5_variables
from ecgzoo.io.arrays.matlab_check import check_structure
from ecgzoo.io.arrays.stacks import open_variables
from ecgzoo.io.decoding import open_text
from ecgzoo.io.failures import parsing, silenced
from ecgzoo.io.limits import check_bytes, check_samples
from ecgzoo.io.source import Channel, Samples, Source, Stack
from ecgzoo.io.table import Values

MAX_INFO_CHARACTERS = 2**20  # our choice; the file has a line for each signal

# The .info file describes a WFDB record of format 16, with that format's defaults.
_DEFAULT_GAIN = 200.0  # counts a millivolt
_MISSING_SAMPLE = -(2**15)
_NUMBER = r"-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_RATE = re.compile(rf"Sampling frequency: *({_NUMBER}) *Hz")
_SIGNAL = re.compile(rf"^\d+[ \t]+(.*?)[ \t]+({_NUMBER})[ \t]+({_NUMBER})[ \t]+(\S+) *$", re.M)


def open_matlab(path: Path, info: Path, cleanup: ExitStack) -> Source | Stack:
    """Open a MAT file of any version.

    Args:
        path: The file.
        info: Where PhysioBank ATM's description of it would be. It need not exist.
        cleanup: Closes a file of version 7.3, which stays open until then.
    """
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    variables = hdf5_variables(path, cleanup, matlab=True) if is_hdf5 else matlab_variables(path)
    if "val" not in variables or not info.is_file():
        return open_variables(variables, matlab=True)
    return _scaled_by_info(np.atleast_2d(variables["val"][...]), info)


def matlab_variables(path: Path) -> dict[str, Values]:
    """The arrays of a file up to version 7 by name. Those in a struct are called `struct/field`."""
    from scipy.io import loadmat, whosmat

    with parsing("MAT file"), path.open("rb") as file, silenced():
        check_structure(path.read_bytes())
        count = sum(math.prod(shape) for _, shape, _ in whosmat(file))
        check_samples(count)
        check_bytes(count, path.stat().st_size)
        return dict(_flattened("", loadmat(file, simplify_cells=True)))


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Values]]:
    is_cell = isinstance(value, np.ndarray) and value.dtype == object
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flattened(f"{name}/{field}".removeprefix("/"), inner)
    elif isinstance(value, list) or is_cell:
        items = list(value.ravel() if is_cell else value)
        if all(isinstance(item, str) for item in items):
            yield name, np.array(items, dtype=str)
        else:
            for place, item in enumerate(items):
                yield from _flattened(f"{name}/{place}", item)
    elif isinstance(value, np.ndarray | str | int | float):
        yield name, np.asarray(value)


def _scaled_by_info(digital: Values, info: Path) -> Source:
    with open_text(info) as file:
        text = file.read(MAX_INFO_CHARACTERS)
    rate, signals = _RATE.search(text), _SIGNAL.findall(text)
    promised = re.search(r"and (\d+) columns", text)
    shape = (len(signals), int(promised[1]) if promised else digital.shape[1])
    if not rate or digital.shape != shape or digital.dtype.kind not in "iuf":
        raise EcgzooError(f"does not fit {info.name}; export both again")

    def load(rows: list[int]) -> Samples:
        signal = np.empty((len(rows), digital.shape[1]), dtype=np.float32)
        for lead, row in zip(signal, rows, strict=True):
            _, gain, baseline, _ = signals[row]
            lead[:] = (digital[row] - float(baseline)) / (float(gain) or _DEFAULT_GAIN)
            lead[digital[row] == _MISSING_SAMPLE] = np.nan
        return Samples(signal, float(rate[1]))

    return Source([Channel(name, unit) for name, _, _, unit in signals], load)
