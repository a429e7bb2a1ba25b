import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.recording.resume import load_resumption, parts_of
from arousal_rt.service.session_setup import Choices, allocation_question
from arousal_rt.session.blinding.allocation import allocate, save_allocation
from tests.session.running import Run, assert_scores_again, block, protocol

SLOW = {"update_rate": 4}
STUDY = protocol(block("check", 1), block("baseline", 10), block("feedback", 5, repeat=3))


@pytest.fixture
def first(tmp_path):
    """A blinded session that is stopped in its second feedback block."""
    save_allocation(allocate(["P1"], ["mix"], seed=1), tmp_path / "key.json")
    run = Run(tmp_path / "s.xdf", STUDY, settings=SLOW, allocation=tmp_path / "key.json").start().play(20)
    run.do("close")
    return run


@pytest.mark.parametrize("crashed", [False, True])
def test_a_session_goes_on_at_its_next_block_with_what_it_had(first, crashed):
    if crashed:
        first.path.write_bytes(first.path.read_bytes()[:-700])
    resume = load_resumption(first.path)
    second = Run(resume.next_path, STUDY, person=1, resume=resume).start().finish()
    assert [(label, planned) for label, planned, *_ in second.course()] == [
        ("Signal check", None),
        ("Feedback 2", 3),
        ("Feedback 3", 4),
    ]
    before, after = OwnXdf(first.path), OwnXdf(second.path)
    assert after.header.session == before.header.session
    assert dict(after.header.run) == {"id": before.header.run.id, "part": 2, "continues": "s.xdf"}
    assert second.processor.pipeline.baseline == first.processor.pipeline.baseline is not None
    assert np.nanmax(after.table("Feedback")["high"]) == np.nanmax(before.table("Feedback")["high"])
    assert {score.arousal for score in second.sent("score", 0, second.events("block")[1].time)} == {None}
    assert_scores_again(second.path)
    assert parts_of(second.path) == [first.path, second.path]
    with pytest.raises(InputError, match=r"resumed already.*s_part2.xdf"):
        load_resumption(first.path)
    with pytest.raises(InputError, match="ran to its end"):
        load_resumption(second.path)


def test_another_protocol_or_person_or_a_lost_key_is_refused(first, tmp_path, cli):
    resume = load_resumption(first.path)
    with pytest.raises(InputError, match="another protocol"):
        Run(resume.next_path, protocol(block("baseline", 10), block("feedback", 9)), resume=resume)
    assert (
        "is session 1 of P1"
        in cli("session", "relax", "sim", "--resume", first.path, "--participant", "P2").stderr
    )
    (tmp_path / "key.json").unlink()
    with pytest.raises(InputError, match="Name it with --allocation"):
        Run(resume.next_path, STUDY, resume=resume)
    assert not resume.next_path.exists()


def test_leaving_out_the_allocation_is_asked_about_before_the_start(first, tmp_path):
    (tmp_path / "torn.xdf").write_bytes(first.path.read_bytes()[:300])
    run = Run(tmp_path / "next.xdf", STUDY, number=2)
    assert allocation_question(run.processor, Choices("P2", run.path)) is None
    run.processor.messages.question = question = allocation_question(run.processor, Choices("P1", run.path))
    assert "--allocation" in question.text
    assert not run.start().play(1).events("block")
    assert run.order("choose", choice="start-unblinded").play(1).events("block")
    run.do("close")
