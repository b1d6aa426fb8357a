"""Which recording a row is about, whatever the working folder, and whether it has changed since."""

import hashlib
import os
import re
import zlib
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ecgzoo.console import inert
from ecgzoo.io.files import main_file, recording_files, recording_name
from ecgzoo.recording import Recording

CHECKED_BYTES = 2**18  # at each end of a file; our choice, so that carrying on need not read it all
IN_MEMORY = "samples:"  # starts the key of a `Recording`
SAMPLES_DIGEST_LENGTH = 32  # hexadecimal digits; stored tables depend on it


class Snapshot(NamedTuple):
    """The state of a recording's files at one moment.

    Attributes:
        checksum: What the table keeps, or None if the files cannot be read.
        stamps: Each file with its size and time. These show any write, but do not survive a copy.
    """

    checksum: str | None
    stamps: tuple[tuple[Path, tuple[int, ...] | None], ...] = ()

    def is_current(self) -> bool:
        """Whether no file has been written, replaced or removed since."""
        return all(_stamp(path) == stamp for path, stamp in self.stamps)


def key_of(source: Path | Recording, index: int | None = None) -> str:
    """The cell of the column `path`, which is the same however the recording is named.

    For a file it is the absolute path of the main file, through no linked folder. A linked file
    keeps its own name, since stores such as git-annex link all identical files to one.

    Args:
        source: A file, a folder, or a `Recording`, which is known by its samples.
        index: Which recording is meant, if the file holds many.
    """
    if isinstance(source, Recording):
        digest = hashlib.sha256(source.signal.tobytes()).hexdigest()
        return IN_MEMORY + digest[:SAMPLES_DIGEST_LENGTH]
    try:
        path = main_file(source)
        path = Path(os.path.normpath(Path(os.path.realpath(path.parent), path.name)))
    except (OSError, ValueError):  # No file can have that name, which reading it will say.
        path = source.absolute()
    # A path that a cell cannot hold as it is becomes a URI, which loses nothing.
    return recording_name(path if inert(str(path)) == str(path) else path.as_uri(), index)


def file_key(key: str) -> str:
    """The key without its index, which all recordings of one file share."""
    return re.sub(r"\[\d+\]$", "", key)


def is_gone(key: str) -> bool:
    """Whether `key` is that of a file which is no longer there."""
    if key.startswith(IN_MEMORY):
        return False
    if key.startswith("file:"):
        from urllib.parse import unquote_to_bytes
        from urllib.request import url2pathname

        quoted = file_key(key).removeprefix("file://")
        on_windows = os.name == "nt"
        return not os.path.lexists(url2pathname(quoted) if on_windows else unquote_to_bytes(quoted))
    return not os.path.lexists(file_key(key)) and not os.path.lexists(key)


def snapshot(source: Path | Recording) -> Snapshot:
    """Note the state of a recording's files. Call it before reading, to notice any change."""
    if isinstance(source, Recording):
        samples = f"crc32:{zlib.crc32(source.signal.tobytes()):08x}"
        checksum = with_rate_and_leads(samples, source.fs, ",".join(source.leads))
        return Snapshot(checksum if source.age is None else f"{checksum}-{source.age:g}")
    value, stamps = 0, []
    try:
        for path in recording_files(main_file(source)):
            if not path.is_file():
                return Snapshot(None)
            stamps.append((path, _stamp(path)))
            status = path.stat()
            value = _crc32_of_ends(value, path.absolute(), status.st_size, status.st_ctime_ns)
    except (OSError, ValueError):
        return Snapshot(None)
    return Snapshot(f"crc32:{value:08x}", tuple(stamps))


def with_rate_and_leads(checksum: str, fs: float, leads: str) -> str:
    """The checksum of a `Recording`, from that of its samples, its rate and its leads.

    Args:
        checksum: That of the samples.
        fs: The sampling rate in Hz.
        leads: The names of the leads, as one text.
    """
    return f"{checksum}-{zlib.crc32(f'{fs:.4f} {leads}'.encode(errors='replace')):08x}"


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@lru_cache(maxsize=4)  # A file of many recordings is asked about once for each.
def _crc32_of_ends(start_value: int, path: Path, size: int, _changed_ns: int) -> int:
    with path.open("rb") as file:
        start = file.read(CHECKED_BYTES)
        file.seek(max(len(start), size - CHECKED_BYTES))
        return zlib.crc32(b"%d" % size + start + file.read(CHECKED_BYTES), start_value)
