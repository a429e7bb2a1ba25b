"""Detecting a headset, overriding what was detected, and users' own profiles."""

import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import electrode
from arousal_rt.core.settings import InputSettings
from arousal_rt.headsets import UnknownUnitError, find_profiles, resolve_layout, shipped_profiles

INSIGHT = ["AF3", "T7", "Pz", "T8", "AF4"]
EPOC = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
OWN = 'channels = ["fp1", "Fp2", "T3"]\nrates = [250]\nunit = "nV"\nrail = 3000\nbest_contact = 100\n'


def numbered(count):
    return [f"Ch{n + 1}" for n in range(count)]


def layout(labels, hints=(), rate=128, units=None, **settings):
    units = ["uV"] * len(labels) if units is None else units
    return resolve_layout(labels, units, rate, hints, InputSettings(**settings), name="source")


def test_the_shipped_profiles_name_real_electrodes():
    assert len(shipped_profiles()) >= 10
    for profile in shipped_profiles():
        assert all(electrode(name) == name for name in profile.channels if name != "EXT"), profile.name
        assert find_profiles(profile.name) == [profile]


@pytest.mark.parametrize(
    ("labels", "hints", "device"),
    [
        (INSIGHT, ["EmotivDataStream-EEG", "INSIGHT2-A3D2"], "insight"),
        (EPOC, ["EmotivDataStream-EEG", "EPOCX-E502"], "epoc"),
        (EPOC, ["EmotivDataStream-EEG", "EPOCFLEX-F000"], "flex"),
        (["Cz", "Fz", "Fp1", "Fp2"], ["Emotiv"], "flex"),
        (EPOC, [], "epoc"),
        (numbered(8), ["LSLOutletStreamName-EEG", "NeuroElectrics"], "enobio8"),
        (numbered(20), ["NIC"], "enobio20"),
        (numbered(32), ["NIC"], "enobio32"),
        (["TP9", "AF7", "AF8", "TP10", "Right AUX"], ["Muse"], "muse"),
        (["TP9", "AF7", "AF8", "TP10"], [], "muse"),
        (["TP9", "AF7", "AF8", "TP10"], ["MUSE_S_ATHENA_BOARD"], "muse-athena"),
        (numbered(8), ["obci_eeg1"], "cyton"),
        (numbered(16), ["CYTON_DAISY_BOARD"], "cyton-daisy"),
        (numbered(4), ["GANGLION_BOARD"], "ganglion"),
        (numbered(8), ["clinic museum"], None),
    ],
)
def test_the_headset_is_detected(labels, hints, device):
    assert layout(labels, hints).info.device == device


@pytest.mark.parametrize(
    ("word", "name"), [("EPOC+", "epoc"), ("Emotiv EPOC X", "epoc"), ("Enobio 20", "enobio20")]
)
def test_a_headset_may_be_called_as_on_its_box(word, name):
    assert [profile.name for profile in find_profiles(word)] == [name]


def test_emotivs_clock_and_counters_are_no_electrodes():
    found = layout(["Timestamp", "Counter", "Interpolate", *INSIGHT, "HardwareMarker", "Markers"], ["Emotiv"])
    assert (list(found.info.channels), found.picks.tolist()) == (INSIGHT, [3, 4, 5, 6, 7])


def test_free_wiring_is_assumed_only_when_the_device_is_given():
    assert list(layout(numbered(8), ["openbci"]).info.channels) == numbered(8)
    assert layout(numbered(8), device="cyton").info.channels[:3] == ("Fp1", "Fp2", "C3")
    assert len(layout(numbered(20), device="enobio").info.channels) == 19  # the twentieth is EXT


def test_a_montage_alone_sets_no_rail():
    assert (layout(INSIGHT).info.rail, layout(INSIGHT, ["Emotiv"]).info.rail) == (None, 8400)


def test_channels_are_chosen_or_named():
    assert layout(INSIGHT, channels=("af4", "T3")).picks.tolist() == [4, 1]
    named = layout(numbered(4), channels=("fp1", "-", "Fp2", "ECG"))
    assert (named.info.channels, named.picks.tolist()) == (("Fp1", "Fp2"), [0, 2])


def test_options_win_over_the_source_and_the_source_over_its_profile():
    assert layout(INSIGHT, ["Emotiv"], rate=None, units=[]).info.rate == 128
    stated = layout(INSIGHT, ["Emotiv"], rate=256, units=["millivolts"] * 5)
    assert (stated.info.rate, stated.scale[0]) == (256, 1000)
    given = resolve_layout(INSIGHT, ["mV"] * 5, 256, [], InputSettings(rate=100, unit="V"), name="source")
    assert (given.info.rate, given.scale[0]) == (100, 1e6)


@pytest.mark.parametrize(
    ("labels", "settings", "message"),
    [
        (INSIGHT, {"device": "crown"}, "one of cyton, "),
        (INSIGHT, {"device": "absent.toml"}, "Cannot read absent.toml"),
        (numbered(8), {"device": "insight"}, "has 5 channels, but source has 8"),
        (INSIGHT, {"channels": ("AF3", "F4")}, "no channel F4. Its 5 EEG channels are AF3"),
        (["T3", "T7"], {}, "T7 2 times"),
        (["ECG", "Counter"], {}, "no EEG channel"),
        (INSIGHT, {"unit": "amps"}, "not a unit of voltage"),
        (EPOC, {"device": "epoc", "rate": None}, "Pass --rate"),
    ],
)
def test_what_cannot_be_settled_is_explained(labels, settings, message):
    with pytest.raises(InputError, match=message):
        layout(labels, **settings)


def test_an_unknown_unit_is_asked_for():
    with pytest.raises(UnknownUnitError, match="--unit"):
        layout(numbered(3), units=[])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_own_profile_settles_everything(encoding, tmp_path):
    (tmp_path / "band.toml").write_text(OWN, encoding=encoding, newline="\r\n")
    found = layout([""] * 3, rate=None, units=[], device=str(tmp_path / "band.toml"))
    info = found.info
    assert (info.channels, info.rate, info.device, info.rail) == (("Fp1", "Fp2", "T7"), 250, "band", 3000)
    assert found.microvolts(np.array([[1000, 2000, 3000]])).tolist() == [[1, 2, 3]]
    np.testing.assert_array_equal(found.contact(["T7", "Fp1"], np.array([50, 100])), [1, np.nan, 0.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chanels = []", "chanels: unknown key"),
        ('unit = "ohm"', "write V, mV, uV or nV"),
        ("rates = [0]", r"rates\[1\]"),
        ("version = 2", "Upgrade arousal-rt"),
        ("channels = AF3", "not valid TOML"),
        ("unit = \u201cuV\u201d", "quotation marks straight"),
        ('title = "C:\\Users\\me"', "backslashes"),
    ],
)
def test_a_mistake_in_a_profile_is_named(text, message, tmp_path):
    (tmp_path / "band.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        find_profiles(str(tmp_path / "band.toml"))


def test_a_stream_that_describes_too_few_columns_keeps_its_labels():
    found = resolve_layout(INSIGHT, ["uV"] * 5, 128, [], InputSettings(), name="amp", n_columns=6)
    assert list(found.info.channels) == INSIGHT


def test_a_profile_that_was_copied_from_a_page_is_read(tmp_path):
    (tmp_path / "band.toml").write_text(f"```toml\n{OWN}```\n".replace(" =", "\xa0="), encoding="utf-8")
    assert find_profiles(str(tmp_path / "band.toml"))[0].rail == 3000
