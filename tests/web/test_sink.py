import asyncio
import json
from contextlib import asynccontextmanager

import numpy as np
import pytest
from aiohttp import ClientSession

from arousal_rt.core.messages import EventMessage
from arousal_rt.core.ports import Answer, Control, Presence
from arousal_rt.web.client import QUEUE_LENGTH
from arousal_rt.web.server import WebServer
from tests.web.serving import INFO, STAMP, feedback, plan, score, session, signal, signals, status


@asynccontextmanager
async def connected(*paths, on_command=print):
    """The server, its sink, and a socket for each path, past the status that greets it."""
    server = WebServer(port=0)
    sink = server.add("P01", on_command)
    sink.publish(status())
    await server.start()
    try:
        async with ClientSession(server.url) as http:
            sockets = [await http.ws_connect(path) for path in paths]
            for socket in sockets:
                assert await socket.receive_str() == status().to_json()
            yield server, sink, *sockets
    finally:
        await server.stop()


async def until(socket, kind):
    """All messages up to the first of a type."""
    messages = [await socket.receive_json()]
    while messages[-1]["type"] != kind:
        messages.append(await socket.receive_json())
    return messages


def test_messages_go_out_as_their_json_and_the_last_ones_survive_a_stop():
    async def check():
        async with connected("/ws") as (server, sink, socket):
            await asyncio.to_thread(sink.publish, score())
            assert await socket.receive_str() == score().to_json()
            sink.publish(status("offline"))
            await server.stop()
            assert [json.loads(frame.data)["state"] async for frame in socket] == ["offline"]

    asyncio.run(check())


def test_only_the_operator_gives_commands_and_nonsense_is_ignored():
    async def check():
        commands = asyncio.Queue()
        async with connected("/ws", "/ws/operator", on_command=commands.put_nowait) as (*_, viewer, operator):
            await viewer.send_json({"command": "stop"})
            await viewer.close()
            for text in ("{", "[]", "3", '{"command": "erase"}', '{"command": []}', '{"command": "pause"}'):
                await operator.send_str(text)
            assert await commands.get() == Control(command="pause")
            assert commands.empty()

    asyncio.run(check())


def test_only_a_page_that_says_so_counts_as_the_participants():
    async def check():
        told = asyncio.Queue()
        async with connected("/ws", "/ws", on_command=told.put_nowait) as (_, sink, _program, page):
            await page.send_json({"sound": False})
            assert await told.get() == Presence(connected=True, sound=False)
            for report in ({"sound": False}, {"sound": "yes"}, {"prompt": 3, "yes": True}):
                await page.send_json(report)
            assert await told.get() == Answer(prompt=3, yes=True)
            await page.send_json({"sound": True, "media_failed": True})
            assert await told.get() == Presence(connected=True, sound=True)
            assert "cannot play" in sink.problem
            await page.close()
            assert (await told.get(), sink.problem) == (Presence(), None)

    asyncio.run(check())


def test_an_operator_who_comes_late_gets_the_earlier_events():
    async def check():
        async with connected() as (server, sink), ClientSession(server.url) as http:
            for kind in ("reward", "interruption"):
                sink.publish(EventMessage(**STAMP, time=0, kind=kind))
            assert (await until(await http.ws_connect("/ws/operator"), "event"))[-1]["kind"] == "interruption"

    asyncio.run(check())


def test_traces_are_thinned_without_losing_a_sample_between_batches():
    async def check():
        async with connected("/ws/operator") as (_, sink, operator):
            chunk, detail = signal(8)
            chunk.samples[0, 2] = np.nan
            sink.on_stream(INFO)
            sink.on_signal(chunk.part(0, 5), detail)
            layout, first = await until(operator, "signal")
            sink.on_signal(chunk.part(5, 8), None)
            second = await operator.receive_json()
        assert (layout["rate"], layout["positions"][2]) == (128, None)
        assert first["traces"][0] + second["traces"][0] == [0.5, 2.5, 4.5, 6.5]
        assert first["traces"][2] == [None, 2.5]
        assert first["faults"] == ["ok", "flat", "ok"]
        assert first["power"] == [3.0] * 5
        assert (first["time"], first["corrections"]) == (4 / 256, [[0, 0.1, "blink"]])

    asyncio.run(check())


def test_a_stuck_client_loses_the_oldest_and_holds_up_nobody():
    async def check():
        async with connected("/ws", "/ws") as (_, sink, stuck, reading):
            sink.publish(session())
            await reading.receive_json()
            seq = 0
            while not sink.dropped:
                seq += 1
                sink.publish(score(None, seq, reason="x" * 20_000))
                assert (await reading.receive_json())["seq"] == seq
            sink.publish(feedback())
            messages = await until(stuck, "feedback")
        received = [message["seq"] for message in messages if message["type"] == "score"]
        assert received[1 - QUEUE_LENGTH :] == list(range(seq + 2 - QUEUE_LENGTH, seq + 1))
        assert len(received) < seq
        assert [message["type"] for message in messages].count("session") == 2, "the state is sent again"

    asyncio.run(check())


def watch_as_operator(*messages):
    async def watch():
        async with connected("/ws/operator") as (_, sink, operator):
            sink.on_stream(INFO)
            for message in messages:
                sink.publish(message)
            sink.on_signal(*signal())
            return [each | {"unix_time": 0} for each in await until(operator, "signal")]

    return asyncio.run(watch())


def test_a_blinded_operator_cannot_tell_feedback_from_silence():
    real = watch_as_operator(
        session(blinded=True, instructions="Keep it quiet"),
        score(0.7),
        feedback(
            0.2, target=(0, 0.5), rewarding=True, rewards=3, reward=1, inhibits={"a": True}, sounds={"a": 1}
        ),
        signals(power={"alpha": (1, 2, 3)}),
        EventMessage(**STAMP, time=0, kind="reward"),
    )
    silent = session(blinded=True, visual="none", sound="none", fixation=True)
    assert real == watch_as_operator(silent, score(None, reason="withheld"), feedback(None))
    assert real[-1]["faults"] == ["ok", "flat", "ok"]


@pytest.mark.parametrize(
    ("state", "hidden"),
    [
        (session(blinded=True), True),
        (session("paused", blinded=True), False),
        (session("finished", None, blinded=True), True),
        (session(block=0, blinded=True), False),
        (session(blinded=True, blocks=plan("check", "baseline", "feedback")), False),
        (session(blinded=True, blocks=plan("feedback", "rest")), True),
        (session(blinded=True, blocks=plan("feedback", "check")), False),
        (session("ready", None, blinded=True), False),
        (session(), False),
    ],
)
def test_blinding_withholds_traces_once_feedback_has_begun_except_in_pauses(state, hidden):
    message = watch_as_operator(state, signals(power={"alpha": (1, 2, 3)}))[-1]
    assert (not message["traces"], message["power"] is None) == (hidden, state.blinded)


def test_band_power_is_withheld_from_the_operator_while_the_session_withholds_it():
    assert watch_as_operator(session(), signals(power={}))[-1]["power"] is None


def test_the_overview_has_no_score_of_a_blinded_session():
    sink = WebServer().add("P01", print)
    for message in (session(blinded=True), score(0.7)):
        sink.publish(message)
    assert sink.summary()["score"]["reason"] == "withheld"
    assert "0.7" not in json.dumps(sink.summary())
