import sys
from dataclasses import replace

import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from untrained import MODELS, untrained

from ecgzoo.commands.export import export
from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.card import parse_card, read_card
from ecgzoo.pretrained.onnx_export import export_onnx
from ecgzoo.pretrained.onnx_graphs import network

ANY_LENGTH = {"spp", "spp_fixed", "two_level_cnn", "qrs_unet", "beat_cnn", "resnet1d"}


@pytest.fixture(autouse=True)
def quick_exporter(monkeypatch):
    """The tracer takes a moment where the present exporter takes many seconds."""
    monkeypatch.setattr(network, "EXPORTERS", (network._by_tracing,))


def session_of(path):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options)


@pytest.mark.parametrize(
    "settings", [*MODELS, "spp model.network.bins=paper model.network.pyramid=[1,3,5]"]
)
def test_onnxruntime_equals_pytorch_at_other_sizes(settings, tmp_path):
    model, _ = untrained(*settings.split())
    export_onnx(model, tmp_path / "model.onnx")
    session, shape = session_of(tmp_path / "model.onnx"), model.input.shape
    free = session.get_inputs()[0].shape[-1] == "length"
    assert free or model.card.name not in ANY_LENGTH
    lengths = (shape[-1] + 1, 777, shape[-1] + 130) if free else [shape[-1]] * 3
    for batch, length in zip((1, 5, 7), lengths, strict=True):
        x = torch.rand(batch, *shape[:-1], length)
        feed = {"x": x.numpy()}
        with torch.no_grad():
            if model.input.ragged:
                feed["lengths"] = np.linspace(1, length, batch).astype(np.int64)
                alone = [row[None, :, :n] for row, n in zip(x, feed["lengths"], strict=True)]
                expected = torch.cat([model.network(row) for row in alone])
            else:
                expected = model.network(x)
        (found,) = session.run(["logits"], feed)
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=2e-5 * expected.abs().max())


def test_the_command_names_the_file_and_stores_the_card(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    untrained("wavelet_mlp")[0].save(tmp_path / "run/model")
    export("run")
    stored = session_of("wavelet_mlp.onnx").get_modelmeta().custom_metadata_map["card"]
    assert parse_card(stored.encode(), "metadata") == read_card(tmp_path / "run/model")
    with pytest.raises(EcgzooError, match="--out"):
        export("run", tmp_path / "wavelet_mlp.onnx/model.onnx")


def test_a_cards_name_cannot_choose_the_folder(tmp_path, monkeypatch):
    model, _ = untrained("wavelet_mlp")
    replace(model, card=replace(model.card, name="../outside")).save(tmp_path / "model")
    monkeypatch.chdir(tmp_path / "model")
    with pytest.raises(EcgzooError, match="plain folder name"):
        export(".")


def test_a_graph_that_holds_at_one_size_only_is_not_written(tmp_path):
    class Branching(torch.nn.Module):
        def forward(self, x):
            return x if len(x) == 2 else -x

    with pytest.raises(EcgzooError, match="does not match PyTorch"):
        export_onnx(replace(untrained("wavelet_mlp")[0], network=Branching()), tmp_path / "a.onnx")
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_gets_the_mend(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnx", None)
    with pytest.raises(EcgzooError, match=r"pip install '\.\[onnx\]'"):
        export_onnx(untrained("wavelet_mlp")[0], tmp_path / "a.onnx")


def test_the_present_exporter_serves_without_the_tracer(tmp_path, monkeypatch):
    monkeypatch.setattr(network, "EXPORTERS", (network._by_export,))
    export("qrs_unet", tmp_path / "a.onnx", millivolts=True)
    flat = {"millivolts": np.zeros(1000, np.float32)}
    assert not len(session_of(tmp_path / "a.onnx").run(["beats"], flat)[0])
    assert b"qrs_unet.py" not in (tmp_path / "a.onnx").read_bytes()


def test_no_pooling_leaves_it_to_the_runtime_whether_to_count_a_missing_end(tmp_path):
    export_onnx(untrained("resnet1d", "model.network.widths=[8,8]")[0], tmp_path / "a.onnx")
    pools = [n for n in onnx.load(tmp_path / "a.onnx").graph.node if n.op_type == "AveragePool"]
    counted = [a.i for pool in pools for a in pool.attribute if a.name == "count_include_pad"]
    assert pools and not any(counted)
