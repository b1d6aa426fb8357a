"""Readers say what is wrong; this adds which file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgzoo.errors import EcgzooError


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except EcgzooError as error:
        raise EcgzooError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise EcgzooError(f"{path}: {error.strerror or error}; check the file") from error
    except MemoryError as error:
        raise EcgzooError(f"{path}: too large for the free memory; split the recording") from error


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Hide whatever a library raises on a damaged file: it is unclear, and may quote the file."""
    try:
        yield
    except (EcgzooError, MemoryError):
        raise
    except Exception:
        raise EcgzooError(f"is cut off or not a readable {kind}; save or copy it again") from None
