"""What the terminal shows."""

import io

import numpy as np
from rich.console import Console

from arousal_rt.core.score import FAULTS, Detail
from arousal_rt.sinks.terminal.sink import Terminal
from arousal_rt.sinks.terminal.view import View, render
from tests.sinks.rig import event, score, session, signals, status


def screen(*views, height=30):
    console = Console(file=io.StringIO(), width=100)
    console.print(render(views, {"LSL": "arousal-rt-P01"}, height))
    return console.file.getvalue()


def test_plain_lines_tell_each_change_once_and_no_reward(capsys):
    terminal = Terminal()
    sink = terminal.add("P01")
    with terminal.showing({"LSL": "arousal-rt-P01"}):
        sink.publish(status("waiting", detail="No stream \x1b[2J yet."))
        for message in (status(), status(problems=("Disk full.",)), event("reward"), event("block", "Rest")):
            sink.publish(message)
        sink.publish(score())
    first, *lines = capsys.readouterr().out.splitlines()
    values = "arousal +0.50  valence -0.25  arousal_ratio +1.12  valence_ratio +0.06"
    assert first == "LSL: arousal-rt-P01"
    assert [line.partition(" P01: ")[2] for line in lines] == [
        "waiting. No stream  [2J yet.",
        "streaming from cap, 2 channels at 128 Hz: AF3 AF4",
        "PROBLEM: Disk full.",
        "block: Rest",
        f"{values}  quality 0.75  latency 1.5 ms",
    ]


def test_a_stall_takes_the_last_score_off_the_screen():
    terminal = Terminal()
    sink = terminal.add("P01")
    sink.publish(score())
    sink.publish(status("stalled"))
    assert "0.50" not in screen(*terminal._views)


def test_the_live_view_shows_source_channels_scores_and_addresses():
    detail = Detail(np.ones((5, 2)), np.array([0, FAULTS.index("flat")]), np.ones(2))
    text = screen(View("P01", status(source="[bold]cap", battery=80, lost_samples=3), score(), None, detail))
    for part in (
        "[bold]cap",
        "battery 80%",
        "AF3 AF4(flat)",
        "+0.50",
        "1.5 ms",
        "3 samples",
        "arousal-rt-P01",
    ):
        assert part in text
    assert "scores hidden" in screen(View("P01", status(), score(reason="withheld")))


def test_a_full_overview_puts_trouble_first():
    views = [
        View(f"P{n}", status("stalled" if n == 49 else "streaming", f"P{n}"), score()) for n in range(50)
    ]
    lines = screen(*views, height=20).splitlines()
    assert len(lines) <= 20
    assert lines[2].split()[:2] == ["P49", "stalled"]


def test_the_verdicts_and_the_choices_are_told_once(capsys):
    decoders = [{"name": "personal", "verdict": "not usable", "auc": 0.5, "p": 0.4, "text": "It guesses."}]
    choices = [{"name": "add-blocks", "label": "Add blocks"}, {"name": "ratio", "label": "Use the ratio"}]
    question = {"name": "decoder", "text": "Which?", "choices": choices, "default": "ratio", "seconds": 60}
    terminal = Terminal()
    sink = terminal.add("P01")
    with terminal.showing({}):
        for message in (status(), *[session(decoders=decoders, question=question)] * 2):
            sink.publish(message)
    for text in (capsys.readouterr().out, " ".join(screen(*terminal._views).split())):
        assert text.count("It guesses.") == 1
        assert text.count("Add blocks / Use the ratio. Without an answer in 60 s: Use the ratio.") == 1


def test_signals_show_against_their_thresholds_unless_blinded():
    def shown(blinded):
        terminal = Terminal()
        sink = terminal.add("P01")
        for message in (status(), session(blinded=blinded), score(corrected=0.25), signals()):
            sink.publish(message)
        return screen(*terminal._views)

    for part in ("smr 4.5, wanted above 4", "theta 30, wanted below 25: blocks reward", "+0.50", "1.12"):
        assert part in shown(blinded=False)
        assert part not in shown(blinded=True)
    assert "25% corrected" in shown(blinded=True)
