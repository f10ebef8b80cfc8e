"""The `pm.Model` of each fit, and ArviZ's own functions on its draws."""

import pickle
from dataclasses import replace

import arviz as az
import matplotlib
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pytest import approx
from scipy import stats

from estimation import (
    InputError,
    estimate_hiv,
    fit_risks,
    fit_survey,
    forecast_mortality,
    load_result,
    simulate_mortality,
    simulate_survey,
)
from estimation.hiv.model import back_calculation
from estimation.inference import importance
from estimation.inference.arrays import NUMPY
from estimation.inference.diagnostics import diagnose
from estimation.inference.priors import HalfNormal, from_scores, size_of
from estimation.reporting.folder import files_of
from estimation.results.fits import choose
from tests.support import CASES, OKINAWA, Farrington, checks, counted, one, rows, table

matplotlib.use("Agg")
NEW_ARVIZ = not az.__version__.startswith("0.")
BAYES = {"methods": ["bayes"]}
GROUPS = {"posterior", "observed_data", "log_likelihood", "posterior_predictive", "prior"}
TRUTH = {"risk": 0.01, "decline": 0.06, "ages": (0, 29), "people": 6000, "band": 3}
COUNTS = counted(simulate_survey(**TRUTH))
DISTRICTS = pd.concat(
    counted(simulate_survey(**TRUTH | {"risk": risk, "people": 500})).assign(district=name)
    for name, risk in {"a": 0.005, "b": 0.01, "c": 0.02}.items()
)
DEATHS = simulate_mortality(rates=30 * 0.93 ** np.arange(12), population=100_000)
FORECAST = {"to": 2016, "backtest": False, **BAYES}
BY_AGE = pd.concat(DEATHS.assign(age=f"{a}-{a + 9}", deaths=DEATHS.deaths + a) for a in (40, 50))
HIV = "example:japan_hiv_aids"
FITS = {
    "prevalence alone": lambda: (fit_survey(OKINAWA, **BAYES), {}),
    "counts": lambda: (fit_survey(COUNTS, **BAYES), {}),
    "fractional counts": lambda: (
        fit_survey(table(year=2000, age=[5, 10, 20], tested=333, prevalence=[0.1, 0.2, 0.3])),
        {},
    ),
    "design": lambda: (fit_survey(simulate_survey(**TRUTH, clusters=20, cluster_cv=0.5)), {}),
    "uncertain test": lambda: (
        fit_survey(COUNTS, sensitivity=(90, 100), reversion=(0.01, 0.005), **BAYES),
        {},
    ),
    "second curve": lambda: (
        fit_survey(COUNTS, curves=["age", "piecewise"], breaks=[2005], **BAYES),
        {"curve": "piecewise"},
    ),
    "random walk": lambda: (fit_survey(COUNTS, curves=["random-walk"], draws=2000, **BAYES), {}),
    "own curve": lambda: (fit_survey(COUNTS, curves=[Farrington], **BAYES), {}),
    "age bands": lambda: (fit_survey(COUNTS, curves=["age-bands"], age_breaks=[9], **BAYES), {}),
    "outbreak": lambda: (fit_survey(CASES / "survey/one_outbreak.csv", curves=["outbreak"]), {}),
    "shared": lambda: (fit_survey(DISTRICTS, by="district", **BAYES), {"group": "shared"}),
    "pooled": lambda: (
        fit_survey(DISTRICTS, by="district", pool=True, draws=400, **BAYES),
        {"group": "pooled"},
    ),
    "deaths": lambda: (forecast_mortality(DEATHS, **FORECAST), {}),
    "epidemic deaths": lambda: (
        forecast_mortality(
            DEATHS.assign(deaths=DEATHS.deaths * 20 ** (DEATHS.year % 2)), **FORECAST
        ),
        {},
    ),
    "rates": lambda: (
        forecast_mortality(table(year=DEATHS.year, rate=DEATHS.deaths), **FORECAST),
        {},
    ),
    "deaths by age": lambda: (forecast_mortality(BY_AGE, country="JP", **FORECAST), {}),
    "suppressed deaths": lambda: (
        forecast_mortality(CASES / "mortality/wonder_suppressed.txt", **FORECAST | {"to": 2030}),
        {},
    ),
    "published risks": lambda: (fit_risks("example:made_up_risks", **BAYES), {}),
    "future reports": lambda: (estimate_hiv(HIV, methods=["tanaka-bayes"]), {"group": "aids"}),
    "back-calculation": lambda: (estimate_hiv(HIV, **BAYES), {}),
}
QUICK = "prevalence alone"


