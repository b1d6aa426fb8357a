"""A model as an ONNX file, which is written only if onnxruntime agrees with ecgzoo."""

import json
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from ecgzoo.atomic import atomic_file
from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.stored_model import StoredModel

NEEDED = ("onnx", "onnxruntime", "onnxscript")


def export_onnx(model: StoredModel, path: str | Path, millivolts: bool = False) -> None:
    """Write `model` to `path`, with its card as JSON under the metadata key `card`.

    Args:
        model: A loaded model.
        path: The file to write or replace.
        millivolts: Write the whole model, which takes a recording in millivolts at the card's
            rate and gives probabilities. Otherwise write the network alone, from prepared
            examples to logits. docs/onnx.md lists the inputs and outputs of both.
    """
    try:
        onnx, *_ = map(import_module, NEEDED)
    except ImportError as error:
        raise EcgzooError(
            f"exporting needs {error.name}; in ecgzoo's folder, run: pip install '.[onnx]'"
        ) from error
    from ecgzoo.pretrained.onnx_graphs.from_millivolts import graph_from_millivolts
    from ecgzoo.pretrained.onnx_graphs.network import network_graph

    graph = graph_from_millivolts(model) if millivolts else network_graph(model)
    onnx.helper.set_model_props(graph, {"card": json.dumps(asdict(model.card), ensure_ascii=False)})
    try:
        with atomic_file(Path(path)) as scratch:
            scratch.write_bytes(graph.SerializeToString())
    except OSError as error:
        raise EcgzooError(f"{path}: {error.strerror}; choose another file with --out") from error
