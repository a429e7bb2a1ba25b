"""The pages in headless Chromium. All are in one module, which shares one browser."""

import re
import shutil
import threading
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from arousal_rt.core.messages import EventMessage
from arousal_rt.core.stream import StreamInfo
from arousal_rt.pipeline import COLLECTING
from arousal_rt.web.server import WebServer
from tests.support import free_port, wait_until
from tests.web.serving import INFO, STAMP, feedback, score, serving, session, signal, status

FLAGS = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update")
HELD = re.compile("held")
MARKUP = "<img src=x onerror=alert(1)>"

# Renders the page's own sound module without a sound card, and returns loudness and zero crossings.
RENDER = """async (cue) => {
    const { Sound } = await import("/static/participant/sound.js");
    const context = new OfflineAudioContext(1, 16000, 8000);
    new Sound(context).play(cue);
    const samples = (await context.startRendering()).getChannelData(0).slice(8000);
    return [Math.hypot(...samples), samples.filter((value, i) => value > 0 && samples[i - 1] <= 0).length];
}"""

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def page(browser):
    """A tab that fails the test on a script error or a breach of the content security policy."""
    tab, errors = browser.new_page(viewport={"width": 1100, "height": 620}), []
    tab.set_default_timeout(60_000)
    tab.on("pageerror", errors.append)
    tab.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
    yield tab
    tab.close()
    assert not errors


class Stage:
    """Repeats the newest message of each type, as a running service does."""

    def __init__(self, **options):
        self.commands = []
        self.server = WebServer(**{"port": 0} | options)
        self.sink = self.server.add("P01", self.commands.append)
        self.frozen = False
        self._messages = {"status": status(), "score": score()}

    def show(self, *messages):
        self._messages = self._messages | {message.type: message for message in messages}

    @contextmanager
    def running(self):
        done = threading.Event()

        def repeat():
            while not done.wait(0.1):
                for message in () if self.frozen else self._messages.values():
                    self.sink.publish(message)
                self.sink.on_signal(*signal())

        thread = threading.Thread(target=repeat)
        with serving(self.server):
            thread.start()
            try:
                yield self
            finally:
                done.set()
                thread.join()


@pytest.fixture
def stage():
    with Stage().running() as running:
        yield running


def wait_for_radius(page, radius):
    script = "document.getElementById('disc').transform.baseVal[0]?.matrix.a ?? 0"
    wait_until(lambda: abs(page.evaluate(script) - radius) < 1)


def test_feedback_follows_the_score_and_pauses_for_every_fault(page):
    port, body, advice = free_port(), page.locator("body"), page.locator("#advice")
    with Stage(port=port).running() as stage:
        page.goto(stage.server.urls("P01")["feedback"])
        wait_for_radius(page, 76)
        expect(body).not_to_have_class(HELD)
        stage.show(score(None, reason="AF3 is flat"))
        expect(advice).to_contain_text("clear signal")
        stage.show(score(None, reason=COLLECTING))
        expect(advice).to_contain_text("baseline")
        stage.show(status("offline"), score())
        expect(advice).to_contain_text("has ended")
        stage.show(status("stalled"))
        expect(advice).to_contain_text("headset")
        stage.frozen = True
        expect(advice).to_contain_text("connection is down")
        expect(body).to_have_class(HELD)
    with Stage(port=port).running() as stage:
        stage.show(score(-1))
        wait_for_radius(page, 16)
        expect(body).not_to_have_class(HELD)


def test_a_socket_that_falls_silent_is_replaced(page, stage):
    page.clock.install()
    page.goto(stage.server.urls("P01")["feedback"])
    wait_until(lambda: stage.sink.clients)
    first = stage.sink.clients
    stage.frozen = True
    wait_until(lambda: page.clock.fast_forward(10_000) or set(stage.sink.clients) - set(first))


def test_in_a_session_feedback_follows_only_what_is_delivered(page):
    body = page.locator("body")
    with Stage().running() as stage:
        stage.show(session(instructions=MARKUP), score(None, reason="withheld"), feedback(1, rewarding=True))
        page.goto(stage.server.urls("P01")["feedback"])
        wait_for_radius(page, 96)
        expect(body).to_have_class(re.compile("rewarding"))
        expect(page.locator("#instructions")).to_have_text(MARKUP)
        page.keyboard.press("m")
        expect(page.get_by_role("button", name="Mute")).to_have_attribute("aria-pressed", "true")
        stage.show(feedback(None))
        expect(body).to_have_attribute("data-visual", "none")
        stage.show(feedback(None, paused=True))
        expect(body).to_have_class(HELD)
        expect(body).to_have_attribute("data-visual", "none")
        stage.sink.publish(session("finished", None))
        stage.show(session("finished", None))
    expect(page.locator("#headline")).to_have_text("All done")


def test_the_heartbeat_grows_louder_and_the_tone_higher(page, stage):
    page.goto(stage.server.url)

    def render(sound, value):
        return page.evaluate(RENDER, {"sound": sound, "value": value})

    quiet, middle, loud = (render("heartbeat", value)[0] for value in (0, 0.5, 1))
    assert (middle / quiet, loud / middle) == pytest.approx((10 ** (15 / 20),) * 2, rel=0.01)
    assert [render("tone", value)[1] for value in (0, 1)] == pytest.approx([220, 440], abs=1)
    assert render("heartbeat", None)[0] == render("tone", None)[0] == render("none", 1)[0] == 0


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
    wait_until(lambda: "stop" in stage.commands)
    assert stage.commands == ["start", "pause", "stop"]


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
    with stage.running():
        page.goto(stage.server.url)
        page.get_by_label("Token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_text("That is not the token.")
        page.get_by_label("Token").fill("correct-horse-battery")
        page.keyboard.press("Enter")
        expect(page.locator("#summary")).to_have_text("1 of 2 streaming")
        expect(page.locator("#rows tr").last).to_contain_text(MARKUP)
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
