"""From the files, folders and Recordings that a user names to an entry for each recording."""

import os
import pickle
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ecgzoo.console import printable, progress, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.io.files import FolderWalk, main_file, may_hold_many, recording_files, split_name
from ecgzoo.io.reading import RecordingFile, recording_name
from ecgzoo.recording import Recording

Source = str | os.PathLike[str] | Recording

CHECKED_BYTES = 2**18
LISTED_IN_MEMORY = 2**14  # bytes
LISTED_WITHOUT_PROGRESS = 100


class Entry(NamedTuple):
    """One recording to read: a `Recording`, or a file with its `index` if the file holds many.

    With `fault`, it stands for a folder in which there is nothing to read.
    """

    name: str
    source: Path | Recording
    index: int | None = None  # type: ignore[assignment]
    fault: str | None = None


def entries_of(
    sources: Iterable[Source], ignore: Callable[[Path], bool] = lambda _: False
) -> Iterator[Entry]:
    """The recordings of `sources`, in order. `ignore` leaves files of a folder out."""
    for number, source in enumerate(sources):
        if isinstance(source, Recording):
            yield Entry(f"recording {number}", source)
        elif not isinstance(source, str | os.PathLike):
            raise EcgzooError(
                f"cannot predict on a {type(source).__name__}; give paths, or wrap samples in "
                "ecgzoo.Recording(signal, fs, leads)"
            )
        elif os.path.isdir(source):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            yield from _in_folder(Path(source), ignore)
        else:
            yield from _in_file(*split_name(Path(source)))


def _in_folder(folder: Path, ignore: Callable[[Path], bool]) -> Iterator[Entry]:
    walk, empty = FolderWalk(folder, ignore=ignore), True
    for path in walk:
        empty = False
        yield from _in_file(path, None)
    if empty:
        others = f" ({note})" if (note := walk.note()) else ""
        fault = f"{folder}: no recording in this folder or below{others}; name the files"
        yield Entry(str(folder), folder, fault=fault)
    elif note := walk.note():
        warn(printable(f"{folder}: {note}"))


def _in_file(path: Path, index: int | None) -> Iterator[Entry]:
    indices: Iterable[int | None] = [index]
    with suppress(EcgzooError, OSError):  # Reading it will say what is wrong.
        if index is None and may_hold_many(path):
            with RecordingFile(path) as file:
                indices = file.indices
    return (Entry(recording_name(path, number), path, number) for number in indices)


@contextmanager
def counted(entries: Iterable[Entry]) -> Iterator[tuple[Iterator[Entry], int]]:
    """The same entries and their number. If they are many, they wait in a temporary file."""
    held: list[Entry] = []  # These are in the caller's memory already.
    total = 0
    remaining = iter(entries)
    more = progress(remaining, "Looking for more recordings", None)
    with tempfile.SpooledTemporaryFile(LISTED_IN_MEMORY) as file:
        for entry in chain(islice(remaining, LISTED_WITHOUT_PROGRESS), more):
            in_memory = isinstance(entry.source, Recording)
            pickle.dump(len(held) if in_memory else entry, file)
            held += [entry] if in_memory else []
            total += 1
        file.seek(0)
        stored = (pickle.load(file) for _ in range(total))
        yield (held[each] if isinstance(each, int) else each for each in stored), total


def checksum(entry: Entry) -> str | None:
    """Tells that a recording has changed. Of a large file it takes the size and both ends."""
    if isinstance(entry.source, Recording):
        return f"crc32:{zlib.crc32(entry.source.signal.tobytes()):08x}"
    value = 0
    try:
        for path in recording_files(main_file(entry.source)):
            if not path.is_file():
                return None
            status = path.stat()
            value = _continued(value, path.absolute(), status.st_size, status.st_ctime_ns)
    except OSError:
        return None
    return f"crc32:{value:08x}"


@lru_cache(maxsize=4)  # A file of many recordings is asked about once for each.
def _continued(value: int, path: Path, size: int, _changed: int) -> int:
    with path.open("rb") as file:
        start = file.read(CHECKED_BYTES)
        file.seek(max(len(start), size - CHECKED_BYTES))
        return zlib.crc32(b"%d" % size + start + file.read(CHECKED_BYTES), value)
