"""Draws for every number, in a fresh result and in a stored one."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import estimation
from estimation import InputError, fit_survey, forecast_mortality, load_result
from estimation.results import draws as kept
from tests.support import CASES, ROOT, one

JAPAN = "example:japan_tb_mortality_by_sex"
ANALYSES = {
    "survey": lambda: fit_survey("example:okinawa_1968", country="Japan", draws=1000),
    "age": lambda: fit_survey(CASES / "prevalence/age_and_time.csv", draws=1000),
    "risk": lambda: estimation.fit_risks("example:made_up_risks", country="Thailand", draws=1000),
    "eradication": lambda: estimation.project_eradication(
        risk=0.04, declines=[(1947, 0.04, 0.02)], country="Japan", draws=1000
    ),
    "mortality": lambda: forecast_mortality(JAPAN, by="sex", to=1990, backtest=False, draws=1000),
    "by age": lambda: forecast_mortality(
        "example:japan_tb_mortality_by_age",
        where={"sex": "male"},
        fit="1955:1965",
        methods=["age-specific"],
        backtest=False,
    ),
    "jump": lambda: forecast_mortality(CASES / "trends/last_year_jump.csv", backtest=False),
    "hiv": lambda: estimation.estimate_hiv(
        "example:japan_hiv_aids", methods=["maximum-likelihood", "tanaka-bayes"], draws=1000
    ),
}


@cache
def analysed(name):
    return ANALYSES[name]()


def keys_of(row):
    named = row.drop(["quantity", "method", "estimate", "lower", "upper"])
    return {name: None if pd.isna(value) else value for name, value in named.items()}


@pytest.mark.parametrize("name", ANALYSES)
def test_the_quantiles_of_the_draws_are_the_printed_interval(name):
    result = analysed(name)
    drawn = result.estimates.loc[list(result._row_draws)]
    assert set(result.estimates.query("method == 'bayes' and lower < upper").index) <= {
        *drawn.index,
        *result.estimates.query("quantity == 'turning_year'").index,
    }
    for _, row in drawn.groupby(["quantity", "method"]).sample(1, random_state=0).iterrows():
        values = result.draws(row.quantity, row.method, **keys_of(row))
        assert values.dims == ("draw",)
        ordered = np.sort(values)
        for share, printed in ((0.025, row.lower), (0.975, row.upper)):
            place = int(share * len(ordered) - 0.5)
            below, above = ordered[place : place + 2]
            printed = np.inf if np.isnan(printed) else printed
            slack = 1e-6 * abs(below) + 1e-37 if np.isfinite(below) else 0
            assert below - slack <= printed <= above + slack or printed == row.estimate, row


@pytest.mark.parametrize("name", ANALYSES)
def test_a_stored_result_has_the_same_estimates_and_the_same_draws(name, tmp_path):
    result = analysed(name)
    result.save(tmp_path / "out")
    stored = load_result(tmp_path / "out")
    pd.testing.assert_frame_equal(stored.estimates, result.estimates)
    pd.testing.assert_frame_equal(stored.side_by_side(), result.side_by_side())
    assert 0 < len(result.side_by_side()) <= 12
    for quantity in result.estimates.quantity[list(result._row_draws)].unique():
        some = stored.draws(quantity)
        assert some.sizes["draw"] >= 95
        every = result.draws(quantity).sel(draw=some.draw)
        np.testing.assert_allclose(some, every, rtol=1e-4, atol=1e-37)


def test_draws_are_paired_across_years_and_quantities():
    result = analysed("survey")
    for method in ("bayes", "least-squares"):
        hazard = -np.log1p(-result.draws("risk", method))
        expected = result.draws("s", method) * (hazard.year - 1900) + result.draws("c", method)
        np.testing.assert_allclose(np.log(hazard), expected, atol=1e-4)
    assert result.draws("s").method == "bayes"
    years = result.draws("eradication_year")
    assert years.dims == ("draw", "scenario")
    chance = one(result, "probability_eradicated", "bayes", scenario="predictive", year=2060)
    assert (years.sel(scenario="predictive") <= 2060).mean() == approx(chance.estimate)


def test_thinned_draws_keep_their_numbers():
    result = fit_survey(CASES / "prevalence/age_and_time.csv", country="Japan", methods=["bayes"])
    share = result.draws("infected_share", scenario="continues", year=2100)
    decline = result.draws("age_adjusted_decline").sel(draw=share.draw)
    assert (
        share.sizes["draw"] < 4000
        and decline.to_series().corr(share.to_series(), "spearman") < -0.5
    )


def test_a_year_past_2100_is_infinite():
    years = analysed("eradication").draws("eradication_year", scenario="continues")
    assert len(years) == 1000 and np.isinf(years).any() and not years.isnull().any()


def test_frequentist_groups_do_not_err_together():
    half = pd.DataFrame({"age": [5, 10, 15, 20], "tested": 900, "positive": [30, 90, 200, 400]})
    data = pd.concat([half.assign(sex="f"), half.assign(sex="m")])
    slopes = fit_survey(data, year=2000, by="sex", methods=["least-squares"]).draws("s")
    assert abs(np.corrcoef(slopes.T)[0, 1]) < 0.1


def test_many_groups_share_a_limit_on_memory(monkeypatch):
    monkeypatch.setattr(kept, "MOST_IN_MEMORY", 100_000)
    result = ANALYSES["mortality"]()
    assert sum(len(each.values) for each in result._row_draws.values() if each) < 110_000
    assert (
        result.draws("current_change").share_kept
        == 1
        > result.draws("rate", "log-linear").share_kept
    )


@pytest.mark.parametrize(
    ("arguments", "keys", "words"),
    [
        (["observed_prevalence"], {}, "These quantities have them: .*eradication_year"),
        (["s", "design"], {}, "It has them by: styblo"),
        (["risk"], {"year": 3000}, "Give one of: 1938"),
        (["risk"], {"yaer": 1960}, "year"),
    ],
)
def test_an_error_says_what_has_draws(arguments, keys, words):
    with pytest.raises(InputError, match=words):
        analysed("survey").draws(*arguments, **keys)


@pytest.mark.parametrize("version", ["version-1", "version-2"])
def test_an_earlier_file_says_how_to_get_draws(version):
    with pytest.raises(InputError, match="run_analysis"):
        load_result(ROOT / "tests/stored" / version).draws("s")


def test_another_runs_draws_are_refused(tmp_path):
    for seed in (1, 2):
        fit_survey("example:okinawa_1968", methods=["bayes"], seed=seed).save(tmp_path / str(seed))
    (tmp_path / "2/posterior.nc").replace(tmp_path / "1/posterior.nc")
    with pytest.raises(InputError, match="another run"):
        load_result(tmp_path / "1")


def test_each_variable_of_the_posterior_names_its_fit():
    assert "mixes both" in analysed("jump").posterior["posterior"]["rate"].attrs["fit"]
    variables = analysed("age").posterior["posterior"]
    assert "rests on another curve" in variables["risk"].attrs["fit"]
    assert "another curve" not in variables["free_in_age_s"].attrs["fit"]


def test_the_stored_file_of_version_3_opens():
    stored = load_result(ROOT / "tests/stored/version-3")
    assert stored.draws("s").median() == approx(one(stored, "s", "bayes").estimate, rel=1e-3)
    assert stored.posterior["posterior"].attrs["format_version"] == 3
