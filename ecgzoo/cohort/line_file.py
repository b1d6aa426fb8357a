"""A file that grows by whole lines, so that whatever stops the process, the lines in it hold."""

import os
from collections.abc import Iterator
from io import FileIO
from pathlib import Path


class LineFile:
    """Lines of UTF-8 under a `heading`. A last line that was cut off does not count.

    The file is made when the first line is added.
    """

    def __init__(self, path: Path, heading: str) -> None:
        self.path, self.heading = path, heading
        self._end = 0
        self._file: FileIO | None = None

    def has_other_heading(self) -> bool:
        """Whether a file is there that does not start with the heading, or with a part of it."""
        if not self.path.exists():
            return False
        with self.path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            first = file.readline(len(self.heading) + 2)
        if first.endswith("\n"):
            return first.rstrip("\r\n") != self.heading
        return not self.heading.startswith(first)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's place in bytes and its text. Go through them all before adding one."""
        if not self.path.exists():
            return
        place = 0
        with self.path.open("rb") as file:
            for line in file:
                if not line.endswith(b"\n"):
                    break
                if place and line.strip():
                    yield place, line.decode(errors="replace").rstrip("\r\n")
                place += len(line)
        self._end = place

    def line_at(self, place: int) -> str:
        """The line that starts `place` bytes into the file."""
        with self.path.open("rb") as file:
            file.seek(place)
            return file.readline().decode().rstrip("\r\n")

    def add(self, line: str) -> int:
        """Write a line through to the system, and return its place."""
        if self._file is None:
            self._file = FileIO(self.path, "a")
            self._file.truncate(self._end)
            if not self._end:
                self.add(self.heading)
        place, content = self._end, f"{line}\n".encode()
        try:
            rest = memoryview(content)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            self._file.truncate(place)
            raise
        self._end += len(content)
        return place

    def close(self) -> None:
        """Flush what was added to the disk."""
        if self._file is not None:
            with self._file as file:
                self._file = None
                os.fsync(file.fileno())
