"""Everything that each release offered is still offered, and its examples still agree."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import estimation
from estimation.inference.arrays import NUMPY
from estimation.results.quantities import QUANTITIES
from tests.released import surface
from tests.support import CASES, external

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))
}
SLOW = ("hiv", "mortality by age")
# Where a default has changed, the options that give a release's numbers.
AS_RELEASED = {
    ("0.1.0", "survey"): {"flat_before": 1938, "wander_memory": 1e6},
    ("0.1.0", "eradication"): {"wander_memory": 1e6},
    ("0.1.0", "hiv"): {"no_shock": True, "pace_sd": 0, "smooth_history": True},
    ("0.2.0", "hiv"): {"smooth_history": True},
    ("0.1.0", "hiv sums"): {"priors": {"growth": 0.2}},
    ("0.1.0", "mortality"): {"no_shock": True, "damping": False, "long_tails": False},
    ("0.1.0", "mortality by age"): {"no_shock": True, "damping": False, "long_tails": False},
    ("0.2.0", "mortality"): {"long_tails": False},
    ("0.2.0", "mortality by age"): {"long_tails": False},
}
# Checks that could not fail, and so are no longer listed.
ALWAYS_PASSED = {("0.1.0", "eradication"), ("0.1.0", "vaccination"), ("0.1.0", "reproduce")}
EXAMPLES = [
    pytest.param(release, name, marks=[pytest.mark.slow] if name in SLOW else [])
    for release, pinned in RELEASES.items()
    for name in pinned["examples"]
]


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("kind", ["commands", "functions"])
def test_every_flag_and_argument_is_kept_and_no_new_one_is_required(release, kind):
    offered = getattr(surface, kind)()
    for name, released in RELEASES[release][kind].items():
        for key, (*form, was_required) in released.items():
            *present_form, is_required = offered[name][key]
            assert present_form == form, key
            assert was_required or not is_required, key
        added = offered[name].keys() - released
        assert [key for key in added if offered[name][key][-1]] == []


@pytest.mark.parametrize("release", RELEASES)
def test_the_result_keeps_its_attributes(release, okinawa):
    assert set(RELEASES[release]["attributes"]) <= set(dir(okinawa))
    assert issubclass(estimation.InputError, ValueError)
    assert isinstance(okinawa, estimation.Result)


def test_every_quantity_keeps_its_name():
    assert set(RELEASES["0.3.0"]["quantities"]) <= set(QUANTITIES)


def test_a_users_own_curve_keeps_its_array_functions():
    released = "exp expm1 log log1p arcsin expit gammaln where concatenate cumsum exprel"
    assert set(released.split()) <= set(vars(NUMPY))


def test_every_command_that_analyses_has_a_pinned_example():
    pinned = {surface.EXAMPLES[name][0] for name in RELEASES["0.3.0"]["examples"]}
    analyses = {name for name in estimation.__all__ if name.startswith(("fit_", "forecast_"))}
    assert analyses | {"estimate_hiv", "project_eradication", "plan_survey"} <= pinned


@pytest.mark.parametrize(("release", "name"), EXAMPLES)
def test_an_example_keeps_its_fields_and_its_estimates(release, name):
    released = RELEASES[release]["examples"][name]
    result = _example(name, json.dumps(AS_RELEASED.get((release, name), {})))
    found = result.to_dict()
    gone = set(released["fields"]) - surface.fields(found)
    if (release, name) in ALWAYS_PASSED:
        gone = {field for field in gone if not field.startswith("/checks")}
    assert not gone
    assert isinstance(found["checks"], list)
    assert all(variable in result.posterior["posterior"] for variable in released["posterior"])
    rows = {surface.key_of(row): row for row in found["estimates"]}
    for key, pinned in released["estimates"].items():
        _assert_agrees(rows[key], *pinned, key)


@cache
def _example(name, options):
    return surface.example(name, **json.loads(options))


def _assert_agrees(row, estimate, lower, upper, key):
    predictive = row.get("scenario") == "predictive"
    drawn = "bayes" in row["method"] or predictive
    if estimate is None:
        assert row["estimate"] is None or drawn, key
        return
    if not drawn:
        assert row["estimate"] == approx(estimate, rel=1e-3, abs=1e-9), key
    if None in (lower, upper):
        assert row["estimate"] == approx(estimate, rel=0.05, abs=0.07), key
        return
    present = np.array([row["estimate"], row["lower"], row["upper"]], dtype=float)
    pinned = np.array([estimate, lower, upper])
    slack = 1e-5 * abs(estimate)
    if row["quantity"].endswith("_year"):
        slack += 1
    if predictive and row["quantity"] == "infected_share":
        # The log risk wanders, so this share spans powers of ten, and its error is even only in
        # logarithms. Over 60 seeds, the upper limit for 2100 in 0.1.0's survey example has a mean
        # of 0.33 and an SD of 0.13, both in that release and here. That SD is 40% of the way from
        # the median to the limit, and 5% of the way in logarithms.
        present = np.log(present)
        pinned = np.log(pinned)
        slack = 1e-5
    _assert_within_monte_carlo_error(present, pinned, slack, key)


def _assert_within_monte_carlo_error(present, pinned, slack, key):
    """That error is about 2% of the way to a limit for a median, and 5% for the limit."""
    estimate, lower, upper = pinned
    assert present[0] == approx(estimate, abs=0.05 * (upper - lower) + slack), key
    assert present[1] == approx(lower, abs=0.25 * abs(lower - estimate) + slack), key
    assert present[2] == approx(upper, abs=0.25 * abs(upper - estimate) + slack), key


@pytest.mark.parametrize(
    "name",
    ["age_and_time.csv", pytest.param("netherlands_tuberculin.csv", marks=pytest.mark.external)],
)
def test_arviz_still_takes_a_posterior_when_the_data_add_a_curve(name, tmp_path):
    import arviz

    file = CASES / "prevalence" / name if name.startswith("age") else external(name)
    result = estimation.fit_survey(file, methods=["bayes"], draws=1000)
    flat = estimation.fit_survey(file, methods=["bayes"], curves=["constant"], draws=1000)
    stored = estimation.load_result(result.save(tmp_path).parent)
    for posterior in (result.posterior, stored.posterior):
        (added,) = (key for key in posterior["observed_data"].data_vars if key != "positive")
        plain = leave_one_out_total(arviz.loo(posterior))  # as in 0.2.0
        assert leave_one_out_total(arviz.loo(posterior, var_name=added)) > plain  # as in 0.3.0
        ranking = arviz.compare({"constant": flat.posterior, "exponential": posterior})
        assert ranking.filter(regex="^elpd(_loo)?$").loc["exponential"].item() == approx(
            plain, 0.02
        )


def leave_one_out_total(loo):
    return loo.elpd_loo if hasattr(loo, "elpd_loo") else loo.elpd
