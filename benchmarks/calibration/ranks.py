"""Simulation-based calibration (Talts et al. 2018): a truth drawn from the prior has a uniform
rank among the posterior's draws. It tests the samplers, so here the models simulate themselves."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.calibration.records import Cell, Record
from estimation.hiv import back_calculation, future_reports, penalised
from estimation.hiv.model import BackCalculation, log_means
from estimation.hiv.reports import Reports
from estimation.infection.fitting import bayes
from estimation.infection.fitting.likelihood import maximise
from estimation.infection.plan import Plan
from estimation.infection.survey import Survey
from estimation.inference import laplace, latent, likelihoods, trends
from estimation.inference.arrays import NUMPY
from estimation.inference.model import Settings
from estimation.inference.priors import Priors, customise, from_scores, size_of
from estimation.mortality import bayes as mortality
from estimation.mortality.series import Series
from estimation.tables.ages import Band


def _draw(priors: Priors, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return from_scores(priors, rng.standard_normal(size_of(priors)))


def _ranks(
    truth: dict[str, np.ndarray], draws: dict[str, np.ndarray], names: list[str]
) -> list[Record]:
    return [
        {"quantity": name, "rank": float((draws[name] < truth[name])[:, 0].mean())}
        for name in names
    ]


def survey(
    seed: int, counted: bool = True, curve: str = "exponential", groups: int = 1
) -> list[Record]:
    # Narrower than the defaults, most of whose draws infect nobody or everybody.
    settings = {"s": (-0.05, 0.04), "level": (-4.5, 0.5), "log_noise": (-4.5, 0.5)}
    settings |= {"jump": (0, 0.5), "roughness": 0.02, "spread": 0.5}
    ages = np.arange(4.0, 28, 2 if groups == 1 else 6)
    rng, lower = np.random.default_rng(seed), np.tile(ages, groups)
    bands = np.array([Band(age, age + 2) for age in lower])
    group = np.repeat(np.arange(groups).astype(str) if groups > 1 else [""], len(ages))
    tested = np.full(len(lower), 500.0) if counted else None
    blank = Survey(lower, lower + 2, 0 * lower + 1970, bands, group, 0 * lower, tested, tested)
    model = Plan(breaks=(1955,)).model(blank, curve)
    model = replace(model, levels="pooled" if groups > 1 else None)
    truth = _draw(bayes.priors_of(model, settings), rng)
    found = replace(
        blank, prevalence=bayes.replicate(blank, model.prevalence(truth), truth, rng)[0]
    )
    fit = bayes.fit(
        maximise(replace(model, survey=found)), settings, Settings(seed=seed, draws=1000)
    )
    return _ranks(truth, fit.draws, list(truth))


def trend(kind: str, seed: int) -> list[Record]:
    rng, times = np.random.default_rng(seed), np.arange(-14.0, 1)
    priors = future_reports.PRIORS if kind == "reports" else mortality.PRIORS
    terms = trends.wandering_line(times, mortality.SLOPE_SD)
    terms[0] = replace(terms[0], scale=0.5)
    if kind == "ages":
        bands = [Band(age, age + 5) for age in range(50, 70, 5)]
        series = Series(times, bands, *[np.empty(0)] * 3, counted=True)
        terms = [replace(term, factor=np.repeat(term.factor, 4, axis=0)) for term in terms]
        ages = mortality.age_terms(series, times)
        terms += [replace(ages[0], scale=0.1), *ages[1:]]
        priors = priors | mortality.AGE_PRIORS
    cells = np.arange(len(terms[0].factor))
    model = latent.LatentModel(priors, terms, cells, likelihoods.of_counts, {}, cells)
    truth = _draw(priors, rng)
    logs = (
        rng.standard_normal(model.factor.shape[1])
        * model.scales(truth, model.scaling)
        @ model.factor.T
    )
    offset = np.full(len(cells), 5.0 if kind == "ages" else 3.5)
    if kind == "rates":
        seen = rng.normal(logs + offset, likelihoods.noise_variance(truth["noise"]) ** 0.5)[0]
        model = replace(model, likelihood=likelihoods.of_logs, guess=seen - offset)
    else:
        seen = likelihoods.draw_counts(logs + offset, truth["noise"], rng)[0]
        model = replace(model, guess=np.log(seen + 0.5) - offset)
    model = replace(model, data={"observed": seen, "offset": offset})
    posterior = laplace.sample(model, Settings(draws=1000), rng)
    truth["latest log mean"] = logs[:, -1:]
    draws = posterior.values | {
        "latest log mean": model.coefficients(posterior, rng) @ model.factor[-1:].T
    }
    return _ranks(truth, draws, list(truth))


def hiv(seed: int) -> list[Record]:
    rng, counts = np.random.default_rng(seed), np.full(20, 150.0)
    settings = {"infection_roughness": 0.2, "infection_level": (0, 0.5), "early_growth": (0.3, 0.3)}
    settings |= {"testing_level": (-2, 0.5), "testing_roughness": 0.2}
    model = BackCalculation(
        Reports(np.arange(2000, 2020), counts, counts), 1995, prior_settings=settings
    )
    truth = _draw(customise(model.priors, settings), rng)
    for name, logs in log_means(model.data | truth, NUMPY).items():
        model.data[name] = likelihoods.draw_counts(logs, truth[f"{name}_noise"], rng)[0]
    with np.errstate(all="ignore"):
        posterior = back_calculation.sample(model, penalised.fit(model), Settings(draws=1000), rng)
    truth["undiagnosed"], draws = (
        model.outcomes(v)["undiagnosed"][:, [-6]] for v in (truth, posterior.values)
    )
    names = [name for name in truth if "shocks" not in name]
    return _ranks(truth, posterior.values | {"undiagnosed": draws}, names)


CELLS = [
    Cell("survey, counts", "ranks", 1000, survey),
    Cell("survey, prevalence alone", "ranks", 1000, partial(survey, counted=False)),
    Cell("survey, piecewise", "ranks", 200, partial(survey, curve="piecewise")),
    Cell("survey, random walk", "ranks", 100, partial(survey, curve="random-walk")),
    Cell("survey, 10 pooled groups", "ranks", 60, partial(survey, groups=10)),
    Cell("mortality, rates", "ranks", 1000, partial(trend, "rates")),
    Cell("mortality, counts", "ranks", 300, partial(trend, "counts")),
    Cell("mortality, by age", "ranks", 60, partial(trend, "ages")),
    Cell("HIV, future reports", "ranks", 1000, partial(trend, "reports")),
    Cell("HIV, back-calculation", "ranks", 400, hiv),
]
