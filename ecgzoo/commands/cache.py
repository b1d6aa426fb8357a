"""`ecgzoo cache`: what ECGZOO_CACHE holds, and clearing it."""

import json
import re
import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from ecgzoo.console import printable, size_text, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.folders import cache_folder
from ecgzoo.report.text_table import text_table

EXAMPLES = "examples"
MODELS = "models"
# The cache may be a folder that holds other things too, so only names of these forms are ours.
# A job that was killed leaves its examples under a name with a dot at the front.
PREPARED = re.compile(r"\.?(?P<key>(?P<name>.+)-[0-9a-f]{20})(\.[0-9a-f]{8}\.(partial|previous))?")
DOWNLOADED = re.compile(r"[0-9a-f]{20}")


@dataclass(frozen=True)
class Entry:
    """One folder of the cache: a database as prepared for one model, or a downloaded model."""

    kind: str
    name: str
    folder: Path
    size: int
    lock: Path | None = None


def cache(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Only these names or kinds."),
    ] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Delete them.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Show or clear the prepared examples and downloaded models in ECGZOO_CACHE.

    Examples are prepared again, and models downloaded again, when they are next needed. Databases
    and run folders are never touched.
    """
    folder = cache_folder()
    entries = _prepared(folder) + _downloaded(folder)
    known = {EXAMPLES, MODELS} | {entry.name for entry in entries}
    unknown = sorted(set(names or ()) - known)
    if unknown:
        raise EcgzooError(
            f"{folder}: holds no {unknown[0]}; choose from {', '.join(sorted(known))}"
        )
    entries = [entry for entry in entries if not names or {entry.kind, entry.name} & set(names)]
    listed = [
        {"kind": e.kind, "name": e.name, "bytes": e.size, "written": _written(e.folder)}
        for e in entries
    ]
    if clear:
        listed = [row for row, entry in zip(listed, entries, strict=True) if _remove(entry)]
    if as_json:
        print(json.dumps({"folder": str(folder), "cleared": clear, "entries": listed}))
    else:
        print(_table(folder, listed, clear))
    if len(listed) < len(entries):
        raise typer.Exit(1)


def _folders(parent: Path) -> list[Path]:
    return [path for path in sorted(parent.glob("*")) if path.is_dir() and not path.is_symlink()]


def _prepared(cache: Path) -> list[Entry]:
    entries = []
    for path in _folders(cache / EXAMPLES):
        found = PREPARED.fullmatch(path.name)
        if found:
            lock = path.with_name(f"{found['key']}.lock")
            entries.append(Entry(EXAMPLES, found["name"], path, _size(path), lock))
    return entries


def _downloaded(cache: Path) -> list[Entry]:
    from ecgzoo.pretrained.card import read_card

    def name(folder: Path) -> str:
        for version in _folders(folder):
            try:
                return read_card(version).name
            except EcgzooError:
                continue
        return "unfinished"

    folders = [path for path in _folders(cache / MODELS) if DOWNLOADED.fullmatch(path.name)]
    return [Entry(MODELS, name(path), path, _size(path)) for path in folders]


def _size(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*") if not path.is_dir())


def _written(folder: Path) -> str:
    return date.fromtimestamp(folder.stat().st_mtime).isoformat()


def _remove(entry: Entry) -> bool:
    """Delete an entry unless another job is writing it, and say whether it is gone."""
    from filelock import FileLock, Timeout

    from ecgzoo.download import LOCK

    try:
        with ExitStack() as held:
            if entry.lock:
                held.enter_context(FileLock(entry.lock, timeout=0))
            for lock in entry.folder.glob(f"*/{LOCK}"):
                with FileLock(lock, timeout=0):  # Not held on: Windows deletes no open file.
                    pass
            shutil.rmtree(entry.folder)
    except Timeout:
        warn(printable(f"{entry.folder} stays, as another job is writing it"))
    except OSError as error:
        warn(printable(f"{entry.folder} cannot be deleted ({error.strerror})"))
    return not entry.folder.exists()


def _table(folder: Path, listed: list[dict], cleared: bool) -> str:
    place, total = printable(str(folder)), size_text(sum(row["bytes"] for row in listed))
    if not listed:
        return f"Nothing {'was cleared from' if cleared else 'is cached in'} {place}."
    rows = [[row["kind"], row["name"], row["written"], size_text(row["bytes"])] for row in listed]
    ending = (
        f"Cleared {total} from {place}."
        if cleared
        else f"{total} in {place}. To delete it, add --clear."
    )
    return f"{text_table([['kind', 'name', 'written', 'size'], *rows], names=3)}\n\n{ending}"
