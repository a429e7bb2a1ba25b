"""`--config FILE.toml`: any long option, written once in a file. The command line wins over it."""

import argparse
import difflib
from importlib import import_module
from pathlib import Path
from typing import Any

from arousal_rt.core.errors import InputError
from arousal_rt.core.options import read_settings_file

_SHARING_COMMANDS = ("run", "score", "session")


def with_config(
    parser: argparse.ArgumentParser, argv: list[str], given: argparse.Namespace
) -> argparse.Namespace:
    """Parse `argv` again, with the file named by `given.config` supplying the options that it lacks."""
    path = Path(given.config)
    options, typed = _options(parser), {word.partition("=")[0] for word in argv}
    words: list[str] = []
    for key, value in read_settings_file(path).items():
        flag = "--" + key.replace("_", "-")
        if flag not in options:
            _refuse_if_unknown(flag, key, path)
        elif typed.isdisjoint(options[flag].option_strings):
            words += _as_words(flag, options[flag], value, path)
    parser.exit_on_error = False
    try:
        return parser.parse_args(words + argv, argparse.Namespace(command=given.command))
    except argparse.ArgumentError as error:
        raise InputError(f"{path}: {error}. Correct that line.") from None


def _options(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    return {flag: action for action in parser._actions for flag in action.option_strings}


def _as_words(flag: str, action: argparse.Action, value: Any, path: Path) -> list[str]:
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{path}: {flag[2:]} is {value!r}. Write true or false.")
        return [flag] if value else []
    if isinstance(value, dict):
        value = [f"{key}={_joined(item, '-')}" for key, item in value.items()]
    if isinstance(action, argparse._AppendAction):
        items = value if isinstance(value, list) else [value]
    else:
        items = [_joined(value, ",")]
    return [f"{flag}={item}" for item in items]


def _joined(value: Any, separator: str) -> str:
    return separator.join(map(str, value)) if isinstance(value, list) else str(value)


def _refuse_if_unknown(flag: str, key: str, path: Path) -> None:
    """One file may serve several commands, so an option of another command is passed over."""
    known: set[str] = set()
    for command in _SHARING_COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"arousal_rt.cli.commands.{command}").add_arguments(parser)
        known |= _options(parser).keys()
    if flag not in known:
        close = difflib.get_close_matches(flag, known, n=1)
        remedy = (
            f"Did you mean {close[0][2:].replace('-', '_')}?" if close else "Keys are named as in --help."
        )
        raise InputError(f"{path}: {key} is not a setting. {remedy}")
