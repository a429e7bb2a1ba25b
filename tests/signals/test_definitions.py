import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from tests.signals.measuring import definitions


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("__import__('os').system('id')", 'has "\'"'),
        ("a.__class__", "cannot hold"),
        ("open(a)", "cannot hold"),
        ("a if b else c", "cannot hold"),
        ("a // b", "cannot hold"),
        ("a + True", "cannot hold"),
        ("a + 1e999", "cannot hold"),
        ("a + 2j", "cannot hold"),
        ("min(*a, b)", "cannot hold"),
        ("a +", "not whole arithmetic"),
        ("", "not whole arithmetic"),
        ("min(a)", "takes two values"),
        ("9^9^9^9", "names no signal"),
        ("(" * 40 + "a" + ")" * 40, "nested past the limit"),
        ("-" * 399 + "a", "nested past the limit"),
        ("a+" * 300 + "a", "at most 400 characters"),
    ],
)
def test_a_formula_is_arithmetic_and_nothing_else(formula, words):
    with pytest.raises(ValidationError, match=words):
        definitions(x={"kind": "formula", "formula": formula})


@given(st.text("ab1e.,+-*/^() lnmi", max_size=12))
def test_any_text_is_a_formula_over_its_own_names_or_is_refused(text):
    try:
        operands = definitions(x={"kind": "formula", "formula": text})["x"].operands
    except ValidationError:
        return
    assert operands
    assert all(name in text for name in operands)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"kind": "phase"}, "kind is one of score, band"),
        ({"band": [15, 12]}, "runs from 15 to 12 Hz"),
        ({"band": ["peak - 7", "peak"]}, "with an alpha peak at 7 Hz"),
        ({"band": ["iaf", 12]}, "each edge in Hz"),
        ({"band": [True, float("nan")]}, "each edge in Hz"),
        ({"band": [8]}, "two edges"),
        ({"total": [1, 30]}, "relative = true"),
        ({"window": 1, "envelope_delay": 0.1}, "not both"),
        ({"reference": 3}, "give one of recorded"),
        ({"kind": "asymmetry", "channels": ["F3"]}, "two different electrodes"),
        ({"kind": "coherence", "channels": ["T3", "T7"]}, "two different electrodes"),
        ({"kind": "coherence", "channels": ["C3", "C4"], "window": 1}, "several segments"),
    ],
)
def test_a_definition_that_means_nothing_is_refused(table, words):
    with pytest.raises(ValidationError, match=words):
        definitions(x={"kind": "band", "band": "alpha", **table})
