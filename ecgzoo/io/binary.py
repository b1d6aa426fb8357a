"""Bytes from a place in a file, and integers of a size that NumPy lacks."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError


def read_exactly(path: Path, offset: int, size: int, spare: int = 0) -> NDArray[np.uint8]:
    """Read a stretch of a file, or refuse the file if it is too short.

    Args:
        path: The file.
        offset: Bytes to skip.
        size: Bytes to read.
        spare: So many at the end are given as zero if the file lacks them.
    """
    with path.open("rb") as file:
        file.seek(offset)
        content = file.read(size)
    if len(content) < size - spare:
        raise EcgzooError(f"{path.name} became shorter while it was read; read it again")
    return np.frombuffer(content.ljust(size, b"\0"), np.uint8)


def int24(content: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Signed integers of three bytes each, with the lowest byte first."""
    padded = np.zeros((len(content) // 3, 4), dtype=np.uint8)
    padded[:, 1:] = content.reshape(-1, 3)
    return np.asarray(padded.view("<i4").ravel() >> 8)
