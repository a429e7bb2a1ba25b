"""Flags for the options that a settings model declares with `core.options.option`."""

import argparse
from collections.abc import Callable
from types import UnionType
from typing import Annotated, Any, Literal, Protocol, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo


class Flags(Protocol):
    """A parser, or a group of its arguments."""

    def add_argument(self, *names: str, **details: Any) -> argparse.Action: ...


def add_options(flags: Flags, model: type[BaseModel], *names: str) -> None:
    """Add the model's options, or only those named. One that is not given parses as None."""
    for name in names or model.model_fields:
        field = model.model_fields[name]
        if isinstance(field.json_schema_extra, dict):
            flags.add_argument(f"--{name.replace('_', '-')}", **_details(field, field.json_schema_extra))


def _details(field: FieldInfo, declared: dict[str, Any]) -> dict[str, Any]:
    summary = (field.description or "").replace("%", "%%")
    if field.default is False:
        return {"help": summary, "action": "store_true", "default": None}
    if field.default is True:
        summary += " (default on)"
    elif isinstance(field.default, str | int | float):
        summary += f" (default {str(field.default).removesuffix('.0')})"
    if choices := _choices(field.annotation):
        return {"help": summary, "choices": choices, "type": type(choices[0])}
    action = "extend" if declared["repeat"] else "store"
    return {"help": summary, "action": action, "type": _parser(field), "metavar": declared["metavar"]}


def _choices(annotation: Any) -> tuple[Any, ...]:
    if get_origin(annotation) in (Union, UnionType):
        annotation = get_args(annotation)[0]
    return get_args(annotation) if get_origin(annotation) is Literal else ()


def _parser(field: FieldInfo) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        limited: Any = Annotated[(field.annotation, *field.metadata, None)]
        try:
            return TypeAdapter(limited, config=ConfigDict(allow_inf_nan=False)).validate_python(text)
        except ValidationError as error:
            problem = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise argparse.ArgumentTypeError(f"{text!r:.80}: {problem}") from None

    return parse
