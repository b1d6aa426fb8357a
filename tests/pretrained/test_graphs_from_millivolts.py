"""Each whole graph against the NumPy and PyTorch code that it stands for."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import onnx
import onnxruntime
import pytest
from untrained import untrained

import ecgzoo
from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.onnx_export import export_onnx
from ecgzoo.pretrained.onnx_graphs import network, records
from ecgzoo.pretrained.onnx_graphs.from_millivolts import own_answers
from ecgzoo.signal import simulate
from ecgzoo.signal.resampling import resample

TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
ONE_LEAD = ("qrs_unet", "beat_cnn", "rhythm_net", "wave_unet")
WHOLE_RECORD = ("resnet1d", "anylead_net", "cable_net")
FLAWS = ("none", "short", "offset and upside down", "gaps", "flat stretch", "mostly noise")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    # The tracer takes a moment where the present exporter takes many seconds.
    with mock.patch.object(network, "EXPORTERS", (network._by_tracing,)):
        yield tmp_path_factory.mktemp("graphs")


@cache
def exported(name, folder):
    model = ecgzoo.load(name)
    export_onnx(model, folder / f"{name}.onnx", millivolts=True)
    onnx.checker.check_model(folder / f"{name}.onnx", full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return model, onnxruntime.InferenceSession(folder / f"{name}.onnx", options)


def flawed(model, flaw):
    """The graph's inputs for a simulated ECG with this flaw."""
    fs, leads = model.input.fs, getattr(model.input, "leads", None)
    seconds = 7.3 if flaw == "short" else 43
    ecg = simulate(seconds, fs, seed=3, leads=leads or ["II"], condition="ventricular")
    x, second = ecg.recording.signal.copy(), round(fs)
    if flaw == "offset and upside down":
        x = 4 - x / 2
    elif flaw == "gaps":
        x[:, :9] = x[0, 5 * second : 6 * second] = x[:, 11 * second : 19 * second] = np.nan
        x[-1, 25 * second] = x[-1, 30 * second - 7 : 30 * second + 9] = x[:, -5:] = np.nan
    elif flaw == "flat stretch":
        x[:, 9 * second : 21 * second] = 0.25
    elif flaw == "mostly noise":
        x[:, 5 * second :] = np.random.default_rng(0).normal(0, 0.05, x[:, 5 * second :].shape)
    beats = {"beats": ecg.annotations.samples} if model.input.task == "beats" else {}
    return {"millivolts": x if leads else x[0], **beats}


def assert_agree(model, session, inputs):
    for found, own in zip(session.run(None, inputs), own_answers(model, inputs), strict=False):
        assert found.shape == own.shape
        np.testing.assert_allclose(found, own, atol=1e-3, rtol=0)


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("name", ONE_LEAD + WHOLE_RECORD)
def test_a_graph_gives_the_models_own_answers(name, flaw, folder):
    model, session = exported(name, folder)
    assert_agree(model, session, flawed(model, flaw))


@pytest.mark.parametrize("length", [3650, 5000])
def test_the_band_pass_filter(length, folder):
    model, session = exported("cnn_b", folder)
    x = flawed(model, "offset and upside down")["millivolts"][:, :length]
    assert_agree(model, session, {"millivolts": x})


@pytest.mark.parametrize("lead", [np.zeros(900), np.full(900, np.nan), np.arange(5)], ids=len)
@pytest.mark.parametrize("name", ["qrs_unet", "rhythm_net", "wave_unet"])
def test_a_lead_with_nothing_in_it(name, lead, folder):
    assert_agree(*exported(name, folder), {"millivolts": lead.astype(np.float32)})


@pytest.mark.parametrize("beats", [[], [300], [300, 400, 2000]], ids=str)
def test_few_beats_and_far_between(beats, folder):
    model, session = exported("beat_cnn", folder)
    assert_agree(model, session, flawed(model, "none") | {"beats": np.array(beats, np.int64)})


@pytest.mark.parametrize("signal", [np.zeros((12, 1000)), np.eye(12, 400)], ids=["flat", "short"])
def test_no_usable_window_gives_no_answer(signal, folder):
    session = exported("resnet1d", folder)[1]
    probabilities, present = session.run(None, {"millivolts": signal.astype(np.float32)})
    assert np.isnan(probabilities).all() and not present.any()


def test_the_manuals_example_needs_no_ecgzoo(folder):
    detector, _, reader = (exported(n, folder)[0] for n in ("qrs_unet", "beat_cnn", "resnet1d"))
    ecg = simulate(10, 500, seed=1, leads=TWELVE, condition=["infarction", "ventricular"])
    np.save(folder / "ecg.npy", ecg.recording.signal)
    page = (Path(__file__).parents[2] / "docs/onnx.md").read_text(encoding="utf-8")
    example = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0]
    barred = "import sys; sys.modules.update(ecgzoo=None)\n"
    given = json.loads(
        subprocess.check_output([sys.executable, "-c", barred + example], cwd=folder)
    )

    beats, _ = detector.detect(ecg.recording.lead("II"), 500)
    # At the lower rate, a deep Q wave can stand out more than the R wave of the same complex.
    assert given["times"] == pytest.approx((beats / 500).tolist(), abs=0.05)
    assert {"N", "V"} <= set(given["classes"])
    own = reader.probabilities(reader.classify_windows(ecg.recording)[0].mean(axis=0))
    above = dict(zip(reader.card.labels, own, strict=True))
    above = {label: p - reader.card.thresholds.get(label, 0.5) for label, p in above.items()}
    # The example resamples in its own way, which may tip a finding that lies on its threshold.
    sure, possible = ({label for label in above if above[label] > by} for by in (0.03, -0.03))
    assert sure and sure <= set(given["findings"]) <= possible


def test_a_regression_gives_estimates_and_keeps_to_its_windows(folder):
    model, _ = untrained("resnet1d", "model.network.widths=[8,8]", "+model.input.windows=2")
    calibration = {"scale": [10.0, 2.0], "offsets": [60.0, 0.0]}
    model = replace(model, card=replace(model.card, activation="identity", calibration=calibration))
    export_onnx(model, folder / "age.onnx", millivolts=True)
    session = onnxruntime.InferenceSession(folder / "age.onnx")
    assert [output.name for output in session.get_outputs()] == ["estimates"]
    assert_agree(model, session, flawed(model, "gaps"))


def test_a_graph_that_would_differ_or_cannot_be_made_is_refused(folder, tmp_path, monkeypatch):
    with pytest.raises(EcgzooError, match="midpoint_beats, has no ONNX form"):
        export_onnx(ecgzoo.load("spp"), tmp_path / "a.onnx", millivolts=True)
    model = ecgzoo.load("cnn_b")
    monkeypatch.setitem(records.EXAMPLES, type(model.input), lambda windows, _: windows * 0)
    with pytest.raises(EcgzooError, match="does not give ecgzoo's answers"):
        export_onnx(model, tmp_path / "a.onnx", millivolts=True)
    assert not list(tmp_path.iterdir())


def test_the_beats_of_a_real_record(real_data, folder):
    ecg = ecgzoo.read(real_data("mitdb") / "1.0.0/117.hea")
    model, session = exported("qrs_unet", folder)
    lead = resample(ecg.signal[0], ecg.fs, model.input.fs)
    beats, _ = session.run(None, {"millivolts": lead})
    assert beats.tolist() == model.detect(lead, model.input.fs)[0].tolist()
    assert len(beats) == pytest.approx(1535, abs=3)  # as its cardiologists counted
