"""Graphs for ONNX Runtime, with int8 products that give the same result in any batch."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Spread = Literal["normal", "signed", "gelu"]
"""Of a product's input: a standard normal, anything, or the output of a GELU."""

_NORMAL_RANGE = 4.2
"""Where clipping a standard normal costs about as much as rounding it."""
_GELU_ZERO, _GELU_LEAST_PEAK = 20, 2.0
"""With these, level 0 reaches GELU's minimum of -0.17."""
_MICROSOFT = ("MatMulIntegerToFloat", "FusedMatMul", "Gelu")
_PAGE, _CHUNK_ROWS = 1 << 16, 2048


class Graph:
    """Values are known by name. With a `path`, large constants go straight to a file beside it."""

    def __init__(self, path: Path | None = None) -> None:
        import onnx

        self._onnx, self._path, self._graph = onnx, path, onnx.GraphProto(name="segmul")
        self._small: dict[tuple[str, tuple[int, ...], bytes], str] = {}
        self._quantised: dict[str, tuple[str, str | None]] = {}
        if path:
            path.with_suffix(".weights").write_bytes(b"")

    def input(self, name: str, dtype: type = np.float32) -> str:
        kind = self._onnx.helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
        self._graph.input.append(self._onnx.helper.make_tensor_value_info(name, kind, None))
        return name

    def __call__(self, operator: str, *inputs: Any, **attributes: Any) -> str:
        return self.several(1, operator, *inputs, **attributes)[0]

    def several(self, count: int, operator: str, *inputs: Any, **attributes: Any) -> list[str]:
        """An input that is not a name is a constant."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        outputs = [f"n{len(self._graph.node)}_{at}" for at in range(count)]
        domain = "com.microsoft" if operator in _MICROSOFT else ""
        node = self._onnx.helper.make_node(operator, names, outputs, domain=domain, **attributes)
        self._graph.node.append(node)
        return outputs

    def linear(self, rows: str, weight: Floats, bias: Floats, spread: Spread) -> str:
        """`rows @ weight.T + bias`. No row's scale depends on another row."""
        zero = np.uint8(_GELU_ZERO if spread == "gelu" else 128)
        if rows not in self._quantised:
            self._quantised[rows] = self._quantise(rows, spread, zero)
        (levels, scales), (matrix, steps) = self._quantised[rows], _int8(weight)
        if scales is None:
            step = np.float32(_NORMAL_RANGE / 127)
            return self("MatMulIntegerToFloat", levels, matrix, step, steps, zero, "", bias)
        product = self("MatMulIntegerToFloat", levels, matrix, np.float32(1), steps, zero)
        return self("Add", self("Mul", product, scales), bias)

    def finish(self, outputs: Mapping[str, str], name: str | None = None) -> bytes:
        """`outputs` maps the names that a caller asks for to values. With another file `name`, it
        shares the weights."""
        helper = self._onnx.helper
        sets = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(self._graph, opset_imports=sets, ir_version=8)
        renamed = {value: name for name, value in outputs.items()}
        for node in model.graph.node:
            node.input[:] = [renamed.get(value, value) for value in node.input]
            node.output[:] = [renamed.get(value, value) for value in node.output]
        model.graph.output.extend(map(helper.make_empty_tensor_value_info, outputs))
        content: bytes = model.SerializeToString()
        if self._path:
            self._path.with_name(name or self._path.name).write_bytes(content)
        return content

    def _quantise(self, rows: str, spread: Spread, zero: np.uint8) -> tuple[str, str | None]:
        if spread == "normal":
            return self("QuantizeLinear", rows, np.float32(_NORMAL_RANGE / 127), zero), None
        sizes, least = (rows, _GELU_LEAST_PEAK) if spread == "gelu" else (self("Abs", rows), 1e-9)
        peaks = self("Max", self("ReduceMax", sizes, axes=[1]), np.float32(least))
        scales = self("Div", peaks, np.float32(255 - int(zero)))
        flat = self("Reshape", scales, [-1])
        zeros = self("Expand", zero, self("Shape", flat))
        return self("QuantizeLinear", rows, flat, zeros, axis=0), scales

    def _constant(self, value: Any) -> str:
        array, name = np.asarray(value), f"c{len(self._graph.initializer)}"
        if array.nbytes < _PAGE:
            key = array.dtype.str, array.shape, array.tobytes()
            if self._small.setdefault(key, name) != name:
                return self._small[key]
        if self._path is None or array.nbytes < _PAGE:
            self._graph.initializer.append(self._onnx.numpy_helper.from_array(array, name))
            return name
        file = self._path.with_suffix(".weights")
        with file.open("ab") as stream:
            stream.write(bytes(-stream.tell() % _PAGE))  # so that it can be mapped
            place = {"location": file.name, "offset": stream.tell(), "length": array.nbytes}
            stream.write(np.ascontiguousarray(array).data)
        kind = self._onnx.helper.np_dtype_to_tensor_dtype(array.dtype)
        tensor = self._graph.initializer.add(name=name, data_type=kind, dims=array.shape)
        tensor.data_location = tensor.EXTERNAL
        for entry, text in place.items():
            tensor.external_data.add(key=entry, value=str(text))
        return name


def _int8(weight: Floats) -> tuple[NDArray[np.int8], Floats]:
    """Transposed, with a step for each output.

    Processors without VNNI add two neighbouring products in 16 bits. So the steps keep the sum of
    each pair of weights within a byte too, and nothing overflows.
    """
    matrix, steps = np.empty(weight.shape[::-1], np.int8), np.empty(len(weight), np.float32)
    for first in range(0, len(weight), _CHUNK_ROWS):
        rows = weight[first : first + _CHUNK_ROWS]
        pairs = rows[:, :-1:2] + rows[:, 1::2]
        peaks = np.maximum(np.abs(rows).max(axis=1), np.abs(pairs).max(axis=1, initial=1e-12))
        steps[first : first + len(rows)] = peaks / 127
        matrix[:, first : first + len(rows)] = np.rint(rows * (127 / peaks[:, None])).T
    return matrix, steps


def session(model: Path | bytes, threads: int = 1, arena: bool = True) -> Any:
    """Several threads may run it at once, and share its weights. An arena keeps freed memory."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, 4
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    options.enable_cpu_mem_arena = arena
    options.enable_mem_pattern = False  # it would keep a plan for every length of clip
    options.add_session_config_entry("session.force_spinning_stop", "1")
    source = model if isinstance(model, bytes) else str(model)
    loaded = onnxruntime.InferenceSession(source, options, providers=["CPUExecutionProvider"])
    loaded._validate_input = lambda names: None  # it is quadratic, and the C++ side checks too
    return loaded
