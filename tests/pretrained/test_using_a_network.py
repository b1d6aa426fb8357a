"""What researchers do to a loaded model: change its mode, hook it, move it and embed with it."""

import copy
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

import ecgzoo
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.signal import simulate

ECG = simulate(10, leads=TWELVE_LEADS).recording


def test_predicting_ignores_and_keeps_the_training_mode():
    model = ecgzoo.load("resnet1d")
    expected, before = model.predict(ECG).findings, copy.deepcopy(model.network.state_dict())
    model.network.train().pooled.eval()
    assert model.predict(ECG).findings == expected
    assert all(torch.equal(before[k], v) for k, v in model.network.state_dict().items())
    assert model.network.training and not model.network.pooled.training


@pytest.mark.parametrize("name", ecgzoo.list_models(pretrained=True))
def test_hooks_fire_on_every_convolution_and_change_nothing(name):
    model, seen = ecgzoo.load(name), []
    x = torch.rand(2, *model.input.shape[:-1], model.input.shape[-1] or 512)
    expected = model.network(x)
    convolutions = [m for m in model.network.modules() if isinstance(m, nn.Conv1d | nn.Conv2d)]
    for conv in convolutions:
        conv.register_forward_hook(lambda layer, _, maps: seen.append((layer, maps)))
    logits = model.network(x)
    assert {layer for layer, _ in seen} == set(convolutions)
    torch.testing.assert_close(logits, expected, atol=1e-3, rtol=1e-3)
    if seen:  # As Grad-CAM asks for them.
        assert torch.autograd.grad(logits[:, -1].sum(), seen[0][1])[0].any()


def test_an_embedding_is_what_the_head_turns_into_the_answer():
    model = ecgzoo.load("resnet1d").to("cpu")
    long = simulate(30, leads=TWELVE_LEADS).recording
    logits = model.network.head(torch.from_numpy(model.embed(long))).detach()
    np.testing.assert_allclose(logits, model.classify_windows(long)[0].mean(axis=0), atol=1e-4)


@pytest.mark.parametrize("name", ["qrs_unet", "beat_cnn", "spp", "cnn_fws", "wavelet_mlp"])
def test_every_kind_of_model_embeds(name):
    model = ecgzoo.load(name)
    first, other = model.embed(ECG), model.embed(simulate(20, seed=5, leads=TWELVE_LEADS).recording)
    assert first.ndim == 1 and first.shape == other.shape and not np.allclose(first, other)


def test_what_cannot_be_done_is_said():
    model = ecgzoo.load("resnet1d")
    with pytest.raises(ecgzoo.EcgzooError, match="nothing to embed"):
        model.embed(ecgzoo.Recording(np.zeros((12, 1000)), 100, TWELVE_LEADS))
    with pytest.raises(ecgzoo.EcgzooError, match="cannot use the device"):
        model.to("cuda:99")
    with pytest.raises(ecgzoo.EcgzooError, match="wrap samples in"):
        model.embed(ECG.signal)


def test_files_folders_and_lists_embed_as_their_recordings_do(tmp_path):
    model, options = ecgzoo.load("wavelet_mlp"), {"fs": 250, "units": "mV", "leads": "II"}
    recordings = [simulate(10, 250, seed=seed, leads=["II"]).recording for seed in range(3)]
    expected = np.stack([model.embed(recording) for recording in recordings])
    paths = [tmp_path / f"{number}.npy" for number in range(3)]
    for path, recording in zip(paths, recordings, strict=True):
        np.save(path, recording.signal)
    for given, wanted in [
        (str(paths[1]), expected[1]),
        (paths[:1], expected[:1]),
        (tmp_path, expected),
        (iter([recordings[2], paths[0]]), expected[[2, 0]]),
    ]:
        np.testing.assert_allclose(model.embed(given, **options), wanted, atol=1e-5, strict=True)
    flat = ecgzoo.Recording(np.zeros((1, 2500)), 250, ["II"])
    with pytest.raises(ecgzoo.EcgzooError, match=r"recording 1: .*nothing to embed"):
        model.embed([recordings[0], flat])


def test_models_are_listed_by_a_pattern_and_shown_on_a_line():
    assert ecgzoo.list_models("res*") == ["resnet1d"]
    assert ecgzoo.list_models("spp*", pretrained=True) == ["spp", "spp_fixed"]
    assert ecgzoo.list_models(True) == ecgzoo.list_models(pretrained=True)
    shown = repr(ecgzoo.load("resnet1d"))
    assert shown.startswith("Model('resnet1d', task='records', fs=100") and len(shown) < 200


def test_a_prediction_calls_the_class_that_reaches_its_threshold():
    model = ecgzoo.load("cnn_c")
    findings = model.predict(ECG).findings
    likelier, other = sorted(findings, key=findings.get, reverse=True)
    thresholds = {other: findings[other] / 2, likelier: 1 - findings[other] / 2}
    keen = replace(model, card=replace(model.card, thresholds=thresholds))
    assert [finding.label for finding in keen.predict(ECG).present] == [other]
