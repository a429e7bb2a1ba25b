"""liblsl's configuration: the user's own file, and keeping discovery on this machine."""

import configparser
import io
import logging
import os
import tempfile
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.timing.liblsl import LIBLSL_PROBLEM

log = logging.getLogger(__name__)

_QUIET = {"log": {"level": "-3"}}  # lost links are reported in our own words
_LOCAL = {
    "ports": {"IPv6": "disable"},
    "multicast": {"ResolveScope": "machine", "MachineAddresses": "{127.0.0.1}", "ListenAddress": "127.0.0.1"},
    "lab": {"KnownPeers": "{127.0.0.1}"},
}


def user_config() -> Path | None:
    """The lsl_api.cfg that liblsl would read, if there is one."""
    places = (os.environ.get("LSLAPICFG"), "lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    paths = (Path(os.path.expanduser(place)) for place in places if place)  # noqa: PTH111 (never raises)
    return next((path for path in paths if path.is_file()), None)


def configure_lsl(local: bool) -> None:
    """Call before the process makes any LSL stream or resolver, because liblsl reads its settings once."""
    if LIBLSL_PROBLEM:
        return
    named, path = os.environ.get("LSLAPICFG"), user_config()
    if named and not Path(named).is_file():
        log.warning(
            "LSLAPICFG names %s, which does not exist, so LSL uses %s.", named, path or "its defaults"
        )
    if local or path is None:
        _apply(config_text(path, local))


def _apply(text: str) -> None:
    import pylsl

    try:
        pylsl.set_config_content(text)
    except NotImplementedError:  # before 1.17.7, liblsl reads its settings only from a file
        before = os.environ.get("LSLAPICFG")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "lsl_api.cfg")
            path.write_text(text, encoding="utf-8")
            os.environ["LSLAPICFG"] = str(path)
            pylsl.protocol_version()  # this is among the settings, so liblsl reads them now
        del os.environ["LSLAPICFG"]
        if before is not None:
            os.environ["LSLAPICFG"] = before


def config_text(path: Path | None, local: bool) -> str:
    """The settings in `path`, with only those that widen discovery replaced if `local`."""
    config = configparser.ConfigParser(interpolation=None, strict=False, delimiters="=")
    config.optionxform = str  # type: ignore[assignment,method-assign]
    config.read_dict(_QUIET)
    if path:
        try:
            lines = path.read_text(encoding="utf-8-sig").splitlines()
            config.read_file((line.strip() for line in lines), str(path))
        except (configparser.Error, UnicodeDecodeError) as error:
            problem = str(error).splitlines()[0]
            raise InputError(f"{path} is not an LSL configuration in UTF-8: {problem} Correct it.") from None
    if local:
        config.read_dict(_LOCAL)
        for key in ("AddressesOverride", "TTLOverride"):
            config.remove_option("multicast", key)
    for section in config.values():  # one empty value would make liblsl fall back to the whole network
        for key in [key for key, value in section.items() if not value]:
            del section[key]
    text = io.StringIO()
    config.write(text)
    return text.getvalue()
