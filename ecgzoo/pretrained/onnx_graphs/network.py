"""A model's network alone as a graph, which must agree with PyTorch at sizes it was not made at."""

import copy
import io
import logging
import warnings
from collections.abc import Mapping
from contextlib import ExitStack, redirect_stderr, redirect_stdout

import numpy as np
import onnx
import onnxruntime
import torch
from torch import Tensor, nn

from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Input
from ecgzoo.pretrained.stored_model import StoredModel

OPSET = 18  # the oldest that PyTorch's present exporter writes
ANY_LENGTH = 400  # samples of the trial input, where an input has no length of its own
TOLERANCE = 1e-3  # as a share of the largest logit

Example = dict[str, Tensor]
FreeAxes = dict[str, dict[int, str]]


def run_graph(graph: onnx.ModelProto, inputs: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """The outputs that onnxruntime gives for `inputs`, on one CPU thread."""
    options = onnxruntime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads = 4, 1
    content = graph.SerializeToString()
    session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
    return session.run(None, dict(inputs))


def _by_export(network: nn.Module, example: Example, axes: FreeAxes) -> onnx.ModelProto:
    free = [dict.fromkeys(axes[name], torch.export.Dim.AUTO) for name in example]
    program = torch.onnx.export(
        network,
        tuple(example.values()),
        input_names=list(example),
        output_names=["logits"],
        dynamic_shapes=tuple(free),
        opset_version=OPSET,
        dynamo=True,
        verbose=False,
    )
    assert program is not None
    graph = program.model_proto
    del graph.graph.value_info[:]
    for node in graph.graph.node:
        del node.metadata_props[:]  # They hold stack traces, with the paths of this machine.
    return graph


def _by_tracing(network: nn.Module, example: Example, axes: FreeAxes) -> onnx.ModelProto:
    file = io.BytesIO()
    torch.onnx.export(
        network,
        tuple(example.values()),
        file,  # type: ignore[arg-type]
        input_names=list(example),
        output_names=["logits"],
        dynamic_axes=axes,
        opset_version=OPSET,
        dynamo=False,
    )
    return onnx.load_from_string(file.getvalue())


# The tracer is deprecated. It gets only what PyTorch's present exporter cannot translate.
EXPORTERS = (_by_export, _by_tracing)


def network_graph(model: StoredModel) -> onnx.ModelProto:
    """Inputs `x` and, for beats of varying length, `lengths`; output `logits`."""
    network, kind = copy.deepcopy(model.network).to("cpu", torch.float32).eval(), model.input
    length = kind.shape[-1] or ANY_LENGTH
    free_length = _runs(network, _example(kind, 3, 2 * length + 1))
    example = _example(kind, 2, length)
    axes = {name: {0: "batch"} for name in (*example, "logits")}
    if free_length:
        axes["x"][len(kind.shape)] = "length"
    if kind.dense:
        axes["logits"][2] = "length" if kind.samples_per_target == 1 else "steps"
    # An exporter may take Python's decisions on sizes for constants.
    trials = [
        _example(kind, 3, 2 * length + 1 if free_length else length),
        _example(kind, 1, length),
    ]
    for exporter in EXPORTERS:
        try:
            with _quiet():
                graph = exporter(network, example, axes)
        except Exception as error:  # The exporters' errors share no other base.
            cause = str(error).strip().partition("\n")[0][:200]
            fault = f"PyTorch cannot export it ({cause}); use layers that ONNX has"
            continue
        if all(_agrees(graph, network, trial) for trial in trials):
            return _with_named_axes(graph, axes)
        fault = (
            "its ONNX graph does not match PyTorch at other sizes, so it was not written; keep "
            "`forward` free of Python branches and loops on sizes"
        )
    raise EcgzooError(f"{model.card.name}: {fault}")


def _example(kind: Input, batch: int, length: int) -> Example:
    generator = torch.Generator().manual_seed(0)
    example = {"x": torch.rand(batch, *kind.shape[:-1], length, generator=generator)}
    if kind.ragged:
        example["lengths"] = length // torch.arange(1, batch + 1)
    return example


@torch.no_grad()
def _runs(network: nn.Module, example: Example) -> bool:
    try:
        network(*example.values())
    except (RuntimeError, ValueError):
        return False
    return True


@torch.no_grad()
def _agrees(graph: onnx.ModelProto, network: nn.Module, example: Example) -> bool:
    expected = network(*example.values()).numpy()
    try:
        (found,) = run_graph(graph, {name: value.numpy() for name, value in example.items()})
        np.testing.assert_allclose(found, expected, TOLERANCE, TOLERANCE * np.abs(expected).max())
    except Exception:  # onnxruntime's errors share no other base.
        return False
    return True


def _with_named_axes(graph: onnx.ModelProto, axes: FreeAxes) -> onnx.ModelProto:
    for value in (*graph.graph.input, *graph.graph.output):
        for axis, name in axes[value.name].items():
            value.type.tensor_type.shape.dim[axis].dim_param = name
    return graph


def _quiet() -> ExitStack:
    """The exporters report at length, on every channel."""
    stack = ExitStack()
    stack.enter_context(warnings.catch_warnings(action="ignore"))
    stack.enter_context(redirect_stdout(io.StringIO()))
    stack.enter_context(redirect_stderr(io.StringIO()))
    stack.callback(logging.disable, logging.root.manager.disable)
    logging.disable(logging.ERROR)
    return stack
