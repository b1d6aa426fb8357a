"""WFDB headers. Comments are dropped, since they describe the patient.

They are parsed here because `wfdb.rdheader` takes longer than reading a whole resting ECG does.
"""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.io.decoding import open_text

DEFAULT_RATE = 250.0  # Hz, by the WFDB specification
DEFAULT_GAIN = 200.0  # counts a millivolt, likewise
NO_FILE = "~"
MAX_HEADER_CHARACTERS = 2**24  # our choice: room for some hundred thousand segments

_FORMAT = re.compile(r"(\d+)(?:x(\d{1,6}))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d{1,20})\))?(?:/(.*))?")


@dataclass(frozen=True)
class SignalSpec:
    """One signal line. A gain of 0 means uncalibrated, and a checksum of 0 none."""

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    checksum: int
    name: str
    initial: int = 0
    """The value that the differences of format 8 start from."""

    @property
    def is_null(self) -> bool:
        """Whether no samples are stored for it."""
        return self.file == NO_FILE or self.format == 0


@dataclass(frozen=True)
class Header:
    """A record's signals or segments. `fs` and `length` count frames, and may be None."""

    path: Path
    fs: float | None
    length: int | None
    signals: tuple[SignalSpec, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()

    def segment(self, name: str) -> "Header":
        """The header of one of its segments."""
        header = read_header(self.path.parent / f"{name}.hea")
        if header.segments:
            raise EcgzooError(f"the segment {name} has segments of its own; mend its header")
        return header

    def files(self) -> list[Path]:
        """This header and every file that it leads to."""
        names = dict.fromkeys(spec.file for spec in self.signals if not spec.is_null)
        files = [self.path, *(self.path.parent / name for name in names)]
        for name, _ in self.segments:
            if name != NO_FILE:
                files += self.segment(name).files()
        return list(dict.fromkeys(files))


def read_header(path: Path) -> Header:
    """Parse the `.hea` file at `path`."""
    if not path.is_file():
        raise EcgzooError(f"the header {path.name} is missing; put it beside the record")
    with open_text(path) as file:
        lines = [
            line.strip()
            for line in file.read(min(MAX_HEADER_CHARACTERS, path.stat().st_size)).splitlines()
        ]
    try:
        return _parse(path, [line for line in lines if line and not line.startswith("#")])
    except (ValueError, IndexError) as error:
        raise EcgzooError(
            f"{path.name} is not a WFDB header that can be read; mend it, or copy it again"
        ) from error


def _parse(path: Path, lines: list[str]) -> Header:
    name, signals, *rest = lines[0].split()
    fs = float(re.split("[/(]", rest[0])[0]) if rest else None
    length = int(rest[1]) if len(rest) > 1 else 0
    count = int(name.partition("/")[2] or signals)
    body = lines[1 : count + 1]
    if len(body) != count or length < 0 or not (fs is None or 0 < fs < math.inf):
        raise ValueError("bad record line")
    if "/" not in name:
        return Header(path, fs, length or None, signals=tuple(map(_signal, body)))
    segments = tuple((_local(line.split()[0]), int(line.split()[1])) for line in body)
    total = sum(frames for _, frames in segments)
    if min(frames for _, frames in segments) < 0 or length not in (0, total):
        raise ValueError("segments do not add up")
    return Header(path, fs, total, segments=segments)


def _signal(line: str) -> SignalSpec:
    fields = line.split(maxsplit=8)
    defaults = ["", "", "0", "0", "0", "", "0", "0", ""]
    file, layout, gain, _, zero, initial, checksum, _, name = fields + defaults[len(fields) :]
    storage, scale = _FORMAT.fullmatch(layout), _GAIN.fullmatch(gain)
    if not storage or not scale or not math.isfinite(float(scale[1])):
        raise ValueError("bad signal line")
    return SignalSpec(
        file=_local(file),
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=float(scale[1]),
        baseline=int(scale[2] or zero),
        unit=scale[3] or "mV",
        checksum=int(checksum),
        name=name,
        initial=int(initial or zero) if storage[1] == "8" else 0,
    )


@lru_cache(maxsize=16)  # most signals share a file
def _local(name: str) -> str:
    parts = re.split(r"[/\\]", name.removeprefix("./"))
    if ":" in name or "\0" in name or {"", ".", ".."} & set(parts):
        raise ValueError("a header may only name files in its own folder or below")
    return "/".join(parts)
