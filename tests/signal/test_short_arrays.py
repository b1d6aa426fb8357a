import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from ecgzoo.signal.short_arrays import edge_padded, median

ARRAYS = arrays(
    np.float32, array_shapes(max_dims=2, max_side=7), elements=st.floats(-1e6, 1e6, width=32)
)


@given(ARRAYS, st.integers(0, 9), st.integers(0, 9))
def test_they_give_what_numpys_own_give(x, before, after):
    np.testing.assert_array_equal(median(x), np.median(x, axis=-1), strict=True)
    widths = [(0, 0)] * (x.ndim - 1) + [(before, after)]
    np.testing.assert_array_equal(edge_padded(x, before, after), np.pad(x, widths, "edge"))
