"""A result that predicts, plots, chains, and hands its fits to other libraries."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

from estimation import (
    HalfNormal,
    InputError,
    Normal,
    fit_risks,
    fit_survey,
    forecast_mortality,
    load_result,
    project_eradication,
)
from tests.analyses.test_draws import JAPAN, analysed
from tests.support import ROOT, checks, one, rows

LIMITS = ["estimate", "lower", "upper"]


def limits(found):
    return found[LIMITS].to_numpy(float).ravel()


def test_a_survey_predicts_by_styblos_formula():
    result = analysed("survey")
    found = result.predict(pd.DataFrame({"age": [12.5, 3], "year": [1980, 1968]}))
    s, c = (one(result, name, "least-squares").estimate for name in "sc")
    hazard = np.exp(s * 80 + c)
    new = found.query("method == 'least-squares' and year == 1980").set_index("quantity")
    assert new.estimate["risk"] == approx(-np.expm1(-hazard))
    assert new.estimate["prevalence"] == approx(-np.expm1(-hazard * -np.expm1(-s * 12.5) / s))
    assert found.extrapolated.tolist() == [True] * 8 + [False] * 8


@pytest.mark.parametrize(
    ("name", "quantity"), [("survey", "prevalence"), ("age", "leading_prevalence")]
)
def test_a_prediction_for_a_surveyed_band_is_the_reports(name, quantity):
    result = analysed(name)
    fitted = rows(result, quantity, "bayes").iloc[1]
    age = fitted.age if isinstance(fitted.age, str) else f"{fitted.age:g}-{fitted.age:g}"
    found = result.predict({"age": [age], "year": [fitted.year]})
    assert limits(found.query("method == 'bayes' and quantity == 'prevalence'")) == approx(
        limits(fitted), rel=2e-3
    )


def test_published_risks_predict_any_year():
    result = analysed("risk")
    reported = rows(result, "risk", "bayes").iloc[0]
    found = result.predict({"year": [reported.year, 2040]}).query("method == 'bayes'")
    assert limits(found.head(1)) == approx(limits(reported)) and found.extrapolated.iloc[1]


def test_a_forecast_predicts_for_a_group_an_age_and_a_later_year():
    result = analysed("mortality")
    found = result.predict({"sex": ["male"], "year": [1988]})
    reported = one(result, "rate", "bayes", group="sex=male", year=1988)
    assert limits(found.query("method == 'bayes' and quantity == 'rate'")) == approx(
        limits(reported)
    )
    assert set(result.predict({"year": [1988]}).group) == {"sex=male", "sex=female"}

    by_age = analysed("by age")
    year = by_age.settings["to"]
    found = by_age.predict({"year": [year], "age": [42]})
    assert found.age_band.item().startswith("40")
    assert limits(found) == approx(
        limits(one(by_age, "rate", year=year, age=found.age_band.item()))
    )

    jump = analysed("jump")
    later = jump.predict({"year": [jump.settings["to"] + 5]})
    assert {"bayes", "log-linear"} <= set(later.method) and (later.lower < later.upper).all()


@pytest.mark.parametrize(
    ("name", "frame", "words"),
    [
        ("survey", {"age": ["65+"]}, "band with an end"),
        ("survey", {"age": [-1]}, "not an age"),
        ("survey", {"Year": [1970]}, "can be used are: year, age"),
        ("survey", {"year": [None]}, "not a year"),
        ("mortality", {"year": [1988], "sex": ["men"]}, "sex=male"),
        ("mortality", {"year": [1950]}, "Give a whole year from"),
        ("hiv", {"year": [2000]}, "does not predict"),
    ],
)
def test_a_prediction_that_cannot_be_made_says_why(name, frame, words):
    with pytest.raises(InputError, match=words):
        analysed(name).predict(frame)


@pytest.mark.parametrize("name", ["survey", "risk", "eradication", "mortality", "hiv"])
def test_the_leading_figure_is_drawn_on_the_users_axes(name):
    result = analysed(name)
    axes = Figure().add_subplot()
    assert result.plot(ax=axes) is axes and axes.has_data()
    with pytest.raises(InputError, match="figure"):
        result.plot("no such thing")


def test_side_by_side_has_each_method():
    result = analysed("survey")
    table = result.side_by_side().reset_index()
    risk = table[table.quantity == "risk"]
    for method in ("styblo", "bayes"):
        assert limits(risk[method]) == approx(limits(one(result, "risk", method, year=1968)))


@pytest.mark.parametrize(
    ("name", "choice"),
    [
        ("age", {"curve": "free-in-age"}),
        ("mortality", {"group": "sex=male"}),
        ("hiv", {"group": "aids"}),
        ("risk", {}),
    ],
)
def test_one_fit_comes_with_its_prior_predictions(name, choice):
    one_fit = analysed(name).to_arviz(**choice)
    (variable,) = one_fit["observed_data"].data_vars
    assert list(one_fit["log_likelihood"].data_vars) == [variable]
    before, after = (one_fit[f"{when}_predictive"][variable] for when in ("prior", "posterior"))
    assert np.isfinite(before).all() and before.std("draw").mean() > after.std("draw").mean()


def test_statsmodels_gives_the_printed_line():
    forecast = analysed("mortality")
    line = forecast.to_statsmodels(group="sex=male")
    printed = one(forecast, "annual_change", "log-linear", group="sex=male")
    assert np.expm1([line.params[1], *line.conf_int()[1]]) == approx(limits(printed))
    assert "slope" in str(line.summary())
    assert forecast.covariance(group="sex=male").slope["slope"] == approx(line.bse[1] ** 2)
    risks = analysed("risk")
    assert risks.to_statsmodels().params["s"] == approx(one(risks, "s", "least-squares").estimate)
    with pytest.raises(InputError, match="covariance"):
        analysed("survey").to_statsmodels()


@pytest.mark.parametrize("method", ["styblo", "least-squares", "maximum-likelihood"])
def test_a_surveys_covariance_gives_its_intervals(method):
    result = analysed("survey")
    errors = np.sqrt(np.diag(result.covariance(method=method)))
    printed = [one(result, name, method) for name in "sc"]
    assert 3.92 * errors == approx([row.upper - row.lower for row in printed], rel=0.01)


def test_priors_may_be_the_packages_own():
    options = {"methods": ["bayes"], "backtest": False, "where": {"sex": "male"}, "draws": 400}
    own = forecast_mortality(JAPAN, priors={"noise": HalfNormal(0.2)}, **options)
    assert own.settings["options"]["priors"] == {"noise": 0.2}
    by_class, by_numbers = (
        fit_survey("example:okinawa_1968", methods=["bayes"], priors={"s": prior}).estimates
        for prior in (Normal(-0.1, 0.01), (-0.1, 0.01))
    )
    pd.testing.assert_frame_equal(by_class, by_numbers)


def test_eradication_starts_from_a_surveys_draws(tmp_path):
    survey = analysed("survey")
    chained = project_eradication(risk=survey, declines=[(1975, 0.05)])
    risk = chained.draws("risk")
    np.testing.assert_allclose(risk.sel(year=1990) / risk.sel(year=1975), 0.95**15, rtol=1e-5)
    in_mid_year = np.exp(survey.draws("s") * 70.5 + survey.draws("c"))
    np.testing.assert_allclose(risk.sel(year=1970), -np.expm1(-in_mid_year), rtol=1e-4)
    year, unbent = (
        rows(each, "eradication_year", scenario="continues").iloc[-1] for each in (chained, survey)
    )
    assert year.lower < year.upper and year.estimate > unbent.estimate
    assert not checks(chained, "eradication", "warn")
    assert "fitted by bayes" in load_result(chained.save(tmp_path).parent).assumptions[-2]


def test_chaining_takes_published_risks_and_says_when_it_overrules_them():
    risks = fit_risks("example:made_up_risks", methods=["least-squares"])
    chained = project_eradication(risk=risks, declines=[(1960, 0.1, 0.01)], country="Thailand")
    assert "no longer agrees" in checks(chained, "eradication", "warn")[0].message
    with pytest.raises(InputError, match="no annual risk"):
        project_eradication(risk=analysed("hiv"), declines=[(2000, 0.1)], country="Japan")


def test_the_notebook_runs():
    cells = json.loads((ROOT / "docs/okinawa.ipynb").read_text())["cells"]
    names = {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
    printed = one(
        names["result"], "probability_eradicated", "bayes", scenario="predictive", year=2060
    )
    assert names["chance"].sel(scenario="predictive") == approx(printed.estimate)
