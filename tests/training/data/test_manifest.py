import math

import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk, Marker, Recording, StreamInfo
from arousal_rt.formats import write_recording
from arousal_rt.training.data.classes import choose_classes, natural_order, set_rests_aside
from arousal_rt.training.data.manifest import Segment, read_manifest, with_trials
from arousal_rt.training.data.markers import between_markers
from arousal_rt.training.data.picking import Picker


@pytest.fixture
def read(tmp_path):
    (tmp_path / "eeg").mkdir()
    for name in "ab":
        (tmp_path / "eeg" / f"{name}.edf").touch()

    def read(text, label=None, encoding="utf-8"):
        (tmp_path / "manifest.csv").write_text(text, encoding=encoding)
        return read_manifest(tmp_path / "manifest.csv", label)

    return read


def spans(segments):
    return [(segment.label, segment.start, segment.stop) for segment in segments]


def labelled(*labels):
    return [Segment(None, "p", label) for label in labels]


def test_a_spreadsheets_manifest(read):
    rows = [
        "Pilot",
        "File;Subject;Label;Start;Stop",
        r"eeg\a.edf;Zoë;Rest;1,5;1:30",
        ";;;;",
        "eeg/a.edf;zoë; rest;90;",
    ]
    segments = read("\n".join([*rows, "eeg/b.edf;Zoë;n/a;;"]), encoding="utf-16")
    assert spans(segments) == [("Rest", 1.5, 90), ("Rest", 90, math.inf)]
    assert {(segment.participant, segment.path.name) for segment in segments} == {("Zoë", "a.edf")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path,label\neeg/a.edf,low", "needs a header row"),
        ("path,participant,condition\neeg/a.edf,p,x", "--label with one of: condition"),
        ("path,participant,label", "no row"),
        ("path,participant,label\neeg/c.edf,p,low", "line 2: there is no file"),
        ("path,participant,label\neeg/a.edf,,low", "participant is empty"),
        ("path,participant,label,start\neeg/a.edf,p,low,soon", "start is 'soon'"),
        ("path,participant,label,start,stop\neeg/a.edf,p,low,9,3", "start < stop"),
        ("path,participant,label\neeg/a.edf,p,low\neeg/../eeg/a.edf,q,low", "twice"),
    ],
)
def test_bad_manifests_are_refused_with_a_remedy(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("end", ["\r", "\n", "\r\n"])
@pytest.mark.parametrize(
    "columns", ["path,participant,label,start,stop,trial", "label,start,stop,participant,path"]
)
def test_a_line_break_in_quotes_stays_in_its_cell(read, end, columns):
    rows = [
        {
            "path": "eeg/a.edf",
            "participant": f'"P{end}1"',
            "label": f'"a{end}{end}=b"',
            "start": 0,
            "stop": 30,
        },
        {"path": "eeg/a.edf", "participant": f'"P{end}1"', "label": "task", "start": 30, "stop": 60},
    ]
    lines = [",".join(str(row.get(name, 1)) for name in columns.split(",")) for row in rows]
    segments = read("\n".join([columns, *lines]))
    assert [(s.participant.split(), s.label.split(), s.start, s.stop) for s in segments] == [
        (["P", "1"], ["a", "=b"], 0, 30),
        (["P", "1"], ["task"], 30, 60),
    ]


@pytest.mark.parametrize(("one", "other"), [("Zo\u00eb", "Zoe\u0308"), ("p1", "\uff30\uff11"), ("7", "7.0")])
def test_two_spellings_of_a_name_are_one_person_label_and_trial(read, one, other):
    lines = [f"eeg/{file}.edf,{name},{name},{name}" for file, name in (("a", one), ("b", other))]
    segments = read("\n".join(["path,participant,label,trial", *lines]))
    assert {(each.participant, each.label, each.trial) for each in segments} == {(one, one, one)}


def test_trials_pair_the_nth_segments_of_each_label():
    assert [segment.trial for segment in with_trials(labelled(*"abba"))] == ["1", "1", "2", "2"]


@pytest.mark.parametrize("order", [("low", "high"), ("rest", "sums"), ("Negative", "Positive"), ("2", "10")])
def test_classes_run_from_low_to_high(order):
    assert natural_order(labelled(*order)) == natural_order(labelled(*order[::-1])) == order


def test_classes_can_be_chosen_and_joined():
    segments, _ = choose_classes(labelled(*"abcd"), ["C", "a+b"])
    assert [segment.label for segment in segments] == ["a+b", "a+b", "C"]
    with pytest.raises(InputError, match="the labels are a, b"):
        choose_classes(labelled(*"ab"), ["a", "x"])


def test_a_baseline_is_cut_from_the_first_low_segment():
    remaining, rests = set_rests_aside(
        [*labelled("high", "low", "low"), Segment(None, "q", "high")], "low", 30
    )
    assert spans(remaining) == [("high", 0, math.inf), ("low", 30, math.inf), ("low", 0, math.inf)]
    assert spans(rests.values()) == [("low", 0, 30)]


def test_markers_last_until_the_next_or_for_their_duration(tmp_path):
    markers = (Marker(1, "a"), Marker(3, "b", 4), Marker(4, "key"), Marker(8, "c"))
    chunk = Chunk(np.random.default_rng(0).normal(0, 9, (1280, 2)), np.arange(1280) / 128)
    path = tmp_path / "marked.edf"
    write_recording(Recording(StreamInfo(("AF3", "AF4"), 128), 1280, lambda: iter([chunk]), markers), path)
    assert spans(between_markers([Segment(path, "p", "", start=2)])) == [
        ("a", 2, 3),
        ("b", 3, 7),
        ("c", 8, math.inf),
    ]


def test_windows_are_picked_from_each_segments_own_start():
    pick = Picker({0: Segment(None, "p", "a", 0.7, 2.7), 1: Segment(None, "p", "b", 3.3, 10)}, 2, 2, 128)
    ends = np.arange(2, 12, 1 / 16)
    picked = [(pick.keys[-1], end) for end in ends if pick(end - 1 / 128)]
    assert np.array(picked) == pytest.approx(np.array([(0, 2.7), (1, 5.3), (1, 7.3), (1, 9.3)]), abs=1 / 32)
