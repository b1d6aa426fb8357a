"""Find a copy of a PhysioNet database, and download the files that one of ours lacks."""

import os
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgzoo.atomic import write_text
from ecgzoo.console import say, warn
from ecgzoo.download import DownloadError, fetch_bytes, fetch_files, has_checksum, is_inside
from ecgzoo.errors import EcgzooError
from ecgzoo.folders import data_folder

# The first is reported to be far faster, but may not hold every database.
SITES = ("https://physionet-open.s3.amazonaws.com", "https://physionet.org/files")
CHECKSUMS = "SHA256SUMS.txt"
# Tells our downloads, which carry on, from a user's partial copy, which stays as it is. It lists
# the files of finished downloads, so that those a user removes later stay away too.
MARKER = ".ecgzoo-download"
MAX_FILES_NAMED = 5  # in a warning; our choice, to fit a line or two


@dataclass(frozen=True)
class Source:
    """A database as PhysioNet names it. A file that matches one of `landmarks` shows a copy."""

    slug: str
    version: str
    landmarks: tuple[str, ...]

    def find(self, root: str | Path | None) -> "LocalCopy":
        """The copy at `root`, else the one under ECGZOO_DATA, else the place to download one to."""
        top = _top(root)
        folder = self._search(top)
        if folder:
            return LocalCopy(self, folder, ours=(folder / MARKER).exists())
        if root is None:
            return LocalCopy(self, top / self.slug / self.version, ours=True)
        cause = f"holds no files of {self.slug}" if top.is_dir() else "is not a folder"
        raise EcgzooError(
            f"{root} {cause}; point data.root at an unzipped copy of {self.slug} {self.version}, "
            "or leave it out to download one"
        )

    def claim(self, root: str | Path | None) -> "LocalCopy":
        """Like `find`, but whatever is absent or damaged is to be downloaded, whoever made it."""
        top = _top(root)
        folder = self._search(top) or top / self.slug / self.version
        return LocalCopy(self, folder, ours=True, mending=True)

    def _search(self, top: Path) -> Path | None:
        wget = ("physionet.org", "files", self.slug, self.version)
        below = ["/".join(wget[level:]) for level in (2, 3, 1, 0)]
        unzipped = [f"*-{self.version}", self.slug, f"*/*-{self.version}"]
        for folder in (top, *(found for way in below + unzipped for found in _glob(top, way))):
            if any(_glob(folder, landmark) for landmark in self.landmarks):
                return folder
        # A download that stopped before its first landmark.
        return next((path.parent for path in _glob(top, f"{below[0]}/{MARKER}")), None)


