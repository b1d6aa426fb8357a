"""A model's network as an ONNX file, which is written only if onnxruntime agrees with PyTorch."""

import io
import json
import warnings
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ecgzoo.atomic import atomic_file
from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.stored_model import StoredModel

OPSET = 18
ANY_LENGTH = 400
TOLERANCE = 1e-3


def export_onnx(model: StoredModel, path: Path) -> None:
    """Inputs `x` and, for beats of varying length, `lengths`; output `logits`; metadata `card`."""
    try:
        import onnx
        import onnxruntime
    except ImportError as error:
        raise EcgzooError(
            f"exporting needs {error.name}; in ecgzoo's folder, run: pip install '.[onnx]'"
        ) from error

    length = model.input.shape[-1] or ANY_LENGTH
    other = _example(model, 3, 2 * length + 1)
    if not (free_length := _runs(model, other)):
        other = _example(model, 3, length)
    graph = onnx.load_from_string(_traced(model, _example(model, 2, length), free_length))
    card = json.dumps(asdict(model.card), ensure_ascii=False)
    onnx.helper.set_model_props(graph, {"card": card})
    content = graph.SerializeToString()

    # A trace takes Python's decisions on sizes for constants, so it is tried at other sizes.
    options = onnxruntime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads = 4, 1
    with torch.no_grad():
        expected = model.network(*other.values()).numpy()
    try:
        session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
        (found,) = session.run(None, {name: value.numpy() for name, value in other.items()})
        np.testing.assert_allclose(found, expected, TOLERANCE, TOLERANCE * np.abs(expected).max())
    except Exception as error:  # onnxruntime's errors share no other base
        raise EcgzooError(
            f"{model.card.name}: its ONNX graph does not match PyTorch at other sizes, so it was "
            "not written; keep `forward` free of Python branches and loops on sizes"
        ) from error
    try:
        with atomic_file(path) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise EcgzooError(f"{path}: {error.strerror}; choose another file with --out") from error


def _example(model: StoredModel, batch: int, length: int) -> dict[str, Tensor]:
    generator = torch.Generator().manual_seed(0)
    example = {"x": torch.rand(batch, *model.input.shape[:-1], length, generator=generator)}
    if model.input.ragged:
        example["lengths"] = length // torch.arange(1, batch + 1)
    return example


@torch.no_grad()
def _runs(model: StoredModel, example: dict[str, Tensor]) -> bool:
    try:
        model.network(*example.values())
    except (RuntimeError, ValueError):
        return False
    return True


def _traced(model: StoredModel, example: dict[str, Tensor], free_length: bool) -> bytes:
    axes = {name: {0: "batch"} for name in (*example, "logits")}
    if free_length:
        axes["x"][len(model.input.shape)] = "length"
    if model.input.dense:
        axes["logits"][2] = "length"
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        try:
            # The tracing exporter takes a moment where the dynamo one takes many seconds.
            torch.onnx.export(
                model.network,
                tuple(example.values()),
                file,  # type: ignore[arg-type]
                input_names=list(example),
                output_names=["logits"],
                dynamic_axes=axes,
                opset_version=OPSET,
                dynamo=False,
            )
        except RuntimeError as error:
            cause = str(error).strip().partition("\n")[0][:200]
            raise EcgzooError(
                f"{model.card.name}: PyTorch cannot export it ({cause}); use layers that ONNX has"
            ) from error
    return file.getvalue()
