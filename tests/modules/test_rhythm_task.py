import math

import pytest
import torch
from lightning import Trainer

from ecgzoo import create_datamodule, create_module
from ecgzoo.data.lead_distortion import DistortedLead
from ecgzoo.episodes import RHYTHMS
from ecgzoo.inputs.rhythm_lead import mask_of
from ecgzoo.modules.outputs import Output

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:lightning")
SINUS, AF, VENTRICULAR, NOISE = (mask_of([n]) for n in ("sinus", "af", "ventricular", "noise"))


def test_the_loss_asks_only_for_one_of_the_allowed_rhythms():
    logits = torch.tensor([0.3, 0.1, 0.1, 0.1, 0.2, 0.2]).log().view(1, 6, 1).repeat(1, 1, 4)
    y = torch.tensor([[SINUS, mask_of(["sinus", "other"]), mask_of(RHYTHMS), -1]])
    loss = create_module("rhythm_net").loss(logits, y)
    assert loss.item() == pytest.approx(-(math.log(0.3) + math.log(0.5)) / 2)


def test_calibration_restores_how_rare_a_rhythm_is():
    y = torch.tensor([SINUS] * 90_000 + [AF] * 10_000).view(-1, 1)
    fitted = create_module("rhythm_net").calibrate([Output(torch.zeros(len(y), 6, 1), y)])
    shares = torch.tensor(fitted["calibration"]["offsets"]).softmax(dim=0)
    assert shares[:2].tolist() == pytest.approx([0.9, 0.1], abs=0.02)


def test_the_network_learns_simulated_rhythms():
    torch.manual_seed(0)
    data = create_datamodule("synthetic", "rhythm_net", patients=18, batch_size=12, steps=50)
    module = create_module("rhythm_net", augment=None)
    trainer = Trainer(max_epochs=1, logger=False, enable_checkpointing=False)
    (before,) = trainer.validate(module, data, verbose=False)
    trainer.fit(module, data)
    (after,) = trainer.validate(module, data, verbose=False)
    assert after["val_loss"] < 0.7 * before["val_loss"] and after["val_accuracy"] > 0.5


@pytest.mark.parametrize("heartless", [0, 1])
def test_distortion_keeps_targets_with_their_waves(heartless):
    torch.manual_seed(0)
    x, y = torch.zeros(16, 1, 1600), torch.full((16, 50), SINUS)
    x[..., 800:], y[:, 25:] = 1, AF
    x, y = DistortedLead(100, RHYTHMS, noisy=0, heartless=heartless, reshaped=0)(x, y)
    high = x[:, 0, 16::32].abs() > 0.2
    assert ((y == NOISE) if heartless else (y == AF) == high).float().mean() > 0.99


def test_one_patient_who_is_missed_outright_does_not_set_an_offset():
    y = torch.tensor([SINUS] * 490 + [AF] * 510).view(-1, 1)
    logits = torch.full((1000, 6, 1), -30.0)
    logits[:, 0], logits[:490, 1], logits[490:900, 1] = 0, -4, 4
    offsets = create_module("rhythm_net").calibrate([Output(logits, y)])["calibration"]["offsets"]
    assert abs(offsets[1] - offsets[0]) < 0.5


@pytest.mark.parametrize("slowed", [0, 1])
def test_a_ventricular_rhythm_that_is_slowed_is_none(slowed):
    torch.manual_seed(0)
    x = torch.sin(2 * math.pi * 4 * torch.arange(1600) / 100).repeat(16, 1, 1)
    quiet = {"noisy": 0, "heartless": 0, "reshaped": 0}
    x, y = DistortedLead(100, RHYTHMS, slowed=slowed, **quiet)(x, torch.full((16, 50), VENTRICULAR))
    per_minute = 60 * torch.fft.rfft(x).abs().argmax(dim=2) / 12.8
    assert ((per_minute < 140) == slowed).all() and ((y & VENTRICULAR == 0) == slowed).all()
