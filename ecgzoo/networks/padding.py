"""Padding for the dense networks, whose strides must divide the length of their input."""

from torch import Tensor
from torch.nn import functional


def padded_to_multiple(x: Tensor, multiple: int) -> Tensor:
    """Add zeros to the end of batch x channels x time, up to a multiple of `multiple` samples."""
    length = x.shape[2]
    return functional.pad(x, (0, (length + multiple - 1) // multiple * multiple - length))
