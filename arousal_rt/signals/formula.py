"""Arithmetic over named signals. The text is parsed into a tree of known steps, and is never executed."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from arousal_rt.core.arrays import Floats
from arousal_rt.dsp.windows import Windows
from arousal_rt.signals.base import Context, Definition, Meter

MAX_LENGTH = 400
MAX_NESTING = 32
"""Of brackets, and of operations within operations."""

_LARGEST = 1e12  # a result past this counts as none, like that of a division by zero
_OPERATORS: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.USub: np.negative, ast.UAdd: np.positive,
}  # fmt: skip
_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "ln": np.log, "log10": np.log10,
    "min": np.minimum, "max": np.maximum,
}  # fmt: skip
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*"})
_ALLOWED = f"use signals' names, numbers, + - * / ^, brackets, and {', '.join(_FUNCTIONS)}"

_Term = Callable[[Mapping[str, Floats]], Any]


class Formula(Definition):
    """Computed from the unsmoothed values of other signals and of the scores."""

    kind: str = "formula"
    formula: str = Field(max_length=MAX_LENGTH)

    @property
    def operands(self) -> tuple[str, ...]:
        return _parse(self.formula)[1]

    def describe(self) -> str:
        return f"the formula {self.formula}"

    def meter(self, context: Context) -> Meter:
        term, operands = _parse(self.formula)

        def measure(_: Windows, known: Mapping[str, Floats]) -> Floats:
            with np.errstate(all="ignore"):
                values = term(known)
            unknown = np.isnan([known[name] for name in operands]).any(axis=0)
            return np.where(unknown | ~(np.abs(values) < _LARGEST), np.nan, values)

        return Meter(measure)

    @model_validator(mode="after")
    def _check_formula(self) -> Self:
        if not self.operands:
            raise ValueError("the formula names no signal, so it never changes")
        return self


def _parse(text: str) -> tuple[_Term, tuple[str, ...]]:
    """The formula's value as a function of its operands, and their names."""
    text = " ".join(text.translate(_SPELLINGS).split())
    if stray := re.search(r"[^A-Za-z0-9_ .,+*/()-]", text):
        raise ValueError(f"the formula has {stray[0]!r}; {_ALLOWED}")
    _check_nesting(max(accumulate((c == "(") - (c == ")") for c in text), default=0))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval")
    except SyntaxError:
        raise ValueError(f"the formula is not whole arithmetic; {_ALLOWED}") from None
    names: list[str] = []
    return _term(tree.body, names, 0), tuple(dict.fromkeys(names))


def _term(node: ast.expr, names: list[str], depth: int) -> _Term:
    _check_nesting(depth)
    match node:
        case ast.Name(name):
            names.append(name)
            return lambda known: known[name]
        case ast.Constant(int() | float() as number) if not isinstance(number, bool) and number < _LARGEST:
            return lambda _: float(number)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            function, arguments = _OPERATORS[type(operator)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            function, arguments = _OPERATORS[type(sign)], [operand]
        case ast.Call(ast.Name(called), arguments, []) if called in _FUNCTIONS:
            function = _FUNCTIONS[called]
            if len(arguments) != function.nin:
                raise ValueError(f"{called} takes {'one value' if function.nin == 1 else 'two values'}")
        case _:
            raise ValueError(
                f"the formula cannot hold what stands at character {node.col_offset + 1}; {_ALLOWED}"
            )
    terms = [_term(argument, names, depth + 1) for argument in arguments]
    return lambda known: function(*(term(known) for term in terms))


def _check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise ValueError(
            f"the formula is nested past the limit of {MAX_NESTING}; split it into named signals"
        )
