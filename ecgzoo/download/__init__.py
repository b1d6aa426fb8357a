"""Checked downloads over HTTP: parallel, resumable, atomic, and safe for two jobs at once."""

from ecgzoo.download.files import LOCK, fetch_bytes, fetch_files, has_checksum, is_inside
from ecgzoo.download.retrying import DownloadError, NotFoundError

__all__ = [
    "LOCK",
    "DownloadError",
    "NotFoundError",
    "fetch_bytes",
    "fetch_files",
    "has_checksum",
    "is_inside",
]
