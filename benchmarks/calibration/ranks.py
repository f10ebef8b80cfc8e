"""Simulation-based calibration (Talts et al. 2018): a truth drawn from the prior has a uniform
rank among the posterior's draws. It tests the samplers, so here the models simulate themselves."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.calibration.records import Cell, Record
from estimation.hiv.fitting import back_calculation, penalised
from estimation.hiv.model import future_reports
from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.reading import Reports
from estimation.inference import laplace, latent, trends
from estimation.inference.arrays import NUMPY
from estimation.inference.model import Settings
from estimation.inference.priors import Priors, customise, from_scores, size_of
from estimation.mortality.model import wandering as mortality
from estimation.mortality.model.series import Series
from estimation.survey.fitting import bayes
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.bayesian import BayesianSurvey, priors_of
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.options import SurveyOptions
from estimation.survey.plan import CURVES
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
    shape = CURVES[curve](SurveyOptions("", breaks=(1955,)))
    model = SurveyModel.of(blank, shape, levels="pooled" if groups > 1 else None)
    priors = priors_of(model, settings)
    truth = _draw(priors, rng)
    found = BayesianSurvey(model, priors).replicate(model.prevalence(truth), truth, rng)[0]
    model = replace(model, survey=replace(blank, prevalence=found))
    fit = bayes.fit(maximise(model), BayesianSurvey(model, priors), Settings(seed=seed, draws=1000))
    return _ranks(truth, fit.parameters.draws, list(truth))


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
    offset = np.full(len(cells), 5.0 if kind == "ages" else 3.5)
    model = latent.LatentModel(priors, terms, cells, np.empty(0), offset, np.empty(0))
    if kind == "rates":
        model = replace(model, observe=latent.normal_logs)
    truth = _draw({**priors, **model.term_priors}, rng)
    seen = model.distribution(truth).draw(rng)[0]
    logs = seen if kind == "rates" else np.log(seen + 0.5)
    model = replace(model, observed=seen, guess=logs - offset)
    draws = model.by_term(laplace.sample(model, Settings(draws=1000), rng), rng)
    for values in (truth, draws):
        values["latest log mean"] = model.predictor(values, cells[-1:])
    return _ranks(truth, draws, [*priors, "latest log mean"])


def hiv(seed: int) -> list[Record]:
    rng, counts = np.random.default_rng(seed), np.full(20, 150.0)
    settings = {"infection_roughness": 0.2, "infection_level": (0, 0.5), "early_growth": (0.3, 0.3)}
    settings |= {"testing_level": (-2, 0.5), "testing_roughness": 0.2}
    model = BackCalculation(
        Reports(np.arange(2000, 2020), counts, counts), 1995, prior_settings=settings
    )
    truth = _draw(customise(model.priors, settings), rng)
    model.data["counts"] = model.distribution(truth, NUMPY).draw(rng)[0]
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
    Cell("survey, random walk", "ranks", 200, partial(survey, curve="random-walk")),
    Cell("survey, 10 pooled groups", "ranks", 200, partial(survey, groups=10)),
    Cell("mortality, rates", "ranks", 1000, partial(trend, "rates")),
    Cell("mortality, counts", "ranks", 300, partial(trend, "counts")),
    Cell("mortality, by age", "ranks", 60, partial(trend, "ages")),
    Cell("HIV, future reports", "ranks", 1000, partial(trend, "reports")),
    Cell("HIV, back-calculation", "ranks", 200, hiv),
]
