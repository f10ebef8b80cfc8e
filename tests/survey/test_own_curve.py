"""A user's own curve."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimation import Curve, HalfNormal, InputError, Normal, fit_survey, simulate_survey
from tests.support import ML, OKINAWA, Farrington, counted, covers, external, one, rows


class Line(Curve):
    """Styblo's curve again, as a user would write it."""

    def __init__(self, origin=1955):
        self.origin = origin

    def priors(self):
        return {"slope": Normal(0, 0.15), "log_hazard": Normal(-5, 3)}

    def cumulative(self, values, years, ages, ops):
        now = ops.exp(values["log_hazard"] + values["slope"] * (years - self.origin))
        return now * ages * ops.exprel(-values["slope"] * ages)


def test_styblos_curve_written_by_a_user_gives_the_built_in_answers(okinawa):
    result = fit_survey(OKINAWA, curves=Line(origin=1960), country="Japan")
    assert result.settings["options"]["curves"] == ["line"] and "slope" in repr(result)
    for method, within in (("least-squares", 1e-4), (ML, 1e-4), ("bayes", 0.01)):
        assert one(result, "slope", method).estimate == approx(
            one(okinawa, "s", method).estimate, rel=within
        )
        risks = rows(result, "risk", method).estimate.tolist()
        assert risks == approx(rows(okinawa, "risk", method).estimate.tolist(), rel=3 * within)
        year = one(result, "eradication_year", method, scenario="continues")
        built_in_year = one(okinawa, "eradication_year", method, scenario="continues")
        assert year.estimate == approx(built_in_year.estimate, abs=1)


@pytest.mark.external
def test_farringtons_curve_matches_the_check_values_on_uk_rubella():
    result = fit_survey(external("uk_rubella.dat"), year=1987, curves=[Farrington, "constant"])
    for name, value in {"alpha": 0.07030, "beta": 0.20210, "gamma": 0.03648}.items():
        assert one(result, name, ML).estimate == approx(value, abs=2e-5)
        assert covers(one(result, name, "bayes"), value)
    assert one(result, "hazard", ML).estimate == approx(0.10438, abs=1e-5)
    assert one(result, "aic_difference", curve="farrington").estimate == 0


@pytest.mark.slow
def test_it_takes_groups_and_an_imperfect_test(tmp_path):
    truth = {"decline": 0.05, "ages": (0, 29), "band": 3, "people": 30_000, "sensitivity": 0.9}
    areas = pd.concat(
        counted(simulate_survey(risk=risk, seed=i, **truth)).assign(area=i)
        for i, risk in enumerate((0.01, 0.02))
    )
    result = fit_survey(areas, curves=[Line(2005)], by="area", sensitivity=0.9, level=0.99)
    assert all(covers(row, 2) for row in rows(result, "risk_ratio").itertuples())
    assert covers(one(result, "slope", "bayes", group="area=1"), np.log(0.95))
    assert "line curve is the user's own" in result.save(tmp_path).with_suffix(".md").read_text()


def steady(name, prior):
    """A constant hazard, whose log is the parameter called `name`."""
    return faulty({name: prior}, lambda values, ages: np.exp(values[name]) * ages)


@pytest.mark.parametrize("name", ["timing", "logit_attack"])
def test_a_prior_that_rules_is_found_whatever_its_parameter_is_called(name):
    result = fit_survey(OKINAWA, curves=[steady(name, Normal(-3, 0.05))], methods=["bayes"])
    (check,) = (check for check in result.checks if check.name == "prior_sensitivity")
    assert check.status == "warn"


@pytest.mark.parametrize("name", ["s", "level"])
def test_the_name_of_a_parameter_changes_no_check_and_no_other_row(name):
    truth = {"decline": 0.05, "ages": (0, 29), "band": 5, "people": 3_000}
    areas = pd.concat(
        counted(simulate_survey(risk=risk, seed=i, **truth)).assign(area=i)
        for i, risk in enumerate((0.01, 0.02, 0.03))
    )

    def outcome(parameter):
        curves = [steady(parameter, Normal(-4, 2))]
        methods = ["least-squares", ML]
        result = fit_survey(areas, curves=curves, methods=methods, by="area", pool=True)
        others = result.estimates[result.estimates.quantity != parameter]
        return [(check.name, check.message) for check in result.checks], sorted(others.quantity)

    assert outcome(name) == outcome("force")


def faulty(priors=None, formula=lambda values, ages: values["k"] * ages, **members):
    members["priors"] = lambda self: priors or {"k": HalfNormal(0.1)}
    members["cumulative"] = lambda self, values, years, ages, ops: formula(values, ages)
    return type("Mine", (Curve,), members)


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        (len, "is not a curve"),
        (type("Empty", (Curve,), {}), "Give it priors and cumulative"),
        (faulty(name="constant"), "cannot be named"),
        (faulty({"k": (0, 1)}), "a Normal or a HalfNormal"),
        (faulty({"scatter": HalfNormal(1)}), "'scatter' means something else"),
        (faulty(formula=lambda values, ages: values["k"][0] * ages), "one row for each draw"),
        (faulty(formula=lambda values, ages: -values["k"] * ages), "is negative"),
        (faulty(formula=lambda values, ages: values["k"] + 0 * ages), "not zero at birth"),
    ],
)
def test_a_slip_in_the_curve_is_named(curve, cause):
    with pytest.raises(InputError, match=cause):
        fit_survey(OKINAWA, curves=[curve])


def test_a_parameter_cannot_share_its_name_with_one_of_the_test():
    with pytest.raises(InputError, match="'log_reversion' means something else"):
        fit_survey(OKINAWA, curves=[steady("log_reversion", Normal(-4, 2))], reversion="0.02:0.01")


def test_a_prior_must_be_a_distribution():
    with pytest.raises(InputError, match="positive sd"):
        Normal(0, -1)
