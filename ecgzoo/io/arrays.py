"""NumPy and MATLAB files. Nothing in them is unpickled."""

import math
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.failures import parsing
from ecgzoo.io.limits import MOST_UNNAMED_CHANNELS, check_bytes, check_samples
from ecgzoo.io.names import kind, parse_heading
from ecgzoo.io.source import Channel, Source
from ecgzoo.io.table import OPENING_ROWS, Column, Values, open_table
from ecgzoo.io.text.preamble import RATE_KEY
from ecgzoo.io.units import fold

_MATLAB_COMPRESSED = 15
_NUMPY = "NumPy file of plain numbers (pickled objects are never loaded)"


def open_npy(path: Path) -> Source:
    with parsing(_NUMPY):
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    fields = array.dtype.names
    return open_variables({name: array[name] for name in fields} if fields else {"": array})


def open_npz(path: Path) -> Source:
    with parsing(_NUMPY):
        with zipfile.ZipFile(path) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), path.stat().st_size)
        with np.load(path, allow_pickle=False) as arrays:
            variables = {re.sub(r"^arr_\d+$", "", name): arrays[name] for name in arrays}
            if len(variables) < len(arrays):
                variables = dict(arrays)
    return open_variables(variables)


def matlab_variables(path: Path) -> dict[str, Values]:
    """Arrays by name; those inside a struct are called `struct.field`."""
    from scipy.io import loadmat, whosmat

    with parsing("MAT file"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _check_unpacked_size(path)
        check_samples(sum(math.prod(shape) for _, shape, _ in whosmat(file)))
        return dict(_flattened(loadmat(file, simplify_cells=True)))


def open_variables(variables: Mapping[str, Any]) -> Source:
    """The longest numeric arrays are signals or times. Others may give rate, unit and leads."""
    arrays = {name: np.squeeze(value) for name, value in variables.items()}
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "iuf"}
    length = max((max(array.shape, default=0) for array in numeric.values()), default=0)
    if length < 2:
        raise EcgzooError("holds no array of samples; save the ECG as an array of real numbers")
    rates = {
        float(array)
        for name, array in numeric.items()
        if array.ndim == 0 and re.fullmatch(RATE_KEY, fold(name.rpartition(".")[2]))
    }
    lead_names = _texts(arrays, "leads?|lead_names|sig_name|channels|ch_names")
    unit = next(iter(units), "") if len(units := set(_texts(arrays, "units?"))) == 1 else ""
    channels, values = [], []
    for name, array in numeric.items():
        if length not in array.shape:
            continue
        rows = np.atleast_2d(array if array.shape[-1] == length else array.T)
        if rows.ndim > 2 or len(rows) > MOST_UNNAMED_CHANNELS:
            raise EcgzooError(
                f"an array of shape {array.shape} is not leads x samples; "
                "save one recording per file"
            )
        own = parse_heading(name.rpartition(".")[2])
        if kind(own) == "time" and len(rows) == 1:
            channels.append(own)
        elif len(lead_names) == len(rows) and kind(own) != "other":
            channels += [Channel(lead, own.unit or unit) for lead in lead_names]
        else:
            alone = sum(length in other.shape for other in numeric.values()) == 1
            nameless = len(rows) > 1 and (alone or kind(own) == "ecg")
            channels += [Channel("" if nameless else own.name, own.unit or unit)] * len(rows)
        values += list(rows)
    check_samples(length * len(values))

    def fetch(
        signals: list[int], clock: int | None
    ) -> tuple[list[Values], Values | None, list[str]]:
        return [values[i] for i in signals], None if clock is None else values[clock], []

    columns = [Column(c, row[:OPENING_ROWS]) for c, row in zip(channels, values, strict=True)]
    return open_table(columns, fetch, rates.pop() if len(rates) == 1 else None)


def _texts(arrays: Mapping[str, Values], key: str) -> list[str]:
    for name, array in arrays.items():
        if array.dtype.kind in "UO" and re.fullmatch(key, fold(name.rpartition(".")[2])):
            return [str(text).strip() for text in array.ravel()]
    return []


def _flattened(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Values]]:
    for name, value in content.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | str | int | float):
            yield prefix + name, np.asarray(value)


def _check_unpacked_size(path: Path) -> None:
    """Each compressed variable of a version 5 file starts with its full size."""
    with path.open("rb") as file:
        header, size = file.read(128), 0
        if header.startswith(b"MATLAB 7.3"):
            raise EcgzooError("MAT 7.3 is not read; save it again with save(..., '-v7')")
        tag = {b"IM": "<u4", b"MI": ">u4"}.get(header[126:])
        while tag and header.startswith(b"MATLAB") and len(start := file.read(8)) == 8:
            code, length = np.frombuffer(start, tag).tolist()
            end = file.tell() + length
            if code == _MATLAB_COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(length, 1024)), 8)
                size += int(np.frombuffer(inner, tag)[1])
            file.seek(end)
    check_bytes(size, path.stat().st_size)
