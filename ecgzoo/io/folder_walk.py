"""Which files of a folder hold recordings."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.io.decoding import open_text
from ecgzoo.io.files import without_gz
from ecgzoo.io.formats import OPENING_BYTES, detect_format
from ecgzoo.io.pdf.reader import shows_an_ecg
from ecgzoo.io.wfdb.header import read_header

# Files that are so named are taken unseen, so that a damaged one is reported and not passed over.
SUFFIXES = (
    ".hea", ".dat", ".edf", ".bdf", ".mat", ".npy", ".npz", ".csv", ".tsv", ".txt",
    ".scp", ".acq", ".h5", ".hdf5", ".parquet", ".wav",
)  # fmt: skip
NOT_RECORDINGS = ("labels", "readme", "license", "licence", "records", "sha256sums", "reference")
# A text file with an unknown extension is a recording if it is this numeric; our choices.
MIN_WAVEFORM_ROWS = 10  # rows of numbers
MIN_WAVEFORM_SHARE = 0.9  # of all rows in the second half of its opening
MAX_KINDS_IN_A_NOTE = 5  # extensions; our choice, to fit a line

_BIDS_TABLE = re.compile(
    r"participants\.tsv|sub-.*_(events|channels|electrodes|scans|sessions)\.tsv"
)
_COMPANIONS = (".json", ".info", ".atr")
_ACCOMPANIED = (*SUFFIXES, ".tsv.gz", ".csv.gz")
_HIDDEN = (".", "~$", "__MACOSX")
_ROW_OF_NUMBERS = re.compile(r"[-+\d\s.,;:|eE]+")


class FolderWalk:
    """Yields one path for each file of recordings in `folder` and below, in sorted order.

    Only the names in the current directories are held. Hidden files, those for which `ignore` is
    true, and those that belong to a recording, such as its annotations, count for nothing.
    Links to folders are followed, and a folder that can be reached in two ways is walked once.
    """

    def __init__(
        self, folder: str | os.PathLike[str], ignore: Callable[[Path], bool] | None = None
    ) -> None:
        self.folder, self.ignore = Path(folder), ignore
        self._passed: Counter[str] = Counter()
        self._trees: set[Path] = set()  # the real places of `folder` and of the links followed

    def __iter__(self) -> Iterator[Path]:
        self._passed.clear()
        self._trees = {Path(os.path.realpath(self.folder))}
        return self._walk(self.folder, set())

    @property
    def passed_over(self) -> int:
        """How many files so far hold no recording that ecgzoo reads."""
        return self._passed.total()

    def note(self) -> str:
        """Say in a sentence which files were passed over. It is empty if none was."""
        count = self.passed_over
        if not count:
            return ""
        kinds = ", ".join(
            f"{n:,} {kind}" for kind, n in self._passed.most_common(MAX_KINDS_IN_A_NOTE)
        )
        files = "1 file was" if count == 1 else f"{count:,} files were"
        return f"{files} passed over ({kinds}); ecgzoo info FILE says why one is not read"

    def _walk(self, folder: Path, inherited: set[str]) -> Iterator[Path]:
        """Walk one folder. `inherited` has its files that belong to a header in a folder above."""
        try:
            names, folders = _listing(folder)
        except OSError:
            self._passed["unreadable folder"] += 1
            return
        parts = set(inherited)
        for name in filter(_is_header, names):
            parts |= _parts(folder, name)
        deeper = {part for part in parts if "/" in part}
        # Not every file of a WFDB record is in its header, but the others share its name.
        records = {name[:-4] for name in names if _is_header(name)}
        for name in names:
            stem, suffix = os.path.splitext(name.removesuffix(".gz"))  # noqa: PTH122 (it is quicker)
            if name in folders:
                if not self._enters(folder / name):
                    continue
                below = {
                    part.removeprefix(f"{name}/") for part in deeper if part.startswith(f"{name}/")
                }
                yield from self._walk(folder / name, below)
            elif name in parts or (suffix.lower() == ".dat" and stem in records):
                continue
            elif not (self.ignore and self.ignore(folder / name)):
                if _is_recording(folder / name):
                    yield folder / name
                elif stem not in records and not _is_companion(stem, suffix.lower(), folder):
                    self._passed[suffix.lower() or "without extension"] += 1

    def _enters(self, folder: Path) -> bool:
        """False for a subfolder that the walk reaches in another way, or that leads in a circle."""
        if not folder.is_symlink():
            return len(self._trees) == 1 or Path(os.path.realpath(folder)) not in self._trees
        target = Path(os.path.realpath(folder))
        for above in (target, *target.parents):
            if above in self._trees:
                return False
            if above.name.startswith(_HIDDEN):  # No walk comes down through this one.
                break
        inside = (Path(os.path.realpath(each)) for each in (self.folder, folder.parent))
        if any(each.is_relative_to(target) for each in inside):
            self._passed["link to a folder above"] += 1
            return False
        self._trees.add(target)
        return True


def parts_among(paths: Iterable[Path]) -> set[Path]:
    """Those of `paths` that belong to a recording whose main file is among them too.

    They are its signal files, annotations and sidecars, which a pattern such as `*` names as well.
    """
    names_in: dict[Path, set[str]] = defaultdict(set)
    for path in paths:
        names_in[path.parent].add(path.name)
    parts = set()
    for folder, names in names_in.items():
        headers = set(filter(_is_header, names))
        for header in headers:
            parts |= {folder / part for part in _parts(folder, header)}
        records = {header[:-4] for header in headers}
        for name in names - headers:
            path = folder / name
            stem, suffix = without_gz(path).stem, without_gz(path).suffix.lower()
            if stem in records:
                belongs = suffix == ".dat" or not _is_recording(path)
            else:
                belongs = suffix in _COMPANIONS and any(stem + end in names for end in _ACCOMPANIED)
            if belongs and os.path.lexists(path):
                parts.add(path)
    return parts


def _listing(folder: Path) -> tuple[list[str], set[str]]:
    """List the sorted names in a folder, and the set of those that are folders."""
    names, folders = [], set()
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith(_HIDDEN):
                continue
            names.append(entry.name)
            with suppress(OSError):  # A link to itself is a file that cannot be read.
                if entry.is_dir():
                    folders.add(entry.name)
    return sorted(names), folders


def _is_header(name: str) -> bool:
    return name[-4:].lower() == ".hea"


def _parts(folder: Path, name: str) -> set[str]:
    """List the files that the header `name` refers to, relative to `folder`, but for NAME.dat."""
    with suppress(EcgzooError, OSError, ValueError):  # reading it will say what is wrong
        if not (folder / name).is_file():
            return set()
        # Parsing costs several times as much as this look, and most records are that plain.
        with (folder / name).open("rb") as file:
            words = re.findall(rb"(?m)^[ \t]*([^#\s]\S*)", file.read(OPENING_BYTES))
        if set(words[1:]) != {os.fsencode(f"{name[:-4]}.dat")}:
            files = read_header(folder / name).files()[1:]
            return {file.relative_to(folder).as_posix() for file in files}
    return set()


def _is_companion(stem: str, suffix: str, folder: Path) -> bool:
    if suffix in _COMPANIONS:
        return any((folder / f"{stem}{ending}").exists() for ending in _ACCOMPANIED)
    return stem.lower() == "labels"


def _is_recording(path: Path) -> bool:
    if _is_header(path.name):
        return True
    plain = without_gz(path)
    if plain.stem.lower() in NOT_RECORDINGS or _BIDS_TABLE.fullmatch(plain.name):
        return False
    if plain.suffix.lower() in SUFFIXES:
        return True
    with suppress(EcgzooError, OSError):
        if path.is_file():
            found = detect_format(path, plain.suffix.lower())
            if found == "gzip":
                return plain.suffix.lower() in (".xml", ".dcm", ".ecg")
            if found == "pdf":
                return shows_an_ecg(path)
            return found != "text" or _has_waveform(path)
    return False


def _has_waveform(path: Path) -> bool:
    """Whether a text file is rows of numbers, some negative, unlike a list of RR intervals."""
    with open_text(path) as file:
        rows = file.read(2 * OPENING_BYTES).splitlines()[:-1]
    rows = rows[len(rows) // 2 :]
    numeric = [row for row in rows if _ROW_OF_NUMBERS.fullmatch(row)]
    negative = any(re.search(r"(?<![\deE])-[\d.]", row) for row in numeric)
    return len(numeric) >= max(MIN_WAVEFORM_ROWS, MIN_WAVEFORM_SHARE * len(rows)) and negative
