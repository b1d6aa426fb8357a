import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgzoo.annotations import Annotations
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.scoring.ec57 import BeatScore, match, score_beats


def marks(samples, symbols=None, fs=1000.0, span=None):
    symbols = np.array(list(symbols or "N" * len(samples)), dtype="U1")
    return Annotations(np.array(samples, dtype=np.int64), symbols, fs, span=span)


def counts(reference, test, start=0, kind="qrs"):
    found = score_beats(reference, test, start=start).as_dict()[kind]
    return found["tp"], found["fp"], found["fn"]


def test_counts_equal_those_of_bxb(shared, real_data):
    folder, database = shared("ec57"), real_data("mitdb") / "1.0.0"
    expected = json.loads((folder / "expected.json").read_text())
    assert len(expected) == 8
    for name, kinds in expected.items():
        pair = read_annotations(database / f"{name}.atr"), read_annotations(folder / f"{name}.test")
        for kind, wanted in kinds.items():
            assert counts(*pair, 300, kind) == (wanted["tp"], wanted["fp"], wanted["fn"]), name


@pytest.mark.parametrize(("fs", "window"), [(360, 54), (250, 38), (128, 19), (110, 17)])
@pytest.mark.parametrize("side", [-1, 1])
def test_the_window_is_inclusive_and_rounded(fs, window, side):
    beat = marks([1000], fs=fs)
    assert counts(beat, marks([1000 + side * window], fs=fs)) == (1, 0, 0)
    assert counts(beat, marks([1000 + side * (window + 1)], fs=fs)) == (0, 1, 1)


@pytest.mark.parametrize(
    ("reference", "test", "partners"),
    [
        ([1000], [900, 1020], [1]),
        ([1000], [950, 1050], [1]),  # on a tie the earlier one gives way
        ([1000, 1100], [1060], [-1, 0]),
        ([1000, 1100], [1060, 1110], [0, 1]),  # the nearer beat has a better partner
        ([1000, 1000], [1000], [-1, 0]),
        ([1000, 1050], [950, 1040], [0, 1]),  # and so has the nearer detection
        ([1000, 1080], [950, 1040], [-1, 1]),
        ([], [5], []),
    ],
)
def test_matching(reference, test, partners):
    assert match(np.array(reference), np.array(test), 150).tolist() == partners


@pytest.mark.parametrize(
    ("reference", "test", "expected"),
    [
        ([5000, 10_020], [5000, 9950], (1, 0, 0)),
        ([10_020], [9950, 10_100], (1, 1, 0)),
        ([10_020], [9950, 10_030], (1, 0, 0)),
        ([10_020, 10_800, 11_600], [9950, 10_800], (2, 0, 1)),
        ([10_020, 10_800], [9950, 10_400, 10_800], (2, 1, 0)),
        ([9999, 10_000], [], (0, 0, 1)),
        ([10_100], [9950], (1, 0, 0)),
        ([10_020], [9970, 10_070], (1, 0, 0)),
        ([9990, 10_800], [5000, 10_150, 10_800], (1, 0, 0)),
        ([10_200], [9990], (0, 0, 1)),
        ([9990, 10_800], [10_010, 10_800], (1, 0, 0)),
        ([9990, 10_800], [10_151, 10_800], (1, 1, 0)),
    ],
)
def test_the_border_of_the_period(reference, test, expected):
    assert counts(marks(reference), marks(test), start=10) == expected


def test_a_whole_record_excuses_nothing_at_its_start():
    assert counts(marks([800]), marks([10, 800])) == (1, 1, 0)


def test_flutter_is_skipped_and_other_marks_are_no_beats():
    reference = marks([1000, 2000, 2500, 2800, 3000, 3500, 4000, 5000], "N[!V]~N[")
    assert counts(reference, marks([1000, 2000, 2500, 3000, 3500, 4000, 9000])) == (2, 1, 0)


def test_only_the_annotated_span_counts():
    reference = marks([2000, 3000], span=(1990, 3010))
    assert counts(reference, marks([1000, 1980, 2500, 3020, 4000])) == (2, 1, 0)
    assert counts(marks([2000, 3000], span=(2000, 3000)), marks([2000, 3000])) == (1, 0, 0)


def test_marks_at_another_rate():
    assert counts(marks([360, 36_000], fs=360), marks([128, 12_800], fs=128)) == (2, 0, 0)


def test_classes_and_what_is_excused():
    reference = marks([*range(1000, 11_000, 1000)], "VEF/Lj/FFA")
    test = marks([*range(1000, 10_000, 1000), 20_000], "VNVVVSSSFV")
    result = score_beats(reference, test, start=0).as_dict()
    assert counts(reference, test, kind="veb") == (1, 2, 1)
    assert counts(reference, test, kind="sveb") == (1, 1, 1)
    assert counts(reference, test, kind="fusion") == (1, 0, 2)
    assert result["veb"]["f1"] == pytest.approx(0.4)
    assert (result["veb"]["sensitivity"], result["veb"]["precision"]) == (1 / 2, 1 / 3)
    assert result["qrs"]["error_rate"] == pytest.approx(2 / 10)
    assert result["qrs"]["accuracy"] == pytest.approx(9 / 11)


def test_an_unknown_beat_is_no_false_ectopic_beat():
    for kind, symbol in (("veb", "V"), ("sveb", "S"), ("fusion", "F")):
        assert counts(marks([1000, 2000], "QN"), marks([1000, 2000], symbol * 2), 0, kind)[1] == 1


def test_scores_pool_and_nothing_is_undefined_silently():
    one = score_beats(marks([1000, 2000]), marks([1000]), start=0)
    pooled = sum([one, one, score_beats(marks([]), marks([5]), start=0)], BeatScore()).as_dict()
    assert [pooled["qrs"][key] for key in ("tp", "fp", "fn")] == [2, 1, 2]
    assert json.loads(json.dumps(BeatScore().as_dict()))["qrs"]["sensitivity"] is None


SAMPLES = st.lists(st.integers(0, 3000), max_size=25)


@given(SAMPLES, SAMPLES)
def test_every_mark_is_counted_once_in_any_order(reference, test):
    tp, fp, fn = counts(marks(reference), marks(test))
    assert (tp + fn, tp + fp) == (len(reference), len(test))
    assert (tp, fp, fn) == counts(marks(sorted(reference)), marks(sorted(test)))
