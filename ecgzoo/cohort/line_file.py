"""A file that grows by whole lines, so that whatever stops the process, the lines in it hold."""

import os
from collections.abc import Callable, Iterator
from io import FileIO
from pathlib import Path

MAX_HEADING_LENGTH = 2**22  # characters; far more than the widest embedding needs
KEEP_OTHER_BYTES = "surrogateescape"  # A spreadsheet may have saved the file in its own code page.


class LineFile:
    """Lines of UTF-8 under a heading. The file is made when the first line is added.

    Args:
        path: The file.
        heading: The first line of a new file.
        mode: The permissions of a new file, less the umask.
    """

    def __init__(self, path: Path, heading: str, mode: int = 0o666) -> None:
        self.path, self.heading, self._mode = path, heading, mode
        self._end = 0
        self._lacks_newline = False
        self._file: FileIO | None = None

    def found_heading(self) -> str | None:
        """The file's first line, or None if it holds at most the start of `heading`."""
        if not self.path.exists():
            return None
        with self.path.open(encoding="utf-8-sig", errors=KEEP_OTHER_BYTES, newline="") as file:
            first = file.readline(MAX_HEADING_LENGTH)
        return None if self.heading.startswith(first) else first.rstrip("\r\n")

    def lines(self, is_whole: Callable[[str], bool]) -> Iterator[tuple[int, str]]:
        """Each line's place in bytes and its text. Go through them all before adding one.

        Args:
            is_whole: Tells whether a last line without a newline counts. An editor may have taken
                the newline away, or a power cut the rest of the line.
        """
        place, ended = 0, True
        if self.found_heading() is not None:
            with self.path.open("rb") as file:
                for line in file:
                    text = line.decode(errors=KEEP_OTHER_BYTES).rstrip("\r\n")
                    if place and not line.endswith(b"\n") and not is_whole(text):
                        break
                    if place and text.strip():
                        yield place, text
                    place, ended = place + len(line), line.endswith(b"\n")
        self._end, self._lacks_newline = place, not ended

    def line_at(self, place: int) -> str:
        """The line that starts `place` bytes into the file."""
        with self.path.open("rb") as file:
            file.seek(place)
            return file.readline().decode().rstrip("\r\n")

    def add(self, line: str) -> int:
        """Write a line through to the system, and return its place."""
        if self._file is None:
            self._file = FileIO(
                self.path, "a", opener=lambda path, flags: os.open(path, flags, self._mode)
            )
            self._file.truncate(self._end)
            if not self._end:
                self.add(self.heading)
            elif self._lacks_newline:
                self.add("")
                self._lacks_newline = False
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
