"""Trees, kernels and networks, stored as an ONNX graph inside the model file."""

import base64
from typing import Any, Literal

import numpy as np

from arousal_rt.core.errors import InputError, import_extra
from arousal_rt.decoding.predictor import NamedInputs, Predict

INPUT, OUTPUT = "rows", "high"

# Arithmetic only: no loops, no subgraphs, and nothing that names a file.
_OPERATORS = frozenset({
    "Add", "ArgMax", "ArrayFeatureExtractor", "Cast", "Concat", "Div", "Exp", "Gather", "Identity", "IsNaN",
    "MatMul", "Mul", "Pow", "ReduceSumSquare", "Relu", "Reshape", "Sigmoid", "Sub", "TreeEnsembleClassifier",
    "Where",
})  # fmt: skip


class Onnx(NamedInputs):
    """`graph` is in base64. It takes float64 `rows`, NaN where unknown, and gives P(`high`) for each."""

    kind: Literal["onnx"] = "onnx"
    graph: str

    def load(self) -> Predict:
        onnx, runtime = import_extra("onnx", "onnx"), import_extra("onnxruntime", "onnx")
        options = runtime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        try:
            content = base64.b64decode(self.graph, validate=True)
            _check(onnx.load_model_from_string(content))
            session = runtime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
            (trial,) = session.run([OUTPUT], {INPUT: np.full((1, len(self.inputs)), np.nan)})
            if trial.shape != (1,) or not np.isfinite(trial[0]):
                raise ValueError("it gives no probability")
        except Exception as error:  # protobuf and onnxruntime share no narrower base class
            raise InputError(f"its ONNX graph cannot be used ({error!s:.120}). Train it again") from None
        # Row by row, since single-precision sums depend on the size of a batch, and scores must not.
        return lambda rows: np.clip([session.run([OUTPUT], {INPUT: row[None]})[0][0] for row in rows], 0, 1)


def _check(model: Any) -> None:
    graph = model.graph
    if strange := {node.op_type for node in graph.node} - _OPERATORS:
        raise ValueError(f"the operator {min(strange)} is not allowed")
    tensors = [*graph.initializer, *(attribute.t for node in graph.node for attribute in node.attribute)]
    if model.functions or graph.sparse_initializer or any(tensor.external_data for tensor in tensors):
        raise ValueError("it is not self-contained")
