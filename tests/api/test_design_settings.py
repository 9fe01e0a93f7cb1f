"""What may be asked of a session with variables."""

import pytest

from nextfreq.errors import InvalidInput
from nextfreq.schemas.fields import validated
from nextfreq.schemas.settings import SessionSettings
from nextfreq.schemas.variables import design_query, parse_design
from nextfreq_worker.solvers import placeholders
from tests.support.designs import BAND, GAP


def settings(**fields):
    return validated(SessionSettings, {"band": BAND, "variables": [GAP], **fields})


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"variables": [GAP, GAP]}, "'gap' is given twice"),
        ({"variables": dict.fromkeys("abcde", (0, 1))}, "at most 4"),
        ({"variables": {"gap width": (0, 1)}}, "must be a letter"),
        ({"variables": {"g\u00e4p": (0, 1)}}, "ASCII"),
        ({"variables": {"lambda": (0, 1)}}, "Python keyword"),
        ({"variables": {"z": (0, 1)}}, "already names"),
        ({"variables": {"values": (0, 1)}}, "already names"),
        ({"variables": {"F_GHZ": (0, 1)}}, "already names"),
        ({"variables": {"gap": 0.2}}, "give a pair"),
        ({"variables": {"gap": (0.1, 0.3, 5)}}, "give a pair"),
        ({"variables": {"gap": (0.3, 0.1)}}, "must be below max"),
        ({"variables": {"gap": (1, 1 + 1e-15)}}, "must be below max"),
        ({"variables": {"gap": (0, float("inf"))}}, "finite"),
        ({"variables": {"gap": {"min": 0, "max": 1, "spacing": "log"}}}, "needs min > 0"),
        ({"variables": [{"name": "gap", "min": 0}]}, "either min and max, or values"),
        ({"method": "loewner"}, "sweeps frequency alone"),
        ({"max_q": 100}, "max_q: applies only"),
        ({"variables": [], "design_cost": 3}, "only to a session with variables"),
        ({"variables": [], "required_designs": {"gap": 0.2}}, "only to a session with variables"),
        ({"required_designs": {"gap": 0.4}}, "gap = 0.4 lies outside 0.1 to 0.3"),
        ({"required_designs": {"len": 0.2}}, "no variable 'len'"),
        ({"required_designs": [{}]}, "give a value for gap"),
        ({"variables": {"n": [1, 2, 3]}, "required_designs": {"n": 1.5}}, "not among its values"),
    ],
)
def test_refusals_name_the_cause(fields, words):
    with pytest.raises(InvalidInput, match=words):
        settings(**fields)


def test_no_placeholder_can_name_a_variable():
    marks = (placeholders.EACH, placeholders.END, placeholders.INDEX)
    for name in (*placeholders.UNITS, placeholders.COUNT, *(mark.strip("{}") for mark in marks)):
        with pytest.raises(InvalidInput, match="already names"):
            settings(variables={name: (0, 1)})


def test_the_shorthand_and_a_matlab_struct_array_mean_the_same():
    short = {"name": (-1, 1), "turns": range(4, 1, -1), "f_0": {"values": [1, 2], "unit": "GHz"}}
    matlab = [
        {"name": "name", "min": -1, "max": 1, "values": [], "unit": []},
        {"name": "turns", "min": [], "max": [], "values": [2, 3, 4], "unit": []},
        {"name": "f_0", "min": [], "max": [], "values": [1, 2], "unit": "GHz"},
    ]
    assert settings(variables=short).variables == settings(variables=matlab).variables
    assert settings(variables=GAP).variables == settings().variables


def test_a_design_in_a_query_keeps_every_digit():
    design = {"gap": 0.1 + 0.2, "big": -1e16}
    assert (
        parse_design(design_query(design)) == parse_design(design_query(design).replace("+", " ")) == design
    )
    for query in ("gap", "gap:nan", "gap:1e999", "gap:1,gap:2", "gap:0,2"):
        with pytest.raises(InvalidInput, match="one finite number"):
            parse_design(query)