@dataclass(frozen=True)
class LocalCopy:
    """A database's folder. Only one that is `ours` ever touches the network."""

    source: Source
    folder: Path
    ours: bool
    mending: bool = False

    def fetch(self, paths: Collection[str]) -> None:
        """Download those of `paths` that are absent, if the copy is ours."""
        if not self.ours:
            return
        try:
            absent = set(paths) - self.present(paths)
            if self.mending:
                absent |= self._set_damaged_aside(paths)
            elif absent:
                absent -= self._finished()
            if absent:
                self._download(sorted(absent))
                write_text(self.folder / MARKER, "\n".join(sorted(self._finished().union(paths))))
        except OSError as error:
            raise EcgzooError(
                f"{self.folder}: cannot download here ({error.strerror}); set ECGZOO_DATA to a "
                "writable folder, or data.root to a copy"
            ) from error

    def present(self, paths: Iterable[str]) -> set[str]:
        """Those of `paths` that exist, at one listing a folder: PTB-XL has 87,000 files."""
        listings: dict[str, set[str]] = {}
        found = set()
        for path in paths:
            parent, _, name = path.rpartition("/")
            if parent not in listings:
                listings[parent] = {file.name for file in _entries(self.folder / parent)}
            if name in listings[parent]:
                found.add(path)
        return found

    def records(self, names: Sequence[str], endings: Sequence[str]) -> dict[str, tuple[Path, ...]]:
        """The files of those records of `names` that have one with each of `endings`."""
        wanted = {name: [f"{name}.{ending}" for ending in endings] for name in names}
        paths = [path for files in wanted.values() for path in files]
        self.fetch(paths)
        present = self.present(paths)
        whole = [name for name, files in wanted.items() if present.issuperset(files)]
        begun = [files for files in wanted.values() if not present.isdisjoint(files)]
        lacking = [path for files in begun for path in files if path not in present]
        if lacking:
            named = ", ".join(lacking[:MAX_FILES_NAMED])
            if len(lacking) > MAX_FILES_NAMED:
                named += f" and {len(lacking) - MAX_FILES_NAMED:,} more"
            warn(f"{self.folder} lacks {named}; those records are left out")
        if not whole:
            raise EcgzooError(
                f"{self.folder} holds none of the records needed, such as {', '.join(paths[:3])}; "
                "add them, or complete the copy with `ecgzoo download`"
            )
        return {name: tuple(self.folder / path for path in wanted[name]) for name in whole}

    def _finished(self) -> set[str]:
        return set(_text(self.folder / MARKER).splitlines())

    def _set_damaged_aside(self, paths: Collection[str]) -> set[str]:
        sums = _checksums(_text(self.folder / CHECKSUMS), self.folder / CHECKSUMS)
        listed = self.present(paths) & sums.keys()
        damaged = {path for path in listed if not has_checksum(self.folder / path, sums[path])}
        for path in sorted(damaged):
            warn(f"{self.folder / path} fails its checksum; keeping it as {path}.damaged")
            (self.folder / path).replace(self.folder / f"{path}.damaged")
        return damaged

    def _download(self, paths: Sequence[str]) -> None:
        slug, version = self.source.slug, self.source.version
        mirror = os.environ.get("ECGZOO_MIRROR")
        for site in [mirror.rstrip("/")] if mirror else SITES:
            try:
                return self._download_from(f"{site}/{slug}/{version}", paths)
            except DownloadError as error:
                failure = error
        marker = self.folder / MARKER
        begun = f"run again to carry on, delete {marker} to use what has arrived, "
        raise EcgzooError(
            f"cannot download {slug}: {failure}; {begun if marker.exists() else ''}point data.root "
            "or ECGZOO_DATA at a local copy, or try data=synthetic"
        ) from failure

    def _download_from(self, url: str, paths: Sequence[str]) -> None:
        listing = fetch_bytes(f"{url}/{CHECKSUMS}").decode(errors="replace")
        sums = _checksums(listing, f"{url}/{CHECKSUMS}")
        listed = [(path, sums[path]) for path in paths if path in sums]
        if listed:
            say(f"downloading {len(listed):,} files of {self.source.slug} to {self.folder}")
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / MARKER).touch()
            write_text(self.folder / CHECKSUMS, listing)
            fetch_files(url, listed, self.folder, f"downloading {self.source.slug}")
        unlisted = [path for path in paths if path not in sums]
        if unlisted:
            raise DownloadError(f"{url}/{CHECKSUMS} has no checksum for {unlisted[0]}")


def _top(root: str | Path | None) -> Path:
    return Path(str(data_folder() if root is None else root)).expanduser().absolute()


def _checksums(listing: str, origin: object) -> dict[str, str]:
    lines = re.findall(r"^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\r?$", listing, re.MULTILINE)
    for _, path in lines:
        if not is_inside(path):
            raise DownloadError(f"{origin} lists {path!r}, which would leave the folder")
    return {path: sha256.lower() for sha256, path in lines}


def _text(path: Path) -> str:
    return path.read_text("utf-8", errors="replace") if path.is_file() else ""


def _glob(folder: Path, pattern: str) -> list[Path]:
    try:
        return sorted(folder.glob(pattern))
    except OSError:
        return []


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return [entry for entry in entries if entry.is_file()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise EcgzooError(f"{folder}: cannot be listed ({error.strerror})") from error
