"""Read the recordings of a stack in blocks, where the file stores them interleaved."""

from typing import Any

import numpy as np

MAX_BLOCK_BYTES = 2**26  # our choice: some 280 resting ECGs as floats, and little for a worker


class ReadAhead:
    """Gives one recording of an array at a time, and keeps the next ones if they are read in turn.

    An HDF5 chunk spans many recordings, and an array in Fortran order spans all. Reading one of
    them costs almost as much as reading all that share its chunk.

    Args:
        array: It has `chunks`, the shape of what is stored together, if it is such an array.
        axis: The axis that counts the recordings.
    """

    def __init__(self, array: Any, axis: int) -> None:
        self.array, self.axis = array, axis
        chunks = getattr(array, "chunks", None)
        self._in_a_chunk = chunks[axis] if chunks else 1
        recording_bytes = int(np.prod(array.shape)) // array.shape[axis] * array.dtype.itemsize
        self._in_a_block = min(self._in_a_chunk, MAX_BLOCK_BYTES // recording_bytes)
        self._previous: int | None = None
        self._held = range(0)
        self._block: np.ndarray = np.empty(0)

    def __getitem__(self, index: int) -> Any:
        previous, self._previous = self._previous, index
        if index not in self._held:
            in_turn = previous is not None and 0 < index - previous < self._in_a_block
            if not in_turn:
                return self.array[self._key(index)]
            # A block ends with its chunk, so that a damaged chunk harms no recording outside it.
            chunk_end = (index // self._in_a_chunk + 1) * self._in_a_chunk
            stop = min(index + self._in_a_block, chunk_end, self.array.shape[self.axis])
            self._held, self._block = range(0), np.empty(0)
            self._block = np.require(self.array[self._key(slice(index, stop))], requirements="O")
            self._held = range(index, stop)
        return self._block[self._key(index - self._held.start)].copy()

    def _key(self, part: int | slice) -> tuple[int | slice, ...]:
        axes = range(len(self.array.shape))
        return tuple(part if axis == self.axis else slice(None) for axis in axes)
