"""Which files make up a recording, and which files of a folder are recordings."""

import os
from contextlib import suppress
from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.io.wfdb.header import read_header

SUFFIXES = (".hea", ".dat", ".edf", ".bdf", ".mat", ".npy", ".npz", ".csv", ".tsv", ".txt")
NOT_RECORDINGS = ("labels", "readme", "license", "licence", "records", "sha256sums", "reference")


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
    return [path, info] if without_gz(path).suffix.lower() == ".mat" and info.is_file() else [path]


def beside(path: Path, extension: str) -> Path:
    """The file of the same name with another extension, such as a recording's annotations."""
    return path.with_name(f"{without_gz(path).stem}.{extension}")


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """One path for each recording in `folder` and below, in order. Hidden files are left out."""
    files = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        files += [Path(parent, name) for name in names if not name.startswith((".", "~$"))]
    files = [
        file
        for file in files
        if without_gz(file).suffix.lower() in SUFFIXES
        and (file.suffix.lower() == ".hea" or without_gz(file).stem.lower() not in NOT_RECORDINGS)
    ]
    headers = [file for file in files if file.suffix.lower() == ".hea"]
    parts = {part for header in headers for part in recording_files(header)[1:]}
    parts |= {beside(header, "dat") for header in headers}
    return sorted(file for file in files if file not in parts)


def without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
