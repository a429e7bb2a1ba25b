"""Declaring an option once, as a field of a settings model.

The command line, the settings file, the lab file and Python all take an option's default, limits, choices and
help from that field, and all accept the command line's spelling of a value.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field

from arousal_rt.core.documents import check_version, read_toml, validate
from arousal_rt.core.errors import InputError

SETTINGS_VERSION = 2

_FILE_OPTIONS = ("model", "baseline", "device")
_Model = TypeVar("_Model", bound=BaseModel)


def option(default: Any, help: str, metavar: str | None = None, repeat: bool = False, **limits: Any) -> Any:
    """A field that users can set. With `repeat`, its flag may be given several times."""
    return Field(
        default, description=help, json_schema_extra={"metavar": metavar, "repeat": repeat}, **limits
    )


def split_names(value: Any) -> Any:
    """Text such as `AF3,AF4` as its parts."""
    return tuple(name.strip() for name in value.split(",")) if isinstance(value, str) else value


def split_pairs(value: Any) -> Any:
    """Text such as `x=GazeX,y=GazeY` as a dictionary."""
    if not isinstance(value, str):
        return value
    return {key.strip(): item.strip() for key, _, item in (pair.partition("=") for pair in value.split(","))}


def _one_or_many(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | Path) and not isinstance(value, bool) else value


def participant_id(text: str) -> str:
    """`text`, if it is safe as part of an MQTT topic, an OSC address, a stream's name and a file's name."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", text):
        raise InputError(
            f"{text!r:.80} cannot be a participant ID. Use up to 64 of A-Z, a-z, 0-9, '-', '_' and '.', "
            "starting with a letter or digit, such as P01."
        )
    return text


Names = Annotated[tuple[str, ...], BeforeValidator(split_names)]
Text = Annotated[str, BeforeValidator(_as_text)]
"""Text that may be written as a number or a path."""
Texts = Annotated[tuple[Text, ...], BeforeValidator(_one_or_many)]
ParticipantId = Annotated[Text, AfterValidator(participant_id)]
Paths = Annotated[tuple[Path, ...], BeforeValidator(_one_or_many)]


def given(model: type[BaseModel], options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that `model` declares and the user gave."""
    return {name: options[name] for name in model.model_fields if options.get(name) is not None}


def chosen(model: type[_Model], options: Mapping[str, Any]) -> _Model:
    """The model, from the options that it declares."""
    return validate(model, given(model, options), "Options")


def read_settings_file(path: Path) -> dict[str, Any]:
    """The options in a settings file. A file that lies beside it is found from any working folder."""
    document = read_toml(path)
    check_version(document, SETTINGS_VERSION, str(path))
    options = {key.replace("-", "_"): value for key, value in document.items() if key != "version"}
    for name in options.keys() & _FILE_OPTIONS:
        value = options[name]
        options[name] = (
            [beside(path, item) for item in value] if isinstance(value, list) else beside(path, value)
        )
    return options


def beside(document: Path, value: Any) -> Any:
    """The path of the file that `value` names beside a document, if there is one; otherwise `value`."""
    try:
        return str(document.parent / value) if (document.parent / value).is_file() else value
    except (OSError, TypeError):
        return value
