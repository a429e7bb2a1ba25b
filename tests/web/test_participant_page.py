"""The participant's page in headless Chromium."""

import re
import wave

import numpy as np
import pytest
from playwright.sync_api import expect

from arousal_rt.core.ports import Answer, Presence
from arousal_rt.pipeline import COLLECTING
from tests.support import free_port, wait_until
from tests.web.serving import MARKUP, Stage, feedback, plan, score, session, status

HELD = re.compile("held")

# Renders the page's own sound module without a sound card, and returns loudness and zero crossings.
RENDER = """async (cues) => {
    const { Sound } = await import("/static/participant/sound.js");
    const context = new OfflineAudioContext(1, 16000, 8000);
    const sound = new Sound(context);
    cues.forEach((cue) => sound.play(cue));
    const samples = (await context.startRendering()).getChannelData(0).slice(8000);
    return [Math.hypot(...samples), samples.filter((value, i) => value > 0 && samples[i - 1] <= 0).length];
}"""

# Gives the page's own media module a minute of reward that is on for `period` ms and off for as long.
DIM = """async (period) => {
    const { Media } = await import("/static/participant/media.js");
    const player = { style: {}, paused: false };
    const [media, start, seen] = [new Media(player), performance.now(), []];
    for (let ms = 0; ms < 60000; ms += 20) {
        media.show({ playing: true, value: 0.5, reward: Math.floor(ms / period) % 2 }, true, start + ms);
        seen.push([player.style.opacity, player.volume]);
    }
    return seen.slice(500);
}"""


def wait_for_radius(page, radius):
    script = "document.getElementById('disc').transform.baseVal[0]?.matrix.a ?? 0"
    wait_until(lambda: abs(page.evaluate(script) - radius) < 1)


def test_feedback_follows_the_score_and_pauses_for_every_fault(page):
    port, body, advice = free_port(), page.locator("body"), page.locator("#advice")
    page.clock.install()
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
        page.clock.fast_forward(3000)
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
        return page.evaluate(RENDER, [{"sound": sound, "value": value}])

    quiet, middle, loud = (render("heartbeat", value)[0] for value in (0, 0.5, 1))
    assert (middle / quiet, loud / middle) == pytest.approx((10 ** (15 / 20),) * 2, rel=0.01)
    assert [render("tone", value)[1] for value in (0, 1)] == pytest.approx([220, 440], abs=1)
    assert render("heartbeat", None)[0] == render("tone", None)[0] == render("none", 1)[0] == 0

    def loudness(*rewards, value=0.5, **fields):
        return page.evaluate(RENDER, [{"value": value, "rewards": n} | fields for n in rewards])

    assert loudness(3, 4, sound="chime")[0] > 0
    assert loudness(3, 3, sound="chime")[0] == loudness(3, 4, sound="chime", value=None)[0] == 0
    brook, surf = (loudness(0, sounds={"alpha": level, "theta": 1 - level}) for level in (1, 0))
    assert brook[1] > 2 * surf[1], "the two soft sounds differ in pitch"
    assert loudness(0, sounds={"alpha": 0, "theta": 0})[0] < min(brook[0], surf[0]) / 10
    assert loudness(0, value=None, sounds={"alpha": 1, "theta": 1})[0] == 0


def test_a_bar_shows_its_threshold_and_a_lamp_for_each_inhibit(page, stage):
    stage.show(session(visual="bar"), feedback(0.75, target=(0.5, 1), inhibits={"theta": True, "emg": False}))
    page.goto(stage.server.urls("P01")["feedback"])
    expect(page.locator("#lamps .blocking")).to_have_text("theta")
    expect(page.locator("#lamps li")).to_have_text(["theta", "emg"])

    def height(part):
        track, box = (page.locator(each).bounding_box() for each in ("#track", part))
        return 1 - (box["y"] - track["y"]) / track["height"]

    wait_until(lambda: (height("#column"), height("#lower")) == pytest.approx((0.75, 0.5), abs=0.02))
    for part, opacity in {"#bar": "1", "#lower": "1", "#upper": "0", "#orb": "0"}.items():
        expect(page.locator(part)).to_have_css("opacity", opacity)


def test_rest_keeps_its_cross_and_a_task_takes_one_answer_to_each_line(page, stage):
    rest = session(blocks=plan("check", "baseline"), visual="none", fixation=True, instructions="Rest")
    stage.show(rest, feedback(None, paused=True), status("stalled"))
    page.goto(stage.server.urls("P01")["feedback"])
    expect(page.locator("#instructions")).to_have_text("Rest")
    expect(page.locator("#cross")).to_have_css("opacity", "1")
    assert "held" not in page.locator("body").get_attribute("class")
    for number, key in enumerate(("ArrowRight", "ArrowLeft")):
        stage.show(status(), feedback(None, paused=True, prompt={"number": number, "text": f"{number} + 1"}))
        expect(page.locator("#prompt")).to_have_text(f"{number} + 1")
        expect(page.locator("#cross")).to_be_hidden()
        for pressed in (key, "ArrowLeft"):
            page.keyboard.press(pressed)
    wait_until(lambda: Answer(prompt=1, yes=False) in stage.told)
    assert [each.yes for each in stage.told if isinstance(each, Answer)] == [True, False]


def test_media_dims_smoothly_and_never_flickers(page, stage):
    page.goto(stage.server.url)
    slow, quick = (np.array(page.evaluate(DIM, period)) for period in (10_000, 160))
    assert slow.min(axis=0) == pytest.approx([0.15, 10 ** (-24 / 20)], abs=0.01)
    assert slow.max(axis=0) == pytest.approx([1, 1], abs=0.01)
    assert np.abs(np.diff(slow[:, 0])).max() < 0.02
    assert np.abs(np.diff(20 * np.log10(slow[:, 1]))).max() < 0.5  # dB
    assert np.ptp(quick, axis=0).max() < 0.03


def test_music_plays_in_feedback_only_and_a_broken_file_gives_way_to_the_disc(page, stage, tmp_path):
    with wave.open(str(music := tmp_path / "music.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(160_000))
    playing = session(visual="media", media=stage.server.serve_media("P01", music))
    stage.show(playing, feedback(reward=1))
    page.goto(stage.server.urls("P01")["feedback"])
    page.mouse.click(10, 10)
    wait_until(lambda: Presence(connected=True, sound=True) in stage.told)
    wait_until(lambda: page.evaluate("player.currentTime > 0 && !player.muted && player.volume > 0.2"))
    stage.show(feedback(None))
    wait_until(lambda: page.evaluate("player.paused"))

    music.write_text("This is no music.")
    stage.show(feedback(reward=1))
    page.reload()
    assert "cannot play" in wait_until(lambda: stage.sink.problem)
    expect(page.locator("body")).to_have_attribute("data-visual", "orb")
