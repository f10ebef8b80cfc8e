"""Everything that commit 18bfe43 offered is still offered, and its examples still agree."""

import json
from pathlib import Path

import pytest
from pytest import approx

import estimation
from tests.released import surface

RELEASED = json.loads((Path(__file__).parent / "0.1.0.json").read_text())
SLOW = ("hiv", "mortality by age")
# Where a default has changed, the options that give the released numbers.
AS_RELEASED = {
    "survey": {"flat_before": 1938, "wander_memory": 1e6},
    "eradication": {"wander_memory": 1e6},
    "hiv": {"no_shock": True, "pace_sd": 0},
    "hiv sums": {"priors": {"growth": 0.2}},
    "mortality": {"no_shock": True, "damping": False},
    "mortality by age": {"no_shock": True, "damping": False},
}
# Checks that could not fail, and so are no longer listed.
ALWAYS_PASSED = ("eradication", "vaccination", "reproduce")


@pytest.mark.parametrize("kind", ["commands", "functions"])
def test_every_flag_and_argument_is_kept_and_no_new_one_is_required(kind):
    offered = getattr(surface, kind)()
    for name, released in RELEASED[kind].items():
        for key, (*form, required) in released.items():
            assert offered[name][key][:-1] == form and offered[name][key][-1] <= required, key
        assert [key for key in offered[name].keys() - released if offered[name][key][-1]] == []


def test_the_result_keeps_its_attributes(okinawa):
    assert set(RELEASED["attributes"]) <= set(dir(okinawa))
    assert issubclass(estimation.InputError, ValueError) and isinstance(okinawa, estimation.Result)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW)) for n in surface.EXAMPLES]
)
def test_an_example_keeps_its_fields_and_its_estimates(name):
    released, result = (
        RELEASED["examples"][name],
        surface.example(name, **AS_RELEASED.get(name, {})),
    )
    found = result.to_dict()
    gone = set(released["fields"]) - surface.fields(found)
    assert not {f for f in gone if not (name in ALWAYS_PASSED and f.startswith("/checks"))}
    assert isinstance(found["checks"], list)
    assert all(variable in result.posterior["posterior"] for variable in released["posterior"])
    rows = {surface.key_of(row): row for row in found["estimates"]}
    for key, (estimate, lower, upper) in released["estimates"].items():
        row = rows[key]
        drawn = "bayes" in row["method"] or row.get("scenario") == "predictive"
        if estimate is None:
            assert row["estimate"] is None or drawn, key
            continue
        if not drawn:
            assert row["estimate"] == approx(estimate, rel=1e-3, abs=1e-9), key
        if None in (lower, upper):
            assert row["estimate"] == approx(estimate, rel=0.05, abs=0.07), key
            continue
        # Monte Carlo error is about 2% of the way to a limit for a median, and 5% for the limit.
        slack = 1e-5 * abs(estimate) + row["quantity"].endswith("_year")
        assert row["estimate"] == approx(estimate, abs=0.05 * (upper - lower) + slack), key
        share = 0.4 if row.get("scenario") == "predictive" else 0.25  # its tail is very long
        for end, limit in (("lower", lower), ("upper", upper)):
            assert row[end] == approx(limit, abs=share * abs(limit - estimate) + slack), key
