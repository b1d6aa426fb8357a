from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ecgzoo.spans import equal_runs, runs


@given(st.lists(st.integers(0, 2), max_size=20))
def test_runs_are_those_of_groupby(values):
    groups = [list(group) for _, group in groupby(range(len(values)), values.__getitem__)]
    expected = [[group[0], group[-1] + 1] for group in groups]
    assert equal_runs(np.array(values)).tolist() == expected
    assert runs(np.array(values) == 1).tolist() == [run for run in expected if values[run[0]] == 1]
