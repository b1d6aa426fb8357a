from dataclasses import replace

import numpy as np
import pytest
import torch

from ecgzoo.data.layout_augmentation import Layouts
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.any_leads import AnyLeads
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.networks.beat_averaging import average_beats, find_peaks
from ecgzoo.signal import simulate

INPUT = AnyLeads(fs=100, seconds=10)
TRUTH = simulate(10, 500, seed=3, leads=TWELVE_LEADS)


def example(recording, kind=INPUT):
    return next(kind.encode(recording))[0]


def test_each_lead_has_its_own_row_whatever_the_order():
    whole, some = example(TRUTH.recording), example(TRUTH.recording.select(["V5", "I"]))
    np.testing.assert_allclose(some[[0, 10]], whole[[0, 10]], atol=1e-6)
    assert not np.delete(some, [0, 10], axis=0).any()
    np.testing.assert_allclose(example(TRUTH.recording, replace(INPUT, leads=["I", "V5"])), some)
    with pytest.raises(EcgzooError, match="no usable window"):
        example(replace(TRUTH.recording.select(["I"]), leads=("X",)))


def test_the_beats_of_a_page_are_found_and_average_like_those_of_the_whole():
    signal = TRUTH.recording.signal.copy()
    signal[np.arange(12)[:, None] // 3 != np.arange(5000) // 1250] = np.nan
    page = example(replace(TRUTH.recording, signal=signal))
    assert not page[0, 251:].any() and not page[11, :749].any()
    x = torch.from_numpy(np.stack([example(TRUTH.recording), page]))
    peaks = find_peaks(x)
    assert peaks.samples[0, peaks.found[0]].tolist() == pytest.approx(
        TRUTH.annotations.samples / 5, abs=3
    )
    for whole, of_page in zip(*average_beats(x, peaks).numpy(), strict=True):
        assert np.correlate(whole, of_page, "same").max() == pytest.approx(whole @ whole, rel=0.35)


@pytest.mark.parametrize(("layout", "rows"), [("limb_leads", range(6)), ("lead_ii", [1])])
def test_a_layout_keeps_its_leads_and_no_others(layout, rows):
    shares = dict.fromkeys(["pages", "limb_leads", "lead_i", "lead_ii", "subsets"], 0.0)
    x, _ = Layouts(100, (), **shares | {layout: 1.0})(torch.ones(8, 12, 1000), None)
    assert (x.abs().amax(dim=2) > 0).tolist() == [[row in rows for row in range(12)]] * 8
