"""Checked downloads over HTTP: parallel, resumable, atomic, and safe for two jobs at once."""

import hashlib
import os
import queue
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import quote

from ecgzoo.console import progress, say
from ecgzoo.errors import EcgzooError

if TYPE_CHECKING:
    from requests import Response, Session

Result = TypeVar("Result")

LOCK = ".ecgzoo-lock"
CONNECTIONS = 8
ATTEMPTS = 4
FIRST_PAUSE_SECONDS = 0.2
FIRST_REPLY_SECONDS = 6.0
TIMEOUT_SECONDS = (5.0, 30.0)  # to connect, and between bytes
CHUNK_BYTES = 2**14
LARGEST_LISTING_BYTES = 2**26


class DownloadError(EcgzooError):
    """Names the address and the cause. Callers know the mend, and may add it."""


class NotFoundError(DownloadError):
    """The server is there, and will not give this file."""


class _TransientError(Exception):
    """A fault that another attempt may not meet."""


def fetch_bytes(url: str) -> bytes:
    """A small unchecked file, such as a list of checksums. Gives up in seconds with no network."""
    import requests

    def attempt() -> bytes:
        content = bytearray()
        with requests.Session() as session, _first_reply(session, url) as reply:
            for chunk in reply.iter_content(CHUNK_BYTES):
                content += chunk
                if len(content) > LARGEST_LISTING_BYTES:
                    raise DownloadError(f"{url}: too large to be a list of files")
        return bytes(content)

    return _retried(url, attempt)


def fetch_files(
    base_url: str, files: Iterable[tuple[str, str]], folder: Path, title: str = "downloading"
) -> None:
    """Put each (relative path, SHA-256) of `files` in `folder`, unless it is already there.

    A file has its name only once its checksum is right. One that the server lacks does not stop
    the others.
    """
    import requests

    wanted = {path: sha256.lower() for path, sha256 in files}
    for path in wanted:
        if not is_inside(path):
            raise DownloadError(f"{base_url}: refusing {path!r}, which would leave the folder")
    stop, local, sessions = threading.Event(), threading.local(), []

    def fetch(path: str) -> None:
        if stop.is_set() or has_checksum(folder / path, wanted[path]):
            return
        if not hasattr(local, "session"):
            local.session = requests.Session()
            sessions.append(local.session)
        url = f"{base_url.rstrip('/')}/{quote(path)}"
        _retried(url, lambda: _save(local.session, url, folder / path, wanted[path], stop))

    absent = []
    with _writing_to(folder), ThreadPoolExecutor(CONNECTIONS) as pool:
        try:
            jobs = [pool.submit(fetch, path) for path in wanted]
            for job in progress(as_completed(jobs), title, len(jobs)):
                try:
                    job.result()
                except NotFoundError as error:
                    absent.append(str(error))
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
            for session in sessions:
                session.close()
    if absent:
        others = f", as for {len(absent) - 1:,} more files" if len(absent) > 1 else ""
        raise NotFoundError(min(absent) + others)


def is_inside(path: str) -> bool:
    """Whether a relative path stays below its folder, on any system."""
    return not re.search(r"[\\:\x00-\x1f]", path) and not {"", ".", ".."} & set(path.split("/"))


def has_checksum(path: Path, sha256: str) -> bool:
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


def _save(session: "Session", url: str, path: Path, sha256: str, stop: threading.Event) -> None:
    # Unlike an `atomic_file`, this scratch file outlives a failure, to be carried on from.
    partial = path.with_name(f".{path.name}.partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    if stop.is_set():
        return
    if not has_checksum(partial, sha256):
        start = partial.stat().st_size if partial.exists() else 0
        try:
            reply = _get(session, url, start)
        except NotFoundError:
            if not start:
                raise
            reply = _get(session, url)  # It may be the range that it refused.
        with reply, partial.open("ab" if reply.status_code == 206 else "wb") as file:
            for chunk in reply.iter_content(CHUNK_BYTES):
                if stop.is_set():
                    return
                file.write(chunk)
            file.flush()
            os.fsync(file.fileno())
        if not has_checksum(partial, sha256):
            partial.unlink()
            raise _TransientError("its bytes do not match the SHA-256 checksum")
    partial.replace(path)


def _get(session: "Session", url: str, start: int = 0) -> "Response":
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
    reply = session.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS)
    if reply.status_code in (200, 206):
        return reply
    reply.close()
    if reply.status_code in (408, 429) or reply.status_code >= 500:
        raise _TransientError(f"HTTP {reply.status_code}")
    raise NotFoundError(f"{url}: HTTP {reply.status_code}")


def _first_reply(session: "Session", url: str) -> "Response":
    """`_get` with a deadline. Timeouts miss the name look-up, and start anew for each address."""
    outcome: queue.Queue[Response | Exception] = queue.Queue()

    def ask() -> None:
        try:
            outcome.put(_get(session, url))
        except Exception as error:
            outcome.put(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        reply = outcome.get(timeout=FIRST_REPLY_SECONDS)
    except queue.Empty:
        raise DownloadError(f"{url}: no reply in {FIRST_REPLY_SECONDS:g} s") from None
    if isinstance(reply, Exception):
        raise reply
    return reply


def _retried(url: str, attempt: Callable[[], Result]) -> Result:
    from requests import exceptions

    for number in range(ATTEMPTS):
        if number:
            time.sleep(FIRST_PAUSE_SECONDS * 2 ** (number - 1))
        try:
            return attempt()
        except _TransientError as error:
            cause = str(error)
        except exceptions.SSLError as error:
            raise DownloadError(f"{url}: no secure connection; check the certificates") from error
        except exceptions.ChunkedEncodingError:
            cause = "the reply was cut off"
        except (exceptions.ConnectionError, exceptions.Timeout):
            cause = "cannot reach the server"
        except exceptions.TooManyRedirects as error:
            raise DownloadError(f"{url}: redirects without end") from error
        except exceptions.RequestException as error:
            raise DownloadError(f"{url}: not a working http or https address") from error
    raise DownloadError(f"{url}: {cause} ({ATTEMPTS} attempts)")
