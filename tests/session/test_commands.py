import pytest

from arousal_rt.session.demo import demo_protocol
from arousal_rt.session.steps import lay_out

PORTS = ("--broker-port", 0, "--web-port", 0)


def test_the_demo_ends_with_its_report_without_a_browser_or_a_terminal(spawn, tmp_path):
    process = spawn("demo", "--duration", 3, "--no-browser", *PORTS)
    assert process.wait() == 0, process.log.read_text()
    (report,) = tmp_path.glob("sessions/demo_*.html")
    assert report.name in process.log.read_text().splitlines()[-1]
    assert "Neurofeedback report" in report.read_text(encoding="utf-8")


def test_groups_that_would_all_get_the_same_blocks_are_refused(cli, tmp_path):
    cli("allocate", 2, "--conditions", "real,mix", "-o", tmp_path / "key.json")
    choices = ("--participant", "P01", "--allocation", tmp_path / "key.json", "--record", tmp_path / "s.xdf")
    result = cli("session", "heartbeat", "sim", *choices)
    assert result.returncode == 2
    assert "allocate with --conditions real" in result.stderr


@pytest.mark.parametrize("seconds", [1, 29, 30, 75, 3600])
def test_the_demo_lasts_as_long_as_asked(seconds):
    assert seconds - 2.01 < sum(step.duration for step in lay_out(demo_protocol(seconds), "")) <= seconds


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rellax", "sim"], "neither a protocol file nor a preset"),
        (["relax", "sim", "--record", "s.csv"], "ends in .xdf"),
        (["relax", "sim", "--allocation", "key.json"], "Cannot read key.json"),
        (["relax", "sim", "--condition", "yoked", "--yoke", "gone.xdf"], "gone.xdf"),
        (["heartbeat", "sim", "--condition", "mix"], "Leave out --condition"),
    ],
)
def test_a_session_that_cannot_run_says_why_and_leaves_nothing(cli, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    result = cli("session", *words)
    assert result.returncode == 2
    assert message in result.stderr
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
