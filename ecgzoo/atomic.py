"""Writes that leave the whole result or nothing, whenever the process dies."""

import json
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


def _sibling(path: Path, ending: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.{ending}")


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` when the block ends without an error.

    As with a plain write, a link is followed and a file keeps its permissions.
    """
    if path.is_symlink() and (path.is_file() or not path.exists()):
        path = Path(os.path.realpath(path))
    scratch = _sibling(path, "partial")
    try:
        if path.is_file():  # What is private must be so while it is written, too.
            scratch.touch(stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR)
        yield scratch
        _flush(scratch)
        replace_file(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def replace_file(new: Path, path: Path) -> None:
    """Move `new` to `path`, with the owner, group and permissions of the file that was there."""
    if path.is_file():
        status = path.stat()
        # Only root may give a file away, and some file systems have no permissions.
        for owner in (-1, status.st_uid):
            with suppress(OSError, AttributeError):
                os.chown(new, owner, status.st_gid)
        with suppress(OSError):
            shutil.copymode(path, new)
    new.replace(path)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield an empty scratch folder that replaces `path` when the block ends without an error."""
    scratch, previous = _sibling(path, "partial"), _sibling(path, "previous")
    scratch.mkdir()
    try:
        yield scratch
        for file in scratch.rglob("*"):
            if file.is_file():
                _flush(file)
        if path.exists():
            path.rename(previous)
        scratch.rename(path)
        shutil.rmtree(previous, ignore_errors=True)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: Path, text: str) -> None:
    """Write text atomically as UTF-8, with its line endings as they are."""
    with atomic_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, content: Any) -> None:
    """Write indented JSON atomically. NaN is refused, since JSON has none."""
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
