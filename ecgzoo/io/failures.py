"""One clear line for whatever goes wrong in a reader or in the library behind it."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from ecgzoo.errors import EcgzooError


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Turn what goes wrong with a file into an EcgzooError that starts with its name."""
    try:
        yield
    except EcgzooError as error:
        raise EcgzooError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise EcgzooError(f"{path}: {error.strerror or error}; check the file") from error
    except MemoryError as error:
        raise EcgzooError(
            f"{path}: too large for the free memory, or damaged; split it, or copy it again"
        ) from error


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Hide whatever a library raises on a damaged file: it is unclear, and may quote the file."""
    try:
        yield
    except (EcgzooError, MemoryError):
        raise
    except Exception:
        raise EcgzooError(f"is cut off or not a readable {kind}; save or copy it again") from None


@contextmanager
def silenced(*loggers: str) -> Iterator[list[warnings.WarningMessage]]:
    """Collect a library's warnings and mute its logs, which may quote a name or a birth date."""
    muted = [logger for logger in map(logging.getLogger, loggers) if not logger.disabled]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            for logger in muted:
                logger.disabled = True
            yield caught
        finally:
            for logger in muted:
                logger.disabled = False


def optional(module: str, kind: str) -> Any:
    """Import a library of the extra `formats`, which files of this `kind` need."""
    try:
        return import_module(module)
    except ImportError:
        raise EcgzooError(
            f"reading {kind} needs {module.partition('.')[0]}; "
            "install it with pip install 'ecgzoo[formats]'"
        ) from None