def our_log_density(model, values):
    """The priors by SciPy, and the likelihood that our own samplers are given."""
    total = 0.0
    for name, prior in model.priors.items():
        law = stats.halfnorm if isinstance(prior, HalfNormal) else stats.norm
        total += law(prior.mean, prior.sd).logpdf(values[name]).sum()
    if hasattr(model, "latent"):
        latent = model.latent
        steps = np.hstack([p.to_score(values[name]) for name, p in latent.term_priors.items()])
        given = latent.data | values | {"steps": steps[:, latent.informed]}
        return total + latent.as_model().log_likelihood(given, NUMPY).sum()
    if isinstance(model, back_calculation.BackCalculation):
        return total + back_calculation.log_likelihood(model.data | values, NUMPY).sum()
    return total + model.log_likelihood(values, NUMPY).sum()


@pytest.mark.filterwarnings("ignore:This is a weighted")
@pytest.mark.parametrize(
    "name", [name if name == QUICK else pytest.param(name, marks=pytest.mark.slow) for name in FITS]
)
def test_the_pymc_model_has_our_log_density_and_predicts(name):
    result, choice = FITS[name]()
    fit = choose(result._draws, choice.get("group"), choice.get("curve"), None)
    model, ours, rng = result.to_pymc(**choice), fit.model, np.random.default_rng(1)
    assert [variable.name for variable in model.free_RVs] == list(ours.priors)
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    log_density = plain.compile_logp(mode="FAST_COMPILE")
    constant = ours.distribution(fit.posterior.values, NUMPY).constant(ours.observed.values, NUMPY)
    constant = np.broadcast_to(constant, ours.observed.values.shape).sum()
    for _ in range(5):
        values = from_scores(ours.priors, rng.normal(0, 0.3, size_of(ours.priors)))
        point = {n: v[0] if model[n].ndim else v[0, 0] for n, v in values.items()}
        assert log_density(point) == approx(our_log_density(ours, values) + constant, rel=1e-6)
    prior = pm.sample_prior_predictive(200, model=model, random_seed=1)
    assert np.isfinite(prior.prior_predictive[ours.observed.name]).all()
    assert {str(group).strip("/") for group in _groups(result.posterior)} >= GROUPS
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def _groups(container):
    return container.groups if NEW_ARVIZ else container.groups()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("prevalence alone", ["s", "c", "risk"]),
        ("counts", ["s", "risk", "scatter"]),
        ("deaths", ["underlying_rate"]),
        ("suppressed deaths", ["underlying_rate"]),
    ],
)
def test_pymcs_own_sampler_finds_our_posterior(name, variables):
    result = FITS[name]()[0]
    with result.to_pymc() as model:
        pm.Deterministic("mine", 2 * model[variables[0]].sum())
        trace = pm.sample(
            2000, chains=2, cores=1, random_seed=1, target_accept=0.9, progressbar=False
        )
        again = pm.sample_posterior_predictive(trace, random_seed=1, progressbar=False)
    assert "mine" in trace.posterior
    for variable in variables:
        theirs, ours = (
            t["posterior"][variable].quantile([0.1, 0.5, 0.9], ("chain", "draw")).to_numpy()
            for t in (trace, result.posterior)
        )
        assert (np.abs(theirs - ours) < 0.15 * (ours[2] - ours[0])).all(), variable
    (observed,) = again.posterior_predictive.data_vars
    theirs, ours = (t["posterior_predictive"][observed] for t in (again, result.posterior))
    assert float(theirs.mean()) == approx(float(ours.mean()), rel=0.03)


def test_a_weighted_model_says_what_it_leaves_out():
    result = FITS["design"]()[0]
    with pytest.warns(UserWarning, match="leaves out its clusters and strata"):
        result.to_pymc()
    assert "widened" in result.posterior["posterior"].attrs["caveat"]


def test_choosing_among_fits(tmp_path):
    result = fit_survey(DISTRICTS, by="district", curves=["exponential", "constant"], **BAYES)
    with pytest.raises(InputError, match=r"group=.*'district=a'.*'shared'"):
        result.to_pymc()
    assert "s" in result.to_pymc(group="district=b").named_vars
    assert "hazard" in result.to_pymc(group="district=b", curve="constant").named_vars
    with pytest.raises(InputError, match="Did you mean 'constant'"):
        result.to_pymc(group="district=b", curve="konstant")
    with pytest.raises(InputError, match="No Bayesian method ran"):
        fit_survey(OKINAWA, methods=["styblo"]).to_pymc()
    with pytest.raises(InputError, match="run_analysis"):
        load_result(fit_survey(OKINAWA, **BAYES).save(tmp_path).parent).to_pymc()
    scores = result.posterior["log_likelihood"]
    assert set(scores.data_vars) == {"positive", "constant_positive", "shared_positive"}
    assert list(scores["group"][[0, -1]]) == ["district=a", "district=c"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["counts", "random walk", "deaths", "back-calculation"])
