"""The operator's page and the overview in headless Chromium."""

import re

from playwright.sync_api import expect

from arousal_rt.core.messages import CheckMessage, EventMessage
from arousal_rt.core.stream import StreamInfo
from tests.support import free_port, wait_until
from tests.web.serving import INFO, MARKUP, STAMP, Stage, feedback, plan, score, session, signals, status


def click(page, name):
    page.get_by_role("button", name=name, exact=True).dispatch_event("click")


def test_the_operator_steers_from_the_keyboard(page, stage):
    stage.show(session("ready", None))
    page.goto(stage.server.urls("P01")["operator"])
    expect(page.locator("#phase")).to_have_text("Ready to start")
    page.keyboard.press("p")
    page.keyboard.press("s")
    stage.show(session(), feedback(target=(0, 0.5), rewarding=True, rewards=3), score(-0.001))
    expect(page.locator("#reward")).to_have_text("★ rewards: 3")
    expect(page.locator("#arousal")).to_have_text("0.00")
    expect(page.locator("#phase")).to_have_text("feedback · 0:30 left")
    for key in ("p", "x", "Enter", "x", "Tab", "Enter"):  # the first stop is called off
        page.keyboard.press(key)
    wait_until(lambda: {"command": "stop"} in stage.controls())
    assert [control["command"] for control in stage.controls()] == ["start", "pause", "stop"]


def test_each_control_sends_its_command(page, stage):
    named = {"trained": "smr", "signals": ("smr", "theta"), "inhibits": ("theta",)}
    stage.show(session(blocks=plan("check", "feedback", "rest"), **named), feedback(), signals())
    page.goto(stage.server.urls("P01")["operator"])
    expect(page.locator("#lanes li")).to_contain_text(["4.5above 4", "30blocks reward"])
    expect(page.locator("#presence")).to_have_text("not open")
    for name in (
        "End block",
        "Add 30 s",
        "Repeat block",
        "New baseline",
        "Check signal",
        "rest",
        "Skip rest",
    ):
        click(page, name)
    click(page, "Easier: smr")
    click(page, "Harder: theta")
    page.get_by_label("Note", exact=True).press_sequentially("spx\n")  # which are shortcuts elsewhere
    expected = [{"command": name} for name in ("end", "extend", "repeat", "baseline", "check")]
    expected += [{"command": "skip", "block": 2}, {"command": "threshold", "by": 0.05}]
    expected += [{"command": "threshold", "by": -0.05, "name": "theta"}, {"command": "note", "text": "spx"}]
    wait_until(lambda: len(stage.controls()) >= len(expected))
    assert stage.controls() == expected


def test_the_check_alerts_and_verdicts_come_with_their_choices(page, stage):
    electrodes = [{"name": "T7", "good": 0, "fault": "flat", "used": True}]
    check = CheckMessage(**STAMP, time=0, waited=45, good=1, needed=5, electrodes=electrodes, cause=MARKUP)
    alert = {"name": "thin-baseline", "text": "Only 9 s.", "command": "baseline"}
    stage.show(session(block=0, alerts=[alert], page_connected=True, page_sound=True), check)
    page.goto(stage.server.urls("P01")["operator"])
    for part in ("waited 0:45", "T7 · 0% good · flat", MARKUP):
        expect(page.locator("#check")).to_contain_text(part)
    expect(page.locator("#presence")).to_have_text("open, with sound")
    click(page, "Go on anyway")
    page.locator("#alerts").get_by_role("button", name="New baseline").dispatch_event("click")

    decoders = [{"name": "personal", "verdict": "not usable", "auc": 0.47, "p": 0.6, "text": "It guesses."}]
    choices = [{"name": "add-blocks", "label": "Add blocks"}]
    stage.show(session(decoders=decoders, question={"name": "decoder", "text": "Which?", "choices": choices}))
    expect(page.locator("#verdicts")).to_have_text("◆ It guesses.")
    expect(page.locator("#check")).to_be_hidden()
    click(page, "Add blocks")
    wait_until(lambda: len(stage.controls()) == 3)
    chosen = {"command": "choose", "choice": "add-blocks"}
    assert stage.controls() == [{"command": "end"}, {"command": "baseline"}, chosen]


def test_the_operator_sees_faults_problems_and_markers_as_text(page, stage):
    stage.sink.on_stream(StreamInfo(("AF3", MARKUP, "AF4"), INFO.rate))
    stage.show(
        status(problems=[MARKUP], source=MARKUP, dropped={"mqtt": 3, "web": 4}), session(protocol=MARKUP)
    )
    page.goto(stage.server.urls("P01")["operator"])
    expect(page.locator("#faults")).to_have_text(f"flat: {MARKUP}")
    stage.sink.publish(EventMessage(**STAMP, time=0, kind="marker", label=MARKUP))
    for part in ("#problems", "#source", "#protocol", "#events"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    expect(page.locator("#dropped")).to_have_text("7")
    assert page.locator("img[src=x]").count() == 0


def test_the_operator_is_told_why_the_service_ended(page):
    with Stage().running() as stage:
        stage.show(status("offline", detail="The model failed."))
        page.clock.install()
        page.goto(stage.server.urls("P01")["operator"])
        expect(page.locator("#problems")).to_have_text("The model failed.")
        expect(page.locator("#stop")).to_be_disabled()
    page.clock.run_for(3000)
    assert page.locator("#problems").text_content() == "The model failed."


def test_the_overview_opens_with_the_token_and_lists_everyone(page):
    stage = Stage(token="correct-horse-battery")
    stage.server.add("P02", print).publish(status("waiting", detail=MARKUP))
    stage.server.others = lambda: [status(), status().model_copy(update={"participant": "P03"})]
    with stage.running():
        page.goto(stage.server.url)
        page.get_by_label("Token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_text("That is not the token.")
        page.get_by_label("Token").fill("correct-horse-battery")
        page.keyboard.press("Enter")
        expect(page.locator("#summary")).to_have_text("2 of 3 streaming")
        expect(page.locator("#rows tr").nth(1)).to_contain_text(MARKUP)
        expect(page.locator("#rows tr").last.get_by_text("another service")).to_be_visible()
        page.get_by_role("link", name="operator").last.click()
        expect(page.locator("#state")).to_have_text("waiting")


def test_a_real_session_runs_from_the_operators_page(page, spawn, tmp_path):
    (tmp_path / "easy.toml").write_text(
        'reward = {threshold = "fixed", value = 1, dwell = 0}\nblocks = [{kind = "feedback", duration = 600}]'
    )
    port = free_port()
    options = ("--start", "operator", "--record", "s.xdf", "--web-port", port, "--broker-port", free_port())
    process = spawn("session", "easy.toml", "sim", *options)
    wait_until(lambda: f":{port}/operator" in process.log.read_text("utf-8"))
    page.goto(f"http://127.0.0.1:{port}/operator")
    expect(page.locator("#faults")).to_have_text("All 14 channels are good")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#reward")).to_have_text(re.compile("rewards: [1-9]"))
    page.get_by_role("button", name="Stop").click()
    page.locator("#confirmed").click()
    expect(page.locator("#phase")).to_have_text("Finished · report: s.html")
    assert process.wait() == 0
    page.goto((tmp_path / "s.html").as_uri())
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True]
