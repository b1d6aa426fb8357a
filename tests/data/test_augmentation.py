import numpy as np
import pytest
import torch

from ecgzoo.data.augmentation import Leads, NoisyLead
from ecgzoo.data.rhythm_augmentation import Rhythms
from ecgzoo.inputs.base import IGNORED
from ecgzoo.inputs.beat_sequence import BeatSequence
from ecgzoo.modules.detection_loss import detection_loss
from ecgzoo.signal import simulate

LABELS = ("N", "S", "V", "F")


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def pulses():
    time = torch.arange(2000)
    x = (-((((time + 50) % 100 - 50) / 3) ** 2)).exp().expand(32, 1, -1)
    return x, (time % 100 == 0).long().expand(32, -1)


def test_marks_stay_on_their_beats_when_time_is_stretched():
    x, y = NoisyLead(128, ("QRS",), noisy=0, heartless=0)(*pulses())
    size = x[:, 0].abs()
    around = torch.nn.functional.max_pool1d(size, 41, 1, 20)
    assert (size > 0.7 * around)[y == 1].all()
    assert len(y.sum(dim=1).unique()) > 3


def test_where_the_heart_is_taken_out_so_are_its_marks():
    _, y = NoisyLead(128, ("QRS",), heartless=1)(*pulses())
    assert y.sum() < 0.4 * NoisyLead(128, ("QRS",), heartless=0)(*pulses())[1].sum()


@pytest.mark.parametrize("mirrored", [False, True])
def test_with_margins_a_false_beat_at_the_end_of_a_crop_costs(mirrored):
    x, y = pulses()
    _, y = NoisyLead(128, ("QRS",), mirrored_ends=mirrored)(x, torch.zeros_like(y))
    quiet = torch.full((32, 1, y.shape[1]), -20.0)
    false = quiet.index_fill(2, (y[0] != IGNORED).nonzero()[[0, -1], 0], 20)
    assert (detection_loss(false, y, 128) > detection_loss(quiet, y, 128) + 1) == mirrored


def sinus_sequences():
    simulation = simulate(60)
    lead, beats = simulation.recording.signal[0], simulation.annotations.samples
    ((columns, _),) = BeatSequence(fs=128, labels=LABELS).encode(lead, 360, beats)
    x = torch.from_numpy(np.pad(columns, ((0, 0), (0, 2)))).expand(16, -1, -1)
    return x, torch.where(x[:, 0] > 0, 0, IGNORED)


def test_made_up_atrial_beats_are_the_early_ones():
    x, y = Rhythms(128, LABELS, fibrillation=0, atrial_runs=1)(*sinus_sequences())
    mixed = [(rr, row) for rr, row in zip(x[:, 0], y, strict=True) if {0, 1} <= set(row.tolist())]
    assert len(mixed) > 8
    assert all(rr[row == 1].mean() < 0.85 * rr[row == 0].mean() for rr, row in mixed)
    assert (y[:, -2:] == IGNORED).all()
    assert not x[..., -2:].any()


def test_made_up_fibrillation_is_irregular_and_has_no_s_beats():
    x, y = sinus_sequences()
    y[:, 5] = 1
    x, y = Rhythms(128, LABELS, fibrillation=1, atrial_runs=0)(x, y)
    assert (y[:, :-2] == 0).all()
    assert x[:, 0, :-2].log().diff().std(dim=1).min() > 0.1


def test_leads_are_lost_at_the_stated_rate():
    x, _ = Leads(100, (), lost_leads=0.25)(torch.ones(200, 12, 250), torch.zeros(200))
    assert (x == 0).all(dim=2).float().mean() == pytest.approx(0.25, abs=0.03)
