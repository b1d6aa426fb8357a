"""Fetch files in parallel, carry on inside them, and keep only those whose checksum is right."""

import hashlib
import os
import re
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from ecgzoo.console import progress, say
from ecgzoo.download.retrying import DownloadError, NotFoundError, Server, TransientError
from ecgzoo.errors import EcgzooError

if TYPE_CHECKING:
    from requests import Response, Session

LOCK = ".ecgzoo-lock"
CONNECTIONS = 8  # to one server at a time; our choice, as databases are many small files
# So many files in a row fail only when the server itself has gone.
FAILURES_IN_A_ROW = 2 * CONNECTIONS
CHECKSUM_ATTEMPTS = 4  # for a file that keeps arriving with other bytes; our choice
CHUNK_BYTES = 2**14  # the most that a broken connection loses
MAX_LISTING_BYTES = 2**26  # the checksums of some 600,000 files


class _ChecksumError(DownloadError):
    """The server gives a file, but not the one that was listed."""


def fetch_bytes(url: str, patient: bool = True) -> bytes:
    """Fetch a small unchecked file, such as a list of checksums. With no network it fails soon.

    Args:
        url: Its address.
        patient: Give a slow or failing server minutes. A caller with a fallback gives it seconds.

    Returns:
        The file's content.
    """
    import requests

    content, server = bytearray(), Server(patient=patient)

    def attempt() -> None:
        with requests.Session() as session, _rest_of(server, session, url, len(content)) as reply:
            if reply.status_code != HTTPStatus.PARTIAL_CONTENT:
                content.clear()
            for chunk in reply.iter_content(CHUNK_BYTES):
                content.extend(chunk)
                if len(content) > MAX_LISTING_BYTES:
                    raise DownloadError(f"{url}: too large to be a list of files")

    server.retry(url, attempt, lambda: len(content))
    return bytes(content)


def fetch_files(
    base_url: str, files: Iterable[tuple[str, str]], folder: Path, title: str = "downloading"
) -> None:
    """Fetch the files that `folder` lacks. Each gets its name only once its checksum is right.

    Args:
        base_url: The address that the paths are relative to.
        files: The relative path and the SHA-256 of each.
        folder: Where to put them.
        title: Shown beside the progress.

    Raises:
        DownloadError: At the end, since a file that fails does not stop the others. It is a
            NotFoundError if the server lacked all that failed.
    """
    import requests

    wanted = {path: sha256.lower() for path, sha256 in files}
    for path in wanted:
        if not is_inside(path):
            raise DownloadError(f"{base_url}: refusing {path!r}, which would leave the folder")
    # The checksums came from this server, so it is there, even if it does not answer just now.
    server, local, sessions = Server(known=True), threading.local(), []

    def fetch(path: str) -> None:
        if server.stop.is_set() or has_checksum(folder / path, wanted[path]):
            return
        if not hasattr(local, "session"):
            local.session = requests.Session()
            sessions.append(local.session)
        url = f"{base_url.rstrip('/')}/{quote(path)}"
        _save(server, local.session, url, folder / path, wanted[path])

    failures, in_a_row = [], 0
    with _writing_to(folder), ThreadPoolExecutor(CONNECTIONS) as pool:
        try:
            jobs = [pool.submit(fetch, path) for path in wanted]
            for job in progress(as_completed(jobs), title, len(jobs)):
                try:
                    job.result()
                    in_a_row = 0
                except DownloadError as error:
                    failures.append(error)
                    if not isinstance(error, NotFoundError | _ChecksumError):
                        in_a_row += 1
                    if in_a_row == FAILURES_IN_A_ROW:
                        raise DownloadError(f"{error}; {in_a_row} files failed in a row") from error
        finally:
            server.stop.set()
            pool.shutdown(cancel_futures=True)
            for session in sessions:
                session.close()
    if failures:
        others = f", and {len(failures) - 1:,} more files failed" if len(failures) > 1 else ""
        all_absent = all(isinstance(failure, NotFoundError) for failure in failures)
        raise (NotFoundError if all_absent else DownloadError)(min(map(str, failures)) + others)


def is_inside(path: str) -> bool:
    """Whether a relative path stays below its folder, on any system."""
    return not re.search(r"[\\:\x00-\x1f]", path) and not {"", ".", ".."} & set(path.split("/"))


def has_checksum(path: Path, sha256: str) -> bool:
    """Whether `path` is a file whose SHA-256 is `sha256`, in lower-case hexadecimal."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == sha256


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / LOCK)
        try:
            held = lock.acquire(timeout=0)
        except Timeout:
            say(f"waiting for another job that is downloading to {folder}")
            held = lock.acquire()
        with held:
            yield
    except OSError as error:
        raise EcgzooError(
            f"{folder}: cannot be written ({error.strerror}); free some space or use another folder"
        ) from error


def _save(server: Server, session: "Session", url: str, path: Path, sha256: str) -> None:
    # Unlike an `atomic_file`, this scratch file outlives a failure, to be carried on from.
    partial = path.with_name(f".{path.name}.partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    mismatches = 0

    def received() -> int:
        return partial.stat().st_size if partial.exists() else 0

    def attempt() -> None:
        nonlocal mismatches
        if not has_checksum(partial, sha256):
            reply = _rest_of(server, session, url, received())
            is_the_rest = reply.status_code == HTTPStatus.PARTIAL_CONTENT
            with reply, partial.open("ab" if is_the_rest else "wb") as file:
                for chunk in reply.iter_content(CHUNK_BYTES):
                    if server.stop.is_set():
                        return
                    file.write(chunk)
                file.flush()
                os.fsync(file.fileno())
            # A reply of no stated length can end early with no error; it is fetched again too.
            if not has_checksum(partial, sha256):
                partial.unlink()
                cause = "its bytes do not match the SHA-256 checksum"
                mismatches += 1
                if mismatches < CHECKSUM_ATTEMPTS:
                    raise TransientError(cause)
                raise _ChecksumError(f"{url}: {cause}")
        partial.replace(path)

    server.retry(url, attempt, received)


def _rest_of(server: Server, session: "Session", url: str, start: int) -> "Response":
    """The file from byte `start` on, with status 206, or else the whole of it."""
    try:
        return server.get(session, url, start)
    except NotFoundError:
        if not start:
            raise
        return server.get(session, url)  # It may be the range that it refused.
