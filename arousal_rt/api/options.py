"""The keywords of the public functions, which are the options of the commands."""

import difflib
import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from arousal_rt.core.errors import InputError
from arousal_rt.core.options import read_settings_file
from arousal_rt.core.settings import AuxiliaryOptions, InputSettings, ModelOptions, Settings

log = logging.getLogger(__name__)


def names_of(*models: type[BaseModel]) -> set[str]:
    """The options that these settings declare."""
    return {name for model in models for name, field in model.model_fields.items() if field.description}


INPUT = names_of(InputSettings, AuxiliaryOptions)
SCORING = INPUT | names_of(ModelOptions, Settings) | {"config"}


def checked(keywords: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """The keywords that were given, over those in the settings file that `config` names."""
    known = sorted(known)
    for name in keywords:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            remedy = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
            raise InputError(f"{name} is not an option here. {remedy}")
    options = {name: value for name, value in keywords.items() if value is not None}
    if "config" not in options:
        return options
    path = Path(options.pop("config"))
    stored = read_settings_file(path)
    if unused := stored.keys() - known:
        log.warning("These keys of %s are no options here, and are passed over: %s.", path, ", ".join(unused))
    return {name: stored[name] for name in stored.keys() - unused} | options
