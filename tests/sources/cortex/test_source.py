"""The Cortex source against a local TLS server."""

import numpy as np
import pytest
from pylsl import local_clock

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.sources import open_source, reader
from tests.sources.cortex.server import HEADSET, Cortex
from tests.sources.live import WINDOW, Live
from tests.sources.senders import INSIGHT, Reading
from tests.support import free_port, wait_until


def read(connect, spec="cortex"):
    return Reading(open_source(spec, InputSettings(), connect))


def refusal(connect, spec="cortex"):
    with pytest.raises(InputError) as raised, read(connect, spec) as reading:
        reading.more(1)
    return str(raised.value)


def test_waits_for_approval_and_the_headset_then_streams(cortex):
    cortex.approved, cortex.headsets, cortex.quota = False, {}, 0
    with read(cortex.connect) as reading:
        reading.until_told("approve this application")
        cortex.approved = True
        reading.until_told("no headset")
        cortex.headsets = {HEADSET: "discovered"}
        reading.more(64)
    (info,) = reading.infos
    assert (info.channels, info.rate, info.device) == (INSIGHT, 128, "insight")
    assert np.array_equal(reading.samples[:64], cortex.signal[:64])
    assert 0 <= local_clock() - reading.times[-1] < 30
    assert not any(chunk.missing for chunk in reading.chunks)
    assert reading.chunks[-1].contact[-1].tolist() == [1, 0.25, 0.75, 1, 1]
    assert reading.chunks[-1].battery[-1] == 71
    assert [(m.label, m.time) for m in reading.markers] == [("go", pytest.approx(reading.times[5], abs=0.01))]
    assert cortex.calls.count("requestAccess") == 1
    wait_until(lambda: cortex.calls[-1] == "updateSession")


def test_declined_access_ends_the_wait(cortex):
    cortex.approved, cortex.warnings = False, [10]
    assert "declined" in refusal(cortex.connect)


def test_a_refusal_inside_a_normal_result_means_no_licence(cortex):
    cortex.licensed = False
    assert "The stream is unavailable (code -32016). Raw EEG from Cortex needs" in refusal(cortex.connect)


@pytest.mark.parametrize(
    ("fault", "settings", "sessions"),
    [
        ({"licensed": False}, {}, 1),
        ({"refusals": {"createSession": -32019}}, {}, 2),
        ({"refusals": {"subscribe": -32012}}, {}, 3),
        ({}, {"channels": ("Cz",)}, 1),
    ],
)
def test_retries_do_not_spend_the_licence(cortex, fault, settings, sessions):
    vars(cortex).update(fault)
    cortex_source = open_source("cortex", InputSettings(**settings), cortex.connect)
    for _ in range(4):  # as `serve` does
        with pytest.raises(InputError, match="no more sessions"), Reading(cortex_source) as reading:
            reading.more(1)
    assert cortex.calls.count("createSession") == sessions
    assert 97 <= cortex.quota <= 101


def test_a_session_outlasts_a_silence_until_cortex_warns_of_this_headset(cortex, monkeypatch):
    with read(cortex.connect) as reading:
        reading.more(1)
        cortex.sending, cortex.warnings = False, [(103, "INSIGHT-FFFFFFFF")]
        reading.until(lambda: not cortex.warnings)
        reading.reasons.clear()
        reading.until(lambda: len(reading.reasons) > 1)
        monkeypatch.setattr(reader.SampleReader, "silence", 31.0)
        reading.until(lambda: len(reading.reasons) > 3)
        cortex.sending = True
        reading.more(1)
        assert cortex.calls.count("createSession") == 1
        cortex.warnings = [(103, HEADSET), 20]
        reading.until_told("has dropped out. Cortex disconnects headsets because the disk")


def test_scans_are_rare_while_another_headset_is_connected(cortex):
    cortex.headsets = {"INSIGHT-FFFFFFFF": "connected"}
    with read(cortex.connect, f"cortex:{HEADSET}") as reading:
        reading.until_told("connect it in EMOTIV Launcher")
        cortex.warnings = [142]
        reading.until(lambda: not cortex.warnings)
        queries = cortex.calls.count("queryHeadsets")
        reading.until(lambda: cortex.calls.count("queryHeadsets") > queries + 1)
        assert cortex.calls.count("refresh") == 1
        cortex.headsets, cortex.warnings = {}, [142]
        reading.until(lambda: cortex.calls.count("refresh") == 2)


def test_the_reason_why_a_headset_does_not_connect_is_shown(cortex):
    cortex.headsets, cortex.connectable = {HEADSET: "discovered"}, False
    reasons = {101: "cannot connect", 102: "timed out", 112: "USB receiver", 113: "motion", 31: "privacy"}
    with read(cortex.connect) as reading:
        for code, words in reasons.items():
            cortex.warnings = [(code, HEADSET)]
            reading.until_told(words)


def test_credentials_are_asked_for_and_never_shown(cortex, monkeypatch):
    monkeypatch.setenv("EMOTIV_CLIENT_SECRET", "hunter2")
    message = refusal(cortex.connect)
    assert "Check EMOTIV_CLIENT_ID" in message
    assert "hunter2" not in message
    monkeypatch.delenv("EMOTIV_CLIENT_SECRET")
    assert "set the environment variables" in refusal(cortex.connect)


def test_the_certificate_is_checked_before_any_secret_is_sent(cortex, tmp_path_factory):
    assert "rootCA.pem" in refusal({"url": cortex.connect["url"]})
    assert "wss://" in refusal({"url": cortex.connect["url"].replace("wss", "ws")})
    assert "Cannot read" in refusal(cortex.connect | {"ca_file": "absent.pem"})
    with Cortex(tmp_path_factory.mktemp("other"), certified_name="other.invalid") as misnamed:
        assert "not trusted" in refusal(misnamed.connect)
    assert cortex.calls == misnamed.calls == []


def test_several_headsets_are_listed_and_one_is_chosen_by_its_id(cortex):
    cortex.headsets["INSIGHT-FFFFFFFF"] = "connected"
    assert f"{HEADSET}, INSIGHT-FFFFFFFF" in refusal(cortex.connect)
    with read(cortex.connect, "cortex:insight-ffffffff") as reading:
        reading.until(lambda: reading.infos)
    assert reading.infos[0].name == "cortex:INSIGHT-FFFFFFFF"


def test_waits_for_the_launcher(cortex):
    with read({"url": f"wss://127.0.0.1:{free_port()}"}) as reading:
        reading.until_told("Start EMOTIV Launcher")
    assert not reading.infos


def test_scores_resume_after_the_headset_drops(cortex):
    with Live("cortex", cortex.connect) as live:
        live.until_scored()
        assert live.until_status("streaming").battery == 71
        cortex.headsets, cortex.warnings = {}, [103]
        live.until_status("stalled", f"no headset {HEADSET}")
        back, cortex.headsets = local_clock(), {"INSIGHT-FFFFFFFF": "connected", HEADSET: "discovered"}
        assert live.until_scored(back).time > back + 0.9 * WINDOW
        assert live.until_status("streaming").source == f"cortex:{HEADSET}"


def test_a_dropped_headset_and_a_closed_launcher_are_told_apart(cortex):
    with read(cortex.connect) as reading:
        reading.more(1)
        cortex.warnings = [1]
        reading.until_told(f"{HEADSET} has dropped out")
        reading.more(1)
        cortex.__exit__()
        reading.until_told("Start EMOTIV Launcher")
    assert len(reading.infos) == 2
