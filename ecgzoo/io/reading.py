"""Read a recording of any format."""

import gzip
import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays import open_npy, open_npz
from ecgzoo.io.assembly import Options, assemble
from ecgzoo.io.edf import open_edf
from ecgzoo.io.failures import naming, parsing
from ecgzoo.io.files import beside, main_file, without_gz
from ecgzoo.io.formats import detect_format
from ecgzoo.io.limits import check_bytes
from ecgzoo.io.matlab import open_matlab
from ecgzoo.io.source import Source
from ecgzoo.io.text.delimited import open_delimited
from ecgzoo.io.wfdb.record import open_wfdb
from ecgzoo.recording import Recording


def read(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | str | None = None,
) -> Recording:
    """Read the ECG in a WFDB, EDF, BDF, MAT, NumPy or delimited text file, gzipped or not.

    `fs` (in hertz) and `units` (`V`, `mV`, `uV`, or a gain such as `200/mV`) replace what the file
    says. `leads` (a list, or `"I,II"`) selects channels by name, or names them if the file does
    not. What had to be assumed is in the result's `warnings`; what cannot be raises EcgzooError.
    """
    return read_with(Path(path), Options.parse(fs, units, leads))


def read_with(path: Path, options: Options) -> Recording:
    with naming(path), ExitStack() as cleanup:
        return assemble(_open(main_file(path), cleanup), options)


def _open(path: Path, cleanup: ExitStack) -> Source:
    if path.is_dir():
        raise EcgzooError("is a folder; pass a file in it")
    if not path.is_file():
        raise EcgzooError(
            "is not a regular file" if path.exists() else "no such file; check the path"
        )
    if path.suffix.lower() == ".hea":
        return open_wfdb(path)
    check_bytes(path.stat().st_size)
    file, suffix = path, without_gz(path).suffix.lower()
    found = detect_format(file, suffix)
    if found == "gzip":
        scratch = tempfile.TemporaryDirectory(prefix="ecgzoo-", ignore_cleanup_errors=True)
        file = Path(cleanup.enter_context(scratch), "unpacked")
        _unpack(path, file)
        found = detect_format(file, suffix)
    if found == "gzip":
        raise EcgzooError("is compressed twice; unpack it first")
    if found == "matlab":
        return open_matlab(file, beside(path, "info"))
    return {"edf": open_edf, "npy": open_npy, "npz": open_npz, "text": open_delimited}[found](file)


def _unpack(packed: Path, target: Path) -> None:
    with gzip.open(packed) as source, target.open("wb") as file:
        while True:
            with parsing("gzip file"):
                block = source.read(2**22)
            if not block:
                return
            check_bytes(file.tell() + len(block), packed.stat().st_size)
            file.write(block)