def test_arviz_runs_on_the_draws_and_on_their_file(name, tmp_path):
    result = FITS[name]()[0]
    result.save(tmp_path)
    files = files_of(replace(result, _row_draws={}), tmp_path)  # without the estimates' draws
    assert len(files["posterior.nc"]) < 2.5e6
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 1.5 * sum(
        map(len, files.values())
    )
    scores = []
    for data in (result.posterior, az.from_netcdf(tmp_path / "posterior.nc")):
        first = next(iter(data["posterior"].data_vars))
        assert az.summary(data, var_names=[first]).r_hat.astype(float).max() <= 1.01
        assert np.issubdtype(data["observed_data"]["year"].dtype, np.number)
        az.plot_trace(data, var_names=[first])
        (az.plot_ppc_dist if NEW_ARVIZ else az.plot_ppc)(data)
        matplotlib.pyplot.close("all")
        loo = az.loo(data)
        scores.append(loo.elpd if NEW_ARVIZ else loo.elpd_loo)
    assert scores[0] == approx(scores[1], abs=0.05)


def test_arviz_prefers_the_true_curve_by_the_margin_that_we_report():
    curves = ["exponential", "constant"]
    fits = {curve: fit_survey(COUNTS, curves=[curve], **BAYES).posterior for curve in curves}
    ranking = az.compare(fits)
    assert list(ranking.index) == curves
    ours = one(fit_survey(COUNTS, curves=curves, **BAYES), "loo_difference", curve="constant")
    assert 2 * abs(ranking.elpd_diff["constant"]) == approx(ours.estimate, rel=0.1)


@pytest.mark.slow
def test_the_stored_steps_rebuild_the_stored_curve():
    result = FITS["deaths"]()[0]
    draws = result.posterior["posterior"]
    few = (draws.to_dataset() if NEW_ARVIZ else draws).isel(draw=slice(5))
    name = "underlying_rate_by_year"
    rebuilt = pm.compute_deterministics(few, model=result.to_pymc(), progressbar=False)
    assert rebuilt[name].to_numpy() == approx(few[name].to_numpy(), rel=1e-6)
    forecast = rows(result, "underlying_rate").set_index("year").estimate
    stored = draws[name].median(("chain", "draw")).to_series()
    assert stored[forecast.index].tolist() == approx(forecast.tolist(), rel=1e-6)


@pytest.mark.slow
def test_the_ess_that_arviz_reports_is_the_one_that_repeated_runs_show():
    runs = [fit_survey(OKINAWA, seed=seed, draws=2000, **BAYES) for seed in range(150)]
    draws = np.array([run._draws[0].posterior.values["log_noise"][:, 0] for run in runs])
    shown = draws.var() / draws.mean(axis=1).var(ddof=1)
    reported = np.mean([az.ess(each.reshape(4, -1), method="mean") for each in draws[:20]])
    assert reported < 0.9 * 2000  # kept twice is not worth two
    assert reported == approx(shown, rel=0.3)  # the error of `shown` is 12%


@pytest.mark.parametrize("fault", ["none", "one chain apart", "one draw rules"])
def test_our_rhat_and_ess_are_arvizs_and_can_fail(fault):
    rng = np.random.default_rng(1)
    chains = np.repeat(rng.normal(size=(4, 500)), 2, axis=1)
    chains[0] += 0.8 * (fault == "one chain apart")
    if fault == "one draw rules":
        chains[0, :600] = 2.5
    rhat, ess = diagnose(chains.reshape(-1, 1))
    assert rhat == approx(float(az.rhat(chains)), abs=1e-6)
    assert ess == approx(float(az.ess(chains)), rel=0.03)
    assert (rhat > 1.05) == (fault != "none")


def test_the_convergence_check_quotes_arvizs_figures(okinawa):
    summary = az.ess(okinawa.posterior, var_names=["s", "level", "log_noise"])
    least = min(float(summary[name]) for name in summary.data_vars)
    quoted = checks(okinawa, "convergence")[0].message.split("ESS ")[1].split(", ")[0]
    assert float(quoted.replace(",", "")) == approx(least, rel=0.03)


@pytest.mark.parametrize("spread", [1.2, 1.6, 3.0])
def test_our_pareto_k_is_arvizs(spread):
    points = np.random.default_rng(1).normal(size=8000)
    log_weights = stats.norm(0, spread).logpdf(points) - stats.norm.logpdf(points)
    if NEW_ARVIZ:
        from arviz_stats.base import array_stats

        theirs = array_stats.psislw(-log_weights)[1]  # it takes log likelihoods
    else:
        theirs = az.psislw(log_weights)[1]
    assert importance._pareto_k(log_weights) == approx(float(theirs), abs=0.03)
