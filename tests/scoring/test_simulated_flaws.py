"""Simulated annotations with flaws whose cost under bxb's rules is known as each is made.

The wfdb package writes the files and `ecgzoo score` reads them, so these cases run anywhere.
"""

import json
from collections import Counter

import numpy as np
import pytest
import wfdb
from in_process import ecgzoo_command

from ecgzoo.signal import simulate

# Spelt out, so that a change to the package's own table is noticed.
CLASS = dict(zip("NLRAaJSjeVEF/fQ", "NNNSSSSSSVVFQQQ", strict=True))
FLAWS = ("none", "near", "at the edge", "past the edge", "missed", "doubled", "extra between")
FLUTTER = (330, 340)
NEITHER = "-"


def flawed(beats, fs, window, random):
    """Test marks, and for each reference beat's sample the (true, called) pairs that it yields."""
    marks, pairs = [], {}
    gaps = np.diff([0, *beats, np.inf])
    for (sample, true), before, after in zip(beats.items(), gaps, gaps[1:], strict=False):
        # A flaw stays out of its neighbours' windows, and away from where scoring starts or stops.
        clear = min(abs(sample / fs - edge) for edge in (300, *FLUTTER)) > 1
        flaw = random.choice(FLAWS) if clear and min(before, after) > 4 * window + 4 else "none"
        called = random.choice(list(CLASS)) if random.random() < 0.4 else true
        side, hit = random.choice([-1, 1]), (CLASS[true], CLASS[called])
        miss, extra = (CLASS[true], NEITHER), (NEITHER, CLASS[called])
        offsets, pairs[sample] = {
            "none": ([0], [hit]),
            "near": ([side * random.integers(window)], [hit]),
            "at the edge": ([side * window], [hit]),
            "past the edge": ([side * (window + 1)], [miss, extra]),
            "missed": ([], [miss]),
            "doubled": ([1, side * window], [hit, extra]),
            "extra between": ([0, 2 * window], [hit, extra]),
        }[flaw]
        marks += [(sample + offset, called) for offset in offsets]
    return marks, pairs


def counts(pairs):
    def of(own, not_false):
        tp = sum(n for (true, called), n in pairs.items() if true in own and called in own)
        fn = sum(n for (true, called), n in pairs.items() if true in own and called not in own)
        fp = sum(
            n for (true, called), n in pairs.items() if true not in not_false and called in own
        )
        return {"tp": tp, "fp": fp, "fn": fn}

    return {"qrs": of("NSVFQ", "NSVFQ"), "veb": of("V", "VFQ"), "sveb": of("S", "SQ")}


@pytest.mark.parametrize(("fs", "window"), [(360, 54), (250, 38), (128, 19)])
@pytest.mark.parametrize("condition", ["ventricular", "supraventricular", "atrial_fibrillation"])
def test_each_flaw_costs_what_the_standard_says(condition, fs, window, tmp_path):
    random = np.random.default_rng(fs)
    truth = simulate(600, fs, seed=fs, condition=condition).annotations
    beats = {
        int(sample): random.choice(list(CLASS)) if random.random() < 0.3 else symbol
        for sample, symbol in zip(truth.samples, truth.symbols, strict=True)
    }
    marks, pairs = flawed(beats, fs, window, random)
    first, last = (second * fs for second in FLUTTER)
    reference = [(s, "!" if first <= s <= last else symbol) for s, symbol in beats.items()]
    reference += [(first - 0.1, "["), (last + 0.1, "]"), (400 * fs, "~"), (410 * fs, "+")]
    for ending, content in {"atr": reference, "qrs": marks}.items():
        samples, symbols = zip(*sorted(content), strict=True)
        samples = np.clip(np.round(samples).astype(int), 1, None)
        wfdb.wrann("r", ending, samples, list(map(str, symbols)), fs=fs, write_dir=str(tmp_path))

    scored = [s for s in beats if s >= 300 * fs and not first <= s <= last]
    expected = counts(Counter(pair for sample in scored for pair in pairs[sample]))
    result = json.loads(
        ecgzoo_command("score", tmp_path / "r.atr", tmp_path / "r.qrs", "--json")[1]
    )
    for kind, wanted in expected.items():
        assert min(wanted.values()) > 0
        assert {key: result[kind][key] for key in wanted} == wanted, kind
