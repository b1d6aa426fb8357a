"""`Model.explain`, on a linear network whose answer is known, and Captum on our own networks."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from captum import attr
from torch import nn
from untrained import untrained

import ecgzoo
from ecgzoo import EcgzooError, Recording
from ecgzoo.analysis.model import Model
from ecgzoo.inputs.lead_windows import LeadWindows
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import Card
from ecgzoo.signal import simulate


def linear_model(**fields):
    """Its two logits weigh the samples of four seconds of V1 and II."""
    torch.manual_seed(0)
    network = nn.Sequential(nn.Flatten(), nn.Dropout(), nn.Linear(800, 2, bias=False))
    card = Card(
        name="linear",
        task="records",
        architecture={},
        preprocessing={},
        leads=["V1", "II"],
        labels=["a", "b"],
        calibration={"scale": 3.0, "offsets": [0.0, 0.0]},
        **fields,
    )
    return Model(card, network.train(), LeadWindows(fs=100, seconds=4, leads=card.leads))


def noise(seconds, fs):
    signal = np.random.default_rng(0).normal(size=(3, round(seconds * fs)))
    return Recording(signal, fs, ("MLII", "aVR", "V1"))


def logits(model, recording):
    return model.classify_windows(replace(recording, leads=("II", "aVR", "V1")))[0].mean(axis=0)


def test_each_sample_gets_its_own_term_in_the_recordings_order_of_leads():
    model, recording = linear_model(multilabel=True), noise(4, 100)
    with torch.inference_mode():
        found = model.explain(recording, "b")
    weights = model.network[2].weight[1].view(2, 400).detach().numpy()
    centred = recording.signal - np.median(recording.signal, axis=1, keepdims=True)
    np.testing.assert_allclose(found[[2, 0]], 3 * weights * centred[[2, 0]], atol=1e-5)
    assert not found[1].any()
    assert model.network.training and model.network[2].weight.grad is None


@pytest.mark.parametrize(("seconds", "fs"), [(4, 500), (2.5, 257), (9, 360), (4, 64)])
def test_the_shares_add_up_to_the_log_odds_at_any_rate_and_length(seconds, fs):
    model, recording = linear_model(), noise(seconds, fs)
    found, (a, b) = model.explain(recording, "b", steps=2), logits(model, recording)
    assert found.shape == recording.signal.shape
    assert found.sum() == pytest.approx(3 * (b - a), abs=1e-3)
    assert not found[:, 8 * fs :].any()


def test_a_wave_is_credited_at_its_own_time_after_a_lost_window():
    model, recording = linear_model(multilabel=True), noise(8, 500)
    nn.init.ones_(model.network[2].weight)
    recording.signal[:] = np.exp(-(((np.arange(4000) - 3000) / 20) ** 2))
    recording.signal[:, :2000] = np.nan
    found = model.explain(recording, "a", steps=2)[0]
    assert np.average(np.arange(4000), weights=found) == pytest.approx(3000, abs=0.1)


def test_the_bundled_model_explains_a_file(tmp_path):
    model, recording = ecgzoo.load("resnet1d"), simulate(10, 250, leads=TWELVE_LEADS).recording
    table = np.column_stack([np.arange(2500) / 250, recording.signal.T])
    header = ",".join(["time", *(f"{lead} (mV)" for lead in TWELVE_LEADS)])
    np.savetxt(tmp_path / "ecg.csv", table, "%.5f", ",", header=header, comments="")
    flat = model.logits([np.zeros((12, 1000), np.float32)])
    change = (model.classify_windows(recording)[0] - flat)[0, model.card.labels.index("SR")]
    found = model.explain(tmp_path / "ecg.csv", "SR")
    assert found.sum() == pytest.approx(change * model.card.calibration["scale"], rel=0.1)


def test_what_cannot_be_explained_is_refused():
    recording = noise(10, 100)
    with pytest.raises(EcgzooError, match=r"no label 'imi'; choose from IMI$"):
        ecgzoo.load("resnet1d").explain(recording, "imi")
    with pytest.raises(EcgzooError, match="needs lead I, "):
        ecgzoo.load("resnet1d").explain(recording, "IMI")
    for name in ("spp", "wavelet_mlp", "hrank_cnn"):
        with pytest.raises(EcgzooError, match="cannot explain"):
            ecgzoo.load(name).explain(recording, "N")


@pytest.mark.filterwarnings("ignore::UserWarning:captum")
@pytest.mark.parametrize(
    "settings", ["resnet1d", "xresnet1d model.network.depth=18", "inception1d", "s4d", "cnn_b"]
)
def test_captum_takes_the_networks_as_they_are(settings):
    model = untrained(*settings.split())[0]
    network = model.network
    x = torch.randn(2, 12, getattr(network, "crop", model.input.shape[1]), requires_grad=True)
    (gradient,) = torch.autograd.grad(network(x)[:, 1].sum(), x)
    torch.testing.assert_close(attr.InputXGradient(network).attribute(x, target=1), x * gradient)
    for method in (attr.DeepLift, attr.GuidedBackprop):
        found = method(network).attribute(x, target=1)
        assert found.shape == x.shape and found.isfinite().all() and found.any()
    layer = next(each for each in network.modules() if isinstance(each, nn.Conv1d | nn.Conv2d))
    assert attr.LayerGradCam(network, layer).attribute(x, target=1).any()


def test_the_manuals_examples_run(capsys):
    page = (Path(__file__).parents[2] / "docs/explaining.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert "aVF" in capsys.readouterr().out and names["gradients"].shape == (1, 12, 1000)


def test_a_score_that_has_no_gradient_is_owned_up_to(capsys):
    model, recording = linear_model(multilabel=True), noise(4, 100)
    model.explain(recording, "b", steps=2)
    assert "adds up to" not in capsys.readouterr().err
    model.network.register_forward_hook(lambda _, x, logits: logits + 10 * x[0].any())
    model.explain(recording, "b", steps=2)
    assert "the explanation of b adds up to" in capsys.readouterr().err
