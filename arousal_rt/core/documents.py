"""Reading users' TOML and JSON files into validated objects."""

import codecs
import json
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from arousal_rt.core.errors import InputError

MAX_TOML_BYTES = 1 << 20
MAX_JSON_BYTES = 256 << 20

_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_CURLY_QUOTE = re.compile(r"[=:\[,]\s*[\u2018\u201c\u201e]")

_Data = TypeVar("_Data")
_Model = TypeVar("_Model", bound=BaseModel)


class Strict(BaseModel):
    """Base of everything that users write or store: immutable, finite, and no misspelt key goes unseen."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def validate(model: type[_Model], data: object, origin: str) -> _Model:
    """Build `model` from plain data. An error names `origin` (a file, usually) and each field at fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = "; ".join(_describe(problem) for problem in error.errors()[:5])
        raise InputError(f"{origin}: {problems}.") from None


def check_version(data: Mapping[str, Any], newest: int, origin: str) -> None:
    """Refuse a file whose `version` comes from a later release. A file without one is version 1."""
    version = data.get("version", 1)
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{origin} has format version {version}, and this arousal-rt reads up to {newest}. "
            "Upgrade arousal-rt to open it."
        )


def read_toml(path: Path) -> dict[str, Any]:
    """The contents of a TOML file."""
    text = _read_text(path, MAX_TOML_BYTES)
    try:
        return _parsed(tomllib.loads, text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(text)}") from None


def read_json(path: Path) -> dict[str, Any]:
    """The contents of a JSON file that holds one object."""
    text = _read_text(path, MAX_JSON_BYTES)
    try:
        data = _parsed(json.loads, text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. {_remedy(text)}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path} holds no JSON object. Check that it is the right file.")
    return data


def _parsed(parse: Callable[[str], _Data], text: str) -> _Data:
    """Text that was copied from a page may come with its code fence, and with no-break spaces."""
    try:
        return parse(text)
    except ValueError:
        return parse(_CODE_FENCE.sub("", text).replace("\xa0", " "))


def _remedy(text: str) -> str:
    if not text.strip():
        return "It is empty, so check that it is the right file."
    if _CURLY_QUOTE.search(text):
        return 'Write its quotation marks straight, as in "text".'
    if re.search(r'"[A-Za-z]:\\[^\\]', text):
        return "Write the backslashes in a path as / or double them."
    return "Correct that place, or check that it is the right file."


def _read_text(path: Path, limit: int) -> str:
    try:
        if path.stat().st_size > limit:
            raise InputError(
                f"{path} is past the limit of {limit >> 20} MB. Check that it is the right file."
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. If it is the right file, save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _describe(problem: Mapping[str, Any]) -> str:
    field = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        text = "unknown key, so check its spelling or remove it"
    else:
        text = problem["msg"].removeprefix("Value error, ").rstrip(".")
        if isinstance(problem["input"], str | int | float):
            text += f" (got {problem['input']!r:.60})"
    return f"{field.lstrip('.')}: {text}" if field else text
