"""`--local` and the user's lsl_api.cfg."""

import configparser

import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.sources.lsl.config import config_text, user_config

LAB = """\
; the lab's own settings
[multicast]
ResolveScope = site
AddressesOverride = {239.255.172.215}
[lab]
  KnownPeers = {recorder.invalid}
SessionID = study 100%
[tuning]
TimeProbeCount =
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_local_replaces_only_what_widens_discovery(tmp_path, monkeypatch, encoding):
    (tmp_path / "lab.cfg").write_text(LAB, encoding=encoding, newline="\r\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lab.cfg"))
    text = config_text(user_config(), local=True)
    config = configparser.ConfigParser(interpolation=None)
    config.read_string(text)
    assert "ResolveScope = machine" in text
    assert dict(config["lab"]) == {"knownpeers": "{127.0.0.1}", "sessionid": "study 100%"}
    assert "239.255" not in text
    assert "TimeProbeCount" not in text


def test_a_damaged_file_is_refused_rather_than_left_to_open_discovery(tmp_path):
    (tmp_path / "lab.cfg").write_text("ResolveScope machine")
    with pytest.raises(InputError, match=r"lab\.cfg is not an LSL configuration"):
        config_text(tmp_path / "lab.cfg", local=True)
