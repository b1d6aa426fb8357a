"""Asking a server that may be slow, busy or gone: what to try again, and for how long."""

import math
import queue
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from ecgzoo.console import SECONDS_BETWEEN_LOG_LINES, duration, say
from ecgzoo.errors import EcgzooError

if TYPE_CHECKING:
    from requests import Response, Session

# All of these are our choices. Only attempts that bring no new byte count.
ATTEMPTS = 11  # the pauses between them add up to two minutes
QUICK_ATTEMPTS = 4  # for a server that was never reached, or a caller with a fallback
FIRST_PAUSE_SECONDS = 0.2  # it doubles after each attempt
MAX_SILENT_SECONDS = 2.0  # a longer delay is reported
MAX_BACKOFF_SECONDS = 30.0
MAX_STALLED_SECONDS = 600.0  # without a new byte
FIRST_REPLY_SECONDS = 6.0  # after which there may be no network
PROBE_SECONDS = 2.0  # for the bare connection that tells whether there is
TIMEOUT_SECONDS = (10.0, 60.0)  # to connect, and between bytes


class DownloadError(EcgzooError):
    """Names the address and the cause. Callers know the mend, and may add it."""


class NotFoundError(DownloadError):
    """The server is there, and will not give this file."""


class TransientError(Exception):
    """A fault that another attempt may not meet. `Server.retry` catches it."""


@dataclass
class Server:
    """What the threads of one download know of their server.

    Attributes:
        known: It has been reached, so a failure to reach it is trouble that may pass.
        patient: Once known, it is given minutes. Otherwise it is given seconds.
        stop: Set to end every pause and attempt.
    """

    known: bool = False
    patient: bool = True
    stop: threading.Event = field(default_factory=threading.Event)
    _busy_until: float = -math.inf
    _last_said: float = -math.inf

    def get(self, session: "Session", url: str, start: int = 0) -> "Response":
        """Ask for a file once, and give the streamed reply.

        Args:
            session: That of the calling thread.
            url: The file's address.
            start: The first byte that is wanted.
        """
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})

        def ask() -> "Response":
            return session.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS)

        reply = ask() if self.known and self.patient else self._first_reply(url, ask)
        self.known = True
        if reply.status_code in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
            return reply
        reply.close()
        is_busy = reply.status_code in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
        if not is_busy and reply.status_code < HTTPStatus.INTERNAL_SERVER_ERROR:
            raise NotFoundError(f"{url}: HTTP {reply.status_code}")
        wait = _seconds_to_wait(reply.headers.get("Retry-After", ""))
        if wait > (MAX_STALLED_SECONDS if self.patient else FIRST_REPLY_SECONDS):
            raise DownloadError(f"{url}: the server is busy, and asks to wait {duration(wait)}")
        self._busy_until = max(self._busy_until, time.monotonic() + wait)
        raise TransientError(f"HTTP {reply.status_code}")

    def retry(self, url: str, attempt: Callable[[], None], received: Callable[[], int]) -> None:
        """Try until an attempt passes, or raise DownloadError.

        Args:
            url: The file's address, for messages.
            attempt: Fetches what is still missing.
            received: Gives the number of bytes that have arrived.
        """
        most, stalled, since, pause = received(), 0, time.monotonic(), 0.0
        while not self.stop.wait(max(pause, self._busy_until - time.monotonic())):
            cause = self._fault_of(url, attempt)
            if cause is None:
                return
            now = time.monotonic()
            if received() > most:
                most, stalled, since = received(), 0, now
            else:
                stalled += 1
            allowed = ATTEMPTS if self.known and self.patient else QUICK_ATTEMPTS
            if stalled >= allowed or now - since > MAX_STALLED_SECONDS:
                raise DownloadError(f"{url}: {cause} ({stalled} attempts)")
            pause = min(FIRST_PAUSE_SECONDS * 2 ** (stalled - 1), MAX_BACKOFF_SECONDS)
            wait = max(pause, self._busy_until - now)
            is_due = now - self._last_said > SECONDS_BETWEEN_LOG_LINES
            if now - since + wait > MAX_SILENT_SECONDS and is_due:
                self._last_said = now
                say(f"{url}: {cause}; trying again in {duration(math.ceil(wait))}")

    def _fault_of(self, url: str, attempt: Callable[[], None]) -> str | None:
        """Why `attempt` failed, if another might not. A lasting fault is raised."""
        from requests import exceptions
        from urllib3.exceptions import MaxRetryError

        try:
            attempt()
        except TransientError as error:
            return str(error)
        except exceptions.SSLError as error:
            if "certificate" in str(error).lower() or not self.known:
                message = f"{url}: no secure connection; check the certificates"
                raise DownloadError(message) from error
            return "the secure connection broke"
        except exceptions.ReadTimeout:
            return f"no reply in {TIMEOUT_SECONDS[1]:g} s"
        except (exceptions.ConnectionError, exceptions.ChunkedEncodingError) as error:
            if error.args and isinstance(error.args[0], MaxRetryError):
                return "cannot reach the server"
            self.known = True
            return "the reply was cut off"
        except exceptions.TooManyRedirects as error:
            raise DownloadError(f"{url}: redirects without end") from error
        except exceptions.RequestException as error:
            raise DownloadError(f"{url}: not a working http or https address") from error
        return None

    def _first_reply(self, url: str, ask: Callable[[], "Response"]) -> "Response":
        """Ask, but give up soon if there is no network. A timeout would miss the name look-up."""
        outcome = _in_background(ask)
        try:
            reply = outcome.get(timeout=FIRST_REPLY_SECONDS)
        except queue.Empty:
            if not (self.patient and _accepts_connections(url)):
                raise DownloadError(f"{url}: no reply in {FIRST_REPLY_SECONDS:g} s") from None
            self.known = True
            say(f"{url}: the server is slow to answer; waiting for it")
            reply = outcome.get()
        if isinstance(reply, Exception):
            raise reply
        return reply


def _in_background(work: Callable[[], Any]) -> queue.Queue[Any]:
    """A queue that gets the result or the error of `work`, which cannot delay the exit."""
    outcome: queue.Queue[Any] = queue.Queue()

    def run() -> None:
        try:
            outcome.put(work())
        except Exception as error:
            outcome.put(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def _accepts_connections(url: str) -> bool:
    from requests.utils import get_environ_proxies, prepend_scheme_if_needed, select_proxy

    def connect() -> None:
        first_hop = select_proxy(url, get_environ_proxies(url)) or url
        parts = urlsplit(prepend_scheme_if_needed(first_hop, "http"))
        port = parts.port or (443 if parts.scheme == "https" else 80)
        socket.create_connection((parts.hostname, port), PROBE_SECONDS).close()

    with suppress(queue.Empty):
        return _in_background(connect).get(timeout=PROBE_SECONDS) is None
    return False


def _seconds_to_wait(retry_after: str) -> float:
    """Parse a Retry-After header, which is seconds or a date. Anything else gives 0."""
    with suppress(ValueError, OverflowError):
        if retry_after.strip().isdigit():
            return float(int(retry_after))
        date = parsedate_tz(retry_after)
        if date:
            return mktime_tz(date) - time.time()
    return 0.0
