"""Which files make up a recording, and how one of the recordings in a file is named."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.io.formats import detect_format
from ecgzoo.io.text.rows import has_samples_in_a_cell
from ecgzoo.io.wfdb.header import read_header

BIDS_LEVELS = 4  # folders that a file inherits from: its own, session, subject and data set

_OF_MANY = ("gzip", "matlab", "npy", "npz", "hdf5", "parquet", "workbook", "pdf")


def main_file(path: Path) -> Path:
    """The header, if `path` is a WFDB record's bare name or its signal file; otherwise `path`."""
    if path.name in ("", ".."):
        return path
    if not path.is_file():
        header = path.with_name(f"{path.name}.hea")
        return header if header.is_file() else path
    if path.suffix.lower() == ".hea":
        return path
    if path.suffix.lower() == ".info" and path.with_suffix(".mat").is_file():
        path = path.with_suffix(".mat")
    for header in (path.with_suffix(".hea"), path.with_suffix(".HEA")):
        if header.is_file() and (path.suffix.lower() == ".dat" or path in recording_files(header)):
            return header
    above = path.parent.parent / f"{path.stem}.hea"
    return above if above.is_file() and path in recording_files(above) else path


def recording_files(path: Path) -> list[Path]:
    """The files that make up the recording whose main file is `path`, starting with that."""
    if path.suffix.lower() == ".hea":
        with suppress(EcgzooError, OSError):  # reading it will say what is wrong
            return [file for file in read_header(path).files() if file.is_file()]
    info = beside(path, "info")
    is_matlab = without_gz(path).suffix.lower() == ".mat"
    return [path, info] if is_matlab and info.is_file() else [path, *sidecars(path)]


def sidecars(path: Path) -> list[Path]:
    """The JSON file of the same name, and then those that a BIDS file inherits, nearest first."""
    own = beside(path, "json")
    found = [own] if own != path and own.is_file() else []
    *entities, ending = own.name.split("_")
    if entities and entities[0].startswith("sub-") and ending == "physio.json":
        for folder in path.absolute().parents[:BIDS_LEVELS]:
            shared = (f for f in folder.glob("*physio.json") if f.name != own.name and f.is_file())
            fitting = (f for f in shared if set(f.name.split("_")[:-1]) <= set(entities))
            found += sorted(fitting, key=lambda file: -len(file.name))
    return found


def beside(path: Path, extension: str) -> Path:
    """The file of the same name with another extension, such as a recording's annotations."""
    return path.with_name(f"{without_gz(path).stem}.{extension}")


def without_gz(path: Path) -> Path:
    """The name that the file would have if it were not compressed."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def recording_name(path: Path | str, index: int | None) -> str:
    """`stack.npy[17]` for one of the recordings of a file, and the path alone for its only one."""
    return str(path) if index is None else f"{path}[{index}]"


def split_name(name: Path) -> tuple[Path, int | None]:
    """The reverse of `recording_name`, unless a file really has that name."""
    found = re.fullmatch(r"(.+)\[(\d{1,12})\]", name.name)
    if not found or os.path.lexists(name):
        return name, None
    return name.with_name(found[1]), int(found[2])


def may_hold_many(path: Path) -> bool:
    """False if the first bytes show that the file holds one recording at most."""
    with suppress(EcgzooError, OSError):  # reading it will say what is wrong
        if path.suffix.lower() != ".hea" and path.is_file():
            found = detect_format(path, path.suffix.lower())
            return found in _OF_MANY or (found == "text" and has_samples_in_a_cell(path))
    return False
