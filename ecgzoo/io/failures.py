"""One clear line for whatever goes wrong in a reader or in the library behind it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from ecgzoo.errors import EcgzooError
from ecgzoo.io.library_warnings import silenced as silenced

CUT_OFF = "is cut off: it holds less than its format promises; copy it again"

# What h5py, NumPy, SciPy and the XML parser say when a file ends too early.
_ENDS_EARLY = re.compile(
    "truncated file|greater than file size|could not read bytes|no element found|unclosed token"
)


class UnreadableError(EcgzooError):
    """A parser failed, and it is not known whether the file or the parser is at fault."""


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
    except Exception as error:
        if isinstance(error, EOFError) or _ENDS_EARLY.search(str(error)):
            raise EcgzooError(f"this {kind} {CUT_OFF}") from None
        raise UnreadableError(
            f"is not a readable {kind}: it is damaged, or a variant that ecgzoo does not know; "
            "export it again, or as EDF or CSV"
        ) from None


def optional(module: str, kind: str) -> Any:
    """Import a library of the extra `formats`, which files of this `kind` need."""
    try:
        return import_module(module)
    except ImportError:
        raise EcgzooError(
            f"reading {kind} needs {module.partition('.')[0]}; "
            "install it with pip install 'ecgzoo[formats]'"
        ) from None
