"""Write an ONNX graph as array expressions.

PyTorch's exporters cannot follow sizes that depend on values, such as a number of beats, and ONNX
itself can. Unless it says otherwise, an operation here works along the last axis.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from numpy.typing import DTypeLike
from onnx import helper, numpy_helper

COMPARISONS = ("Equal", "Less", "LessOrEqual", "Greater", "GreaterOrEqual")


def _code(dtype: DTypeLike) -> int:
    return helper.np_dtype_to_tensor_dtype(np.dtype(dtype))


def _binary(operator: str, swapped: bool = False) -> Callable[["Value", Any], "Value"]:
    def apply(value: "Value", other: Any) -> "Value":
        pair = (value, value.graph.value(other, value.dtype))
        dtype = bool if operator in COMPARISONS else value.dtype
        return value.graph.node(operator, *(pair[::-1] if swapped else pair), dtype=dtype)

    return apply


@dataclass(frozen=True, eq=False)
class Value:
    """An array that `graph` will compute. A plain number beside it takes on its `dtype`."""

    graph: "Graph"
    name: str
    dtype: DTypeLike

    __add__ = __radd__ = _binary("Add")
    __mul__ = __rmul__ = _binary("Mul")
    __sub__, __rsub__ = _binary("Sub"), _binary("Sub", swapped=True)
    # Div rounds integers toward zero, so `//` is for those that are not negative.
    __truediv__ = __floordiv__ = _binary("Div")
    __mod__, __and__, __or__ = _binary("Mod"), _binary("And"), _binary("Or")
    __lt__, __le__ = _binary("Less"), _binary("LessOrEqual")
    __gt__, __ge__ = _binary("Greater"), _binary("GreaterOrEqual")
    equals, at_least, at_most = _binary("Equal"), _binary("Max"), _binary("Min")

    def __invert__(self) -> "Value":
        return self.apply("Not")

    def __abs__(self) -> "Value":
        return self.apply("Abs")

    def __getitem__(self, part: slice) -> "Value":
        start = 0 if part.start is None else part.start
        stop = np.iinfo(np.int64).max if part.stop is None else part.stop
        return self.apply("Slice", self.graph.vector(start), self.graph.vector(stop), [-1])

    def apply(self, operator: str, *others: Any, **attributes: Any) -> "Value":
        """Any ONNX operator that takes this value first, and keeps its dtype.

        Args:
            operator: The operator's name.
            *others: Its further inputs.
            **attributes: Its ONNX attributes.
        """
        return self.graph.node(operator, self, *others, dtype=self.dtype, **attributes)

    def to(self, dtype: DTypeLike) -> "Value":
        """The values cast to `dtype`."""
        return self.graph.node("Cast", self, dtype=dtype, to=_code(dtype))

    @property
    def shape(self) -> "Value":
        """The size of each axis."""
        return self.graph.node("Shape", self, dtype=np.int64)

    @property
    def length(self) -> "Value":
        """The size of the last axis."""
        return self.shape.take(-1)

    def reshape(self, *sizes: Any) -> "Value":
        """The same values in axes of these sizes, of which one may be -1."""
        return self.apply("Reshape", self.graph.vector(*sizes))

    def new_axis(self, axis: int = -1) -> "Value":
        """With an axis of size 1 put in at `axis`."""
        return self.apply("Unsqueeze", [axis])

    def take(self, places: Any, axis: int = -1) -> "Value":
        """The values at `places`, whose axes stand in for `axis`."""
        return self.apply("Gather", places, axis=axis)

    def clip(self, low: Any, high: Any) -> "Value":
        """The values held between `low` and `high`."""
        return self.at_least(low).at_most(high)

    def reduce(self, kind: str, axis: int = -1) -> "Value":
        """The "Sum", "Mean", "Max" or "Min" over `axis`, which goes."""
        return self.apply(f"Reduce{kind}", [axis], keepdims=0)

    def argmax(self) -> "Value":
        """The place of the first largest value."""
        return self.graph.node("ArgMax", self, dtype=np.int64, axis=-1, keepdims=0)

    def sorted(self) -> "Value":
        """In rising order."""
        return self.apply("TopK", self.graph.vector(self.length), largest=0, outputs=2)

    def join(self, *others: Any) -> "Value":
        """With `others` appended."""
        return self.apply("Concat", *(self.graph.value(o, self.dtype) for o in others), axis=-1)

    def places(self) -> "Value":
        """Where a mask of one axis is true."""
        return self.graph.node("NonZero", self, dtype=np.int64).take(0, axis=0)

    def choose(self, if_true: "Value", if_false: Any) -> "Value":
        """For a mask: `if_true` where it is true, and `if_false` elsewhere."""
        other = self.graph.value(if_false, if_true.dtype)
        return self.graph.node("Where", self, if_true, other, dtype=if_true.dtype)


def _declared(value: Value, shape: tuple[()] | None) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(value.name, _code(value.dtype), shape)


class Graph:
    """A graph in the making, around a `network` with the input `x` and the output `logits`."""

    def __init__(self, network: onnx.ModelProto) -> None:
        self._network = onnx.compose.add_prefix(network, "network/")
        self._nodes: list[onnx.NodeProto] = []
        self._inputs: list[onnx.ValueInfoProto] = []
        self._outputs: list[onnx.ValueInfoProto] = []
        self._names = (f"value{number}" for number in itertools.count())

    def input(self, name: str, dtype: DTypeLike, *axes: int | str) -> Value:
        """Declare an input.

        Args:
            name: Its name in the file.
            dtype: Its type.
            *axes: The size of each axis, or a name for one of any size.
        """
        self._inputs.append(helper.make_tensor_value_info(name, _code(dtype), axes))
        return Value(self, name, dtype)

    def output(self, name: str, value: Value, *axes: int | str) -> None:
        """Declare an output.

        Args:
            name: Its name in the file.
            value: What it holds.
            *axes: The size of each axis, or a name for one of any size.
        """
        self._nodes.append(helper.make_node("Identity", [value.name], [name]))
        self._outputs.append(helper.make_tensor_value_info(name, _code(value.dtype), axes))

    def node(
        self, operator: str, *inputs: Any, dtype: DTypeLike, outputs: int = 1, **attributes: Any
    ) -> Value:
        """Add an operator, and return its first output.

        Args:
            operator: The name of an ONNX operator.
            *inputs: Its inputs. Those that are not yet values become int64.
            dtype: The type of its first output.
            outputs: How many outputs it has.
            **attributes: Its ONNX attributes.
        """
        given = [self.value(each, np.int64).name for each in inputs]
        names = list(itertools.islice(self._names, outputs))
        self._nodes.append(helper.make_node(operator, given, names, **attributes))
        return Value(self, names[0], dtype)

    def value(self, content: Any, dtype: DTypeLike) -> Value:
        """`content` as a constant, unless it is a value already."""
        if isinstance(content, Value):
            return content
        tensor = numpy_helper.from_array(np.asarray(content, dtype))
        return self.node("Constant", dtype=dtype, value=tensor)

    def vector(self, *numbers: Any) -> Value:
        """Whole numbers, constant or computed, along one axis."""
        first, *others = (self.value(number, np.int64).new_axis() for number in numbers)
        return first.join(*others) if others else first

    def range(self, start: Any, stop: Any) -> Value:
        """The whole numbers from `start` up to `stop`."""
        return self.node("Range", start, stop, 1, dtype=np.int64)

    def logits(self, x: Value) -> Value:
        """The network's output for a batch. A graph may call this once."""
        network = self._network.graph
        self._nodes.append(helper.make_node("Identity", [x.name], [network.input[0].name]))
        self._nodes.extend(network.node)
        return Value(self, network.output[0].name, np.float32)

    def fold(self, count: Value, start: Value, step: Callable[[Value, Value], Value]) -> Value:
        """Add a loop, and return its last value.

        Args:
            count: The number of steps.
            start: The value before the first.
            step: Gives the next value from the number of the step and the value so far.
        """
        outer, self._nodes = self._nodes, []
        number, going, so_far = (
            Value(self, next(self._names), dtype) for dtype in (np.int64, bool, start.dtype)
        )
        going_on, result = going.apply("Identity"), step(number, so_far)
        inputs = [_declared(number, ()), _declared(going, ()), _declared(so_far, None)]
        outputs = [_declared(going_on, ()), _declared(result, None)]
        body, self._nodes = helper.make_graph(self._nodes, "step", inputs, outputs), outer
        return self.node("Loop", count, self.value(True, bool), start, dtype=start.dtype, body=body)

    def finished(self, name: str) -> onnx.ModelProto:
        """The graph as a model, in the network's own versions of ONNX."""
        network = self._network
        weights = network.graph.initializer
        return helper.make_model(
            helper.make_graph(self._nodes, name, self._inputs, self._outputs, weights),
            ir_version=network.ir_version,
            opset_imports=network.opset_import,
            functions=network.functions,
        )
