import numpy as np
import pytest

from arousal_rt.core.stream import Recording
from arousal_rt.decoding.model import Model, pretrained
from arousal_rt.formats import open_recording, write_recording
from arousal_rt.training.pretrained import trial
from arousal_rt.training.pretrained.cards import card
from arousal_rt.training.pretrained.designs import AROUSAL, VALENCE
from arousal_rt.training.pretrained.fitting import fit, rows_of
from arousal_rt.training.pretrained.people import load_people
from tests.support import ROOT


@pytest.fixture(scope="module")
def people(data, tmp_path_factory):
    """Three people, with 50 s each of music and of horror."""
    folder, lines = tmp_path_factory.mktemp("data") / "insight_stress", ["path,participant,arousal,valence"]
    folder.mkdir()
    for person in ("p01", "p04", "p06"):
        for task, labels in (("music", "low,positive"), ("horror", "high,negative")):
            whole = open_recording(data / "insight_stress" / f"{person}_{task}.edf")
            chunks = list(whole.between(0, 50 + int(person[1:])))
            short = Recording(whole.info, sum(map(len, chunks)), chunks.__iter__)
            write_recording(short, folder / f"{person}_{task}.edf")
            lines.append(f"{person}_{task}.edf,{person},{labels}")
    (folder / "manifest.csv").write_text("\n".join(lines))
    return load_people(folder, "arousal")


def test_valence_sees_only_asymmetry_and_arousal_none_of_it(people):
    for design, sign in ((VALENCE, -1), (AROUSAL, 1)):
        predictor = fit(design, [rows_of(person, design) for person in people]).with_baseline
        weights = np.array([*predictor.weights.values()])[:, :4]
        assert np.abs(weights).max() > 0.01
        np.testing.assert_allclose(weights[:, ::2], sign * weights[:, 1::2])


def test_each_person_is_scored_by_a_model_that_never_saw_them(people, monkeypatch):
    seen = []

    def watched(design, rows):
        seen.append({len(each.high) for each in rows})
        return fit(design, rows)

    monkeypatch.setattr(trial, "fit", watched)
    results = trial.on_new_people(AROUSAL, people, pretrained("valence"))
    sizes = [len(rows_of(person, AROUSAL).high) for person in people]
    assert seen == [set(sizes) - {own} for own in sizes]
    assert results["insight_stress", "all 5", True].people == 3
    elsewhere = trial.on_other_data(pretrained("arousal"), people[0].takes[0].path.parent)
    text = card(AROUSAL, results, {"fusion": elsewhere})
    assert f"| `fusion` | 3 | {elsewhere.per_person['auc']} |" in text


@pytest.mark.parametrize("target", ["arousal", "valence"])
def test_a_shipped_model_has_a_card_that_credits_its_data(target):
    about = Model.load(ROOT / "models" / f"{target}.json").about
    text = (ROOT / "models" / about["card"]).read_text(encoding="utf-8")
    datasets = about.keys() - {"card"}
    assert len(datasets) == 2
    assert all(f"`{name}`" in text for name in datasets)
    assert ("Experimental" in text) == (target == "valence")
