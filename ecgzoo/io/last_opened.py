"""Reading the recordings of one file in turn, in a time that is linear in their number."""

import os
import weakref
from pathlib import Path
from typing import Any

from ecgzoo.io.reading import RecordingFile


class LastOpened:
    """Keeps the last file open, since opening one of many recordings may mean unpacking it all.

    The file is opened anew if it has changed, and in another process.
    """

    def __init__(self) -> None:
        self._file: RecordingFile | None = None
        self._state: object = None
        self._close: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return LastOpened, ()

    def open(self, path: Path) -> RecordingFile:
        """The file at `path`, which is valid until another is opened."""
        state = (path, os.getpid(), _size_and_times(path))
        if self._file is None or state != self._state:
            self.close()
            self._file, self._state = RecordingFile(path), state
            self._close = weakref.finalize(self, _close, self._file, os.getpid())
        return self._file

    def close(self) -> None:
        """Close the file, if one is open."""
        if self._file is not None:
            self._file = None
            self._close()


def _size_and_times(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:  # Opening it will say what is wrong.
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _close(file: RecordingFile, owner: int) -> None:
    if os.getpid() == owner:  # A forked worker must leave its parent's unpacked copy alone.
        file.close()
