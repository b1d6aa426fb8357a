"""From the files, folders and Recordings that a user names to an entry for each recording."""

import os
import pickle
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ecgzoo.console import printable, progress, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.io.files import may_hold_many, recording_name, split_name
from ecgzoo.io.folder_walk import FolderWalk, parts_among
from ecgzoo.io.reading import RecordingFile
from ecgzoo.recording import Recording

Source = str | os.PathLike[str] | Recording

MAX_LISTED_IN_MEMORY_BYTES = 2**14  # about a hundred entries
MAX_LISTED_WITHOUT_PROGRESS = 100  # entries, which take well under a second


class Entry(NamedTuple):
    """One recording to read.

    Attributes:
        name: What the user calls it.
        source: Its file, or the `Recording` itself.
        index: Its place, counted from 0, if the file holds many.
        fault: Why there is nothing to read, if the entry stands for a folder.
        with_rest_of_file: Whether the file's other recordings are listed too.
        key: Its cell in the column `path`, once a table has asked for it.
    """

    name: str
    source: Path | Recording
    index: int | None = None  # type: ignore[assignment]
    fault: str | None = None
    with_rest_of_file: bool = True
    key: str | None = None


def entries_of(
    sources: Iterable[Source], ignore: Callable[[Path], bool] = lambda _: False
) -> Iterator[Entry]:
    """The recordings of `sources`, in order.

    Args:
        sources: Files, folders and Recordings. In a list such as `archive/*` gives, a file that
            belongs to another of them, as a signal file does to its header, is no entry.
        ignore: Tells which files of a folder to leave out.
    """
    parts: set[Path] = set()
    if isinstance(sources, Collection):
        parts = parts_among(Path(each) for each in sources if isinstance(each, str | os.PathLike))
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
        elif Path(source) not in parts:
            yield from _in_file(*split_name(Path(source)))


def _in_folder(folder: Path, ignore: Callable[[Path], bool]) -> Iterator[Entry]:
    walk, empty = FolderWalk(folder, ignore=ignore), True
    for path in walk:
        empty = False
        yield from _in_file(path, None)
    note = walk.note()
    if empty:
        others = f" ({note})" if note else ""
        fault = f"{folder}: no recording in this folder or below{others}; name the files"
        yield Entry(str(folder), folder, fault=fault)
    elif note:
        warn(printable(f"{folder}: {note}"))


def _in_file(path: Path, index: int | None) -> Iterator[Entry]:
    indices: Iterable[int | None] = [index]
    with suppress(EcgzooError, OSError):  # Reading it will say what is wrong.
        if index is None and may_hold_many(path):
            with RecordingFile(path) as file:
                indices = file.indices
    for number in indices:
        yield Entry(recording_name(path, number), path, number, with_rest_of_file=index is None)


@contextmanager
def counted(entries: Iterable[Entry]) -> Iterator[tuple[Iterator[Entry], int]]:
    """Count entries without losing them. If they are many, they wait in a temporary file."""
    held: list[Entry] = []  # These are in the caller's memory already.
    total = 0
    remaining = iter(entries)
    more = progress(remaining, "Looking for more recordings", None)
    with tempfile.SpooledTemporaryFile(MAX_LISTED_IN_MEMORY_BYTES) as file:
        for entry in chain(islice(remaining, MAX_LISTED_WITHOUT_PROGRESS), more):
            if isinstance(entry.source, Recording):
                pickle.dump(len(held), file)
                held.append(entry)
            else:
                pickle.dump(entry, file)
            total += 1
        file.seek(0)
        stored = (pickle.load(file) for _ in range(total))
        yield (held[each] if isinstance(each, int) else each for each in stored), total
