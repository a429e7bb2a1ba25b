"""A fitted two-class method as one ONNX graph, from raw feature rows to the second class's probability."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from arousal_rt.core.errors import import_extra
from arousal_rt.decoding.onnx import INPUT, OUTPUT
from arousal_rt.training.models.balanced import MARGIN_GAIN

_OPSETS = {"": 15, "ai.onnx.ml": 1}
_IR_VERSION = 8


class _Graph:
    """Nodes in the making. A string names a tensor, and anything else becomes a constant."""

    def __init__(self) -> None:
        self.onnx = import_extra("onnx", "onnx")
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def __call__(self, operator: str, *inputs: object, **attributes: object) -> str:
        names = [value if isinstance(value, str) else self._constant(value) for value in inputs]
        output = f"step{len(self.nodes)}"
        self.nodes.append(self.onnx.helper.make_node(operator, names, [output], **attributes))
        return output

    def _constant(self, value: object) -> str:
        name = f"constant{len(self.constants)}"
        self.constants.append(self.onnx.numpy_helper.from_array(np.asarray(value), name))
        return name

    def finished(self, n_features: int, result: str) -> bytes:
        helper, double = self.onnx.helper, self.onnx.TensorProto.DOUBLE
        last = helper.make_node("Cast", [result], [OUTPUT], to=double)
        inputs = [helper.make_tensor_value_info(INPUT, double, [None, n_features])]
        outputs = [helper.make_tensor_value_info(OUTPUT, double, [None])]
        graph = helper.make_graph([*self.nodes, last], "arousal-rt", inputs, outputs, self.constants)
        opsets = [helper.make_opsetid(*opset) for opset in _OPSETS.items()]
        return bytes(
            helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION).SerializeToString()
        )


def as_graph(fitted: Pipeline) -> bytes:
    """The steps before the classifier stay in double precision, so that a tree takes the same branches."""
    graph, steps = _Graph(), fitted.named_steps
    rows = graph("Where", graph("IsNaN", INPUT), steps["impute"].statistics_, INPUT)
    rows = graph("Div", graph("Sub", rows, steps["scale"].mean_), steps["scale"].scale_)
    if "genetic" in steps:
        rows = graph("Gather", rows, np.flatnonzero(steps["genetic"].get_support()).astype(np.int64), axis=1)
    if "pca" in steps:
        rows = graph("MatMul", graph("Sub", rows, steps["pca"].mean_), steps["pca"].components_.T)
    classifier = steps["classify"].estimator_
    build = _kernel_machine if isinstance(classifier, SVC) else _converted
    return graph.finished(fitted.n_features_in_, build(graph, rows, classifier))


def _kernel_machine(graph: _Graph, rows: str, svm: SVC) -> str:
    """skl2onnx would work in single precision, and reads attributes that scikit-learn is removing."""
    vectors, gamma = svm.support_vectors_, float(svm.gamma)
    products = graph("MatMul", rows, gamma * vectors.T)
    if svm.kernel == "poly":
        kernel = graph("Pow", graph("Add", products, float(svm.coef0)), float(svm.degree))
    else:
        own = graph("Mul", graph("ReduceSumSquare", rows, axes=[1]), gamma)
        squares = graph("Add", own, gamma * (vectors**2).sum(axis=1))
        kernel = graph("Exp", graph("Sub", graph("Mul", products, 2.0), squares))
    margin = graph("Add", graph("MatMul", kernel, svm.dual_coef_[0]), svm.intercept_)
    return graph("Sigmoid", graph("Mul", margin, MARGIN_GAIN))


def _converted(graph: _Graph, rows: str, classifier: Any) -> str:
    shape = [None, classifier.n_features_in_]
    if hasattr(classifier, "get_booster"):
        types = import_extra("onnxmltools.convert.common.data_types", "xgboost")
        convert, options = import_extra("onnxmltools", "xgboost").convert_xgboost, {}
    else:
        types = import_extra("skl2onnx.common.data_types", "onnx")
        convert, options = import_extra("skl2onnx", "onnx").convert_sklearn, {"options": {"zipmap": False}}
    single = graph("Cast", rows, to=graph.onnx.TensorProto.FLOAT)
    inputs = [(single, types.FloatTensorType(shape))]
    model = convert(classifier, initial_types=inputs, target_opset=_OPSETS[""], **options)
    graph.nodes += model.graph.node
    graph.constants += model.graph.initializer
    return graph("Gather", "probabilities", np.int64(1), axis=1)
