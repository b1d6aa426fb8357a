"""Read a recording of any format, and find the recordings in a folder."""

import gzip
import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays import open_npy, open_npz
from ecgzoo.io.assembly import Options, assemble
from ecgzoo.io.edf import open_edf
from ecgzoo.io.failures import naming, parsing
from ecgzoo.io.formats import detect_format
from ecgzoo.io.limits import check_bytes
from ecgzoo.io.matlab import open_matlab
from ecgzoo.io.source import Source
from ecgzoo.io.text import open_delimited
from ecgzoo.io.wfdb_header import read_header
from ecgzoo.io.wfdb_record import open_wfdb
from ecgzoo.recording import Recording

SUFFIXES = (".hea", ".dat", ".edf", ".bdf", ".mat", ".npy", ".npz", ".csv", ".tsv", ".txt")
NOT_RECORDINGS = ("labels", "readme", "license", "licence", "records", "sha256sums", "reference")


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


def main_file(path: Path) -> Path:
    """The header, if `path` is a WFDB record's bare name or its signal file; otherwise `path`."""
    if path.name in ("", ".."):
        return path
    if not path.is_file():
        header = path.with_name(f"{path.name}.hea")
        return header if header.is_file() else path
    if path.suffix.lower() == ".info" and path.with_suffix(".mat").is_file():
        path = path.with_suffix(".mat")
    for header in (path.with_suffix(".hea"), path.with_suffix(".HEA")):
        if header.is_file() and (path.suffix.lower() == ".dat" or path in recording_files(header)):
            return header
    return path


def recording_files(path: Path) -> list[Path]:
    """The files that make up the recording whose main file is `path`, starting with that."""
    if path.suffix.lower() == ".hea":
        with suppress(EcgzooError, OSError):  # reading it will say what is wrong
            return [file for file in read_header(path).files() if file.is_file()]
    info = beside(path, "info")
    return [path, info] if _plain(path).suffix.lower() == ".mat" and info.is_file() else [path]


def beside(path: Path, extension: str) -> Path:
    """The file of the same name with another extension, such as a recording's annotations."""
    return path.with_name(f"{_plain(path).stem}.{extension}")


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """One path for each recording in `folder` and below, in order. Hidden files are left out."""
    files = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        files += [Path(parent, name) for name in names if not name.startswith((".", "~$"))]
    files = [
        file
        for file in files
        if _plain(file).suffix.lower() in SUFFIXES
        and (file.suffix.lower() == ".hea" or _plain(file).stem.lower() not in NOT_RECORDINGS)
    ]
    headers = [file for file in files if file.suffix.lower() == ".hea"]
    parts = {part for header in headers for part in recording_files(header)[1:]}
    parts |= {beside(header, "dat") for header in headers}
    return sorted(file for file in files if file not in parts)


def _plain(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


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
    file, suffix = path, _plain(path).suffix.lower()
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
