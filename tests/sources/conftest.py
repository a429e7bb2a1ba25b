import pytest

from arousal_rt.sources import reader
from tests.sources.cortex.server import CLIENT, Cortex


@pytest.fixture
def cortex(tmp_path, monkeypatch):
    """A Cortex server, with its credentials in the environment and short waits between attempts."""
    monkeypatch.setenv("EMOTIV_CLIENT_ID", CLIENT["clientId"])
    monkeypatch.setenv("EMOTIV_CLIENT_SECRET", CLIENT["clientSecret"])
    monkeypatch.delenv("EMOTIV_CA_FILE", raising=False)
    monkeypatch.setattr(reader, "RETRY_TIME", 0.25)
    with Cortex(tmp_path) as server:
        yield server
