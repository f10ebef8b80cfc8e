"""Both samplers against closed forms and against each other."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from estimation import fit_risks, fit_survey, forecast_mortality, simulate_mortality
from estimation.inference import importance, sampling
from estimation.inference.diagnostics import convergence_status
from estimation.inference.intervals import quantiles, standard_draws, widest
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import HalfNormal, Normal, Steps
from tests.support import OKINAWA, checks, one, table, width


def _normal_mean(values, ops):
    return -((values["y"] - values["mean"]) ** 2) / 2 + 0 * values["unused"]


MODEL = Model(
    {
        "mean": Normal(1, 2, "mean"),
        "unused": HalfNormal(3, "a scale that the data say nothing about"),
        "steps": Steps(2, "unused"),
    },
    _normal_mean,
    data={"y": np.array([2.0, 4.0, 3.0])},
    # Wrong on purpose: it may slow the sampler, but must not move the posterior.
    covariance=np.array([[1, 0, 0.1, 0], [0, 0, 0, 0], [0.1, 0, 0.9, 0.05], [0, 0, 0.05, 0.8]]),
)


@pytest.mark.parametrize("sampler", ["auto", pytest.param("nuts", marks=pytest.mark.slow)])
def test_a_conjugate_posterior_and_untouched_priors_come_back(sampler):
    posterior = sampling.sample(
        MODEL, Settings(sampler=sampler, draws=8000), np.random.default_rng(1)
    )
    assert posterior.sampler == {"auto": "importance", "nuts": "nuts"}[sampler]
    exact = {
        "mean": stats.norm(9.25 / 3.25, 3.25**-0.5),
        "unused": stats.halfnorm(0, 3),
        "steps": stats.norm(),
    }
    for name, distribution in exact.items():
        assert stats.kstest(posterior.values[name][:, 0], distribution.cdf).statistic < 0.04


@pytest.mark.slow
def test_untrustworthy_weights_fall_back_to_nuts(monkeypatch):
    monkeypatch.setattr(importance, "MAX_PARETO_K", -10)
    assert sampling.sample(MODEL, Settings(), np.random.default_rng(1)).sampler == "nuts"


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_pareto_k_matches_scipys_fit(shape):
    weights = stats.genpareto(shape).rvs(200_000, random_state=1)
    tail = np.sort(weights)[-1342:]
    by_scipy = stats.genpareto.fit(tail[1:] - tail[0], floc=0)[0]
    assert importance._pareto_k(np.log(weights)) == approx(by_scipy, abs=0.005)


def agree(first, second):
    return all(
        abs(first[k] - second[k]) < 0.1 * width(first) for k in ("estimate", "lower", "upper")
    )


@pytest.mark.slow
def test_importance_sampling_agrees_with_nuts_on_a_survey(okinawa):
    by_nuts = fit_survey(OKINAWA, methods=["bayes"], sampler="nuts", draws=8000)
    assert (okinawa.settings["samplers"], by_nuts.settings["samplers"]) == (
        ["importance"],
        ["nuts"],
    )
    assert agree(one(okinawa, "s", "bayes"), one(by_nuts, "s"))
    assert agree(one(okinawa, "risk", "bayes", year=1968), one(by_nuts, "risk", year=1968))


@pytest.mark.slow
def test_importance_sampling_agrees_with_nuts_on_few_deaths():
    deaths = simulate_mortality(rates=30 * 0.93 ** np.arange(15), population=20_000)
    options = {"to": 2018, "methods": ["bayes"], "backtest": False, "draws": 8000}
    fast, slow = (forecast_mortality(deaths, sampler=s, **options) for s in ("auto", "nuts"))
    assert fast.settings["samplers"] == ["importance"] and slow.ok
    assert agree(*(one(result, "underlying_rate", year=2018) for result in (fast, slow)))


def _districts(count):
    """Simulated, with so few positives that the likelihood is far from normal."""
    rng, ages = np.random.default_rng(3), np.tile([3.5, 8.5, 13.5, 18.5], count)
    factors = np.repeat(rng.lognormal(0, 0.6, count), 4)
    positive = rng.binomial(60, -np.expm1(-0.004 * ages * factors))
    return table(
        district=np.repeat(range(count), 4), year=2020, age=ages, tested=60, positive=positive
    )


@pytest.mark.slow
def test_the_random_walk_curve_agrees_with_a_long_run_of_nuts():
    ages = np.arange(1.5, 60, 2)
    summed = 0.0005 * ages + 0.01 * np.maximum(ages - 30, 0)
    positive = np.random.default_rng(2).binomial(80, -np.expm1(-summed))
    survey = table(year=2012, age=ages, tested=80, positive=positive)
    options = {"curves": ["random-walk"], "methods": ["bayes"], "draws": 8000}
    fast, slow = (fit_survey(survey, sampler=sampler, **options) for sampler in ("auto", "nuts"))
    assert fast.settings["samplers"] == ["importance"] and slow.ok
    for keys in (
        {"quantity": "roughness"},
        {"quantity": "annual_decline"},
        {"quantity": "risk", "year": 1990},
    ):
        assert agree(one(fast, **keys), one(slow, **keys)), keys


@pytest.mark.slow
def test_the_pooled_fit_agrees_with_a_long_run_of_nuts(monkeypatch):
    options = {"by": ["district"], "pool": True, "methods": ["bayes"], "workers": 1, "draws": 8000}
    fast = fit_survey(_districts(14), **options)
    monkeypatch.setattr(sampling, "MOST_PARAMETERS_BY_IMPORTANCE", 10)  # the groups stay quick
    slow = fit_survey(_districts(14), **options)
    assert fast.settings["samplers"] == ["importance"] and "nuts" in slow.settings["samplers"]
    for name, group in (("pooled_spread", ""), ("pooled_s", ""), ("pooled_risk", "district=3")):
        assert agree(*(one(result, name, group=group) for result in (fast, slow))), name


@pytest.mark.slow
def test_a_walk_through_published_risks_agrees_with_a_long_run_of_nuts():
    options = {"curves": ["random-walk"], "methods": ["bayes"], "draws": 8000}
    fast, slow = (
        fit_risks("example:made_up_risks", sampler=s, **options) for s in ("auto", "nuts")
    )
    assert slow.ok and slow.settings["samplers"] == ["nuts"]
    for name in ("roughness", "scatter", "annual_decline"):
        assert agree(one(fast, name), one(slow, name)), name


def test_paths_that_are_cut_short_get_a_warning():
    assert convergence_status(Posterior({}, "nuts", 1.0, 900, saturated=0.5)) == "warn"


@pytest.mark.slow
def test_too_few_draws_fail_after_one_retry():
    result = fit_survey(OKINAWA, methods=["bayes"], sampler="nuts", draws=40)
    assert "second try" in checks(result, "convergence", "fail")[0].message
    assert "FAILED" in repr(result)


@pytest.mark.parametrize(
    ("rhat", "ess", "divergences", "status"),
    [
        (1.0, 400, 0, "pass"),
        (1.02, 900, 0, "warn"),
        (1.0, 399, 0, "warn"),
        (1.0, 900, 10, "warn"),
        (1.06, 900, 0, "fail"),
        (1.0, 99, 0, "fail"),
        (1.0, 900, 11, "fail"),
    ],
)
def test_convergence_follows_the_contract(rhat, ess, divergences, status):
    posterior = Posterior({}, "nuts", rhat, ess, {"diverging": np.arange(1000) < divergences})
    assert convergence_status(posterior) == status


@pytest.mark.parametrize("size", [1, 2, 3, 8])
def test_standard_draws_are_normal_in_every_direction(size):
    direction = np.random.default_rng(size).normal(size=size)
    along = standard_draws(size) @ direction / np.linalg.norm(direction)
    assert quantiles(along, 0.95) == approx([-1.96, 0, 1.96], abs=0.01 * size + 0.005)


def test_the_widest_covariance_contains_each():
    first, second = np.array([[4.0, 1], [1, 1]]), np.array([[1.0, -1], [-1, 3]])
    both = widest(first, second)
    assert min(np.linalg.eigvalsh(both - each).min() for each in (first, second)) > -1e-9
    assert widest(first, first / 2) == approx(first)


def test_draws_past_the_horizon_are_kept():
    years = np.r_[np.arange(2001.0, 2091), [np.inf] * 10]
    assert quantiles(years, 0.95, whole=True).tolist() == [2003, 2050, np.inf]
