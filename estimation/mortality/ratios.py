"""Rate ratios between the values of some columns, allowing for age, year and overdispersion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.errors import InputError, NotApplicable, NotIdentified
from estimation.inference import sampling
from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.distributions import Distribution, NegativeBinomial
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import critical_value
from estimation.inference.labelled import Axis, LabelledModel, Observed
from estimation.inference.model import Model
from estimation.inference.priors import HalfNormal, Normal, Prior
from estimation.messages import Message, flag
from estimation.mortality.methods import BAYES, LOG_LINEAR
from estimation.mortality.model.series import Series
from estimation.mortality.options import MortalityOptions
from estimation.mortality.plan import Plan
from estimation.mortality.proposers import attempt_series
from estimation.mortality.reading import read_groups
from estimation.results.findings import Findings
from estimation.results.fits import Fitted, StoredFit
from estimation.tables.groups import Group
from estimation.tables.headers import find_column
from estimation.tables.numbers import is_number, parse_number
from estimation.tables.table import Table

QUANTITY = "adjusted_rate_ratio"
_LOG_RATIO = Normal(0, 2, "the log of a rate ratio")
_BASELINE = Normal(0, 4, "the effect of an age or a year on the log rate")
_RATIO_NOISE = HalfNormal(0.3, "the relative SD of a count's mean about the model of ratios")


class Level(NamedTuple):
    """The series of the people who have one value of each risk factor."""

    values: dict[str, str]
    series: Series


def read_levels(options: MortalityOptions, summed: Table) -> dict[Group, list[Level]]:
    """Read the table again with the risk factors as groups, and sort those under the user's."""
    headers = [find_column(name, list(summed.whole), summed.name) for name in options.adjust]
    for header in (header for header in headers if header in summed.by):
        raise InputError(
            f"Column {header!r} cannot both part the groups and be compared within them.",
            "Keep " + flag("--adjust", header) + " or " + flag("--by", header) + ".",
        )
    apart = replace(options, by=[*options.by, *headers], adjust=())
    scratch = Findings(options.level)
    levels: dict[Group, list[Level]] = {}
    for group, rates in read_groups(attempt_series(apart).table, apart, scratch).items():
        if rates.series.of_counts or not rates.series.counted:
            raise InputError(
                flag("--adjust") + " needs the counts and the population of each value.",
                "Give a " + flag("--population") + " that has the same columns.",
            )
        if group.total_over.isdisjoint(headers):
            values = {header: group.cells[header] for header in headers}
            for header in headers:
                group = group.without(header)
            levels.setdefault(group, []).append(Level(values, rates.series))
    for check in scratch.checks:
        summed.doubt(check.message.after(f"In the rate ratios, {check.group} is left out. "))
    return levels


def _cells(levels: Sequence[Level], years: np.ndarray) -> pd.DataFrame:
    """A row for each level, year and age. The names of the factors start with a space."""
    frames = []
    for values, series in levels:
        if series.hidden.any():
            raise NotApplicable("some counts are suppressed, and leaving them out would bias it")
        columns = {
            "year": np.repeat(series.years, len(series.bands)),
            "age": [band.label for band in series.bands] * len(series.years),
            "count": series.deaths.ravel().round(9),
            "people": series.people.ravel(),
        }
        frames.append(pd.DataFrame(columns | {f" {name}": value for name, value in values.items()}))
    cells = pd.concat(frames, ignore_index=True).dropna()
    cells = cells[cells.year.isin(years) & (cells.people > 0)]
    for key in ("year", "age"):  # one without any event says nothing of the ratios
        cells = cells[cells.groupby(key)["count"].transform("sum") > 0]
    return cells


def _label(findings: Findings, term: str) -> str:
    return ", ".join(filter(None, [findings.group, term]))


def _terms(findings: Findings, cells: pd.DataFrame) -> pd.DataFrame:
    """A column of 0 and 1 for each value but the lowest, which is its factor's reference."""
    terms = {}
    for column in (name for name in cells if name.startswith(" ")):
        factor = column[1:]
        values = sorted(cells[column].unique(), key=str.casefold)
        if all(map(is_number, values)):
            values.sort(key=parse_number)
        for value in values:
            has_it = cells[column] == value
            count = cells["count"][has_it].sum()
            if count == 0:
                raise NotIdentified(f"{factor} {value!r} has no events, so it has no finite ratio")
            entry = {"label": [_label(findings, f"{factor}={value}")], "factor": factor}
            entry |= {"level": value, "reference": value == values[0], "count": count}
            findings.table("rate_ratios", entry | {"people": cells.people[has_it].sum()})
            if value != values[0]:
                terms[f"{factor}={value}"] = has_it.astype(float)
    if not terms:
        raise NotApplicable("each column has only one value here")
    return pd.DataFrame(terms)


def add_ratios(findings: Findings, levels: Sequence[Level], years: np.ndarray, plan: Plan) -> None:
    try:
        cells = _cells(levels, years)
        terms = _terms(findings, cells)
        by_age = pd.get_dummies(cells.age, "age", "=", dtype=float)
        by_year = pd.get_dummies(cells.year, "year", "=", drop_first=True, dtype=float)
        model = RatioModel(cells, terms, np.hstack([by_age, by_year]), [*by_age, *by_year])
        coefficients = _add_by_likelihood(findings, model)
        if plan.wants(BAYES):
            _add_by_bayes(findings, model, coefficients, plan)
    except (NotApplicable, NotIdentified) as error:
        message = Message(
            "The rate ratios could not be estimated: " + error.reason + ".",
            "Merge small values with " + flag("--recode") + ", or name fewer columns.",
        )
        findings.check("risk_factors", "warn", message)
        return
    findings.assume(
        "Each value multiplies the rate by one ratio, at all ages and in all years. Every age and "
        "every year has an effect of its own. The likelihood is quasi-Poisson, and bayes takes the "
        "counts as negative binomial. The trend and the forecast are of all values together."
    )


@dataclass(frozen=True)
class RatioModel(LabelledModel):
    """`terms` and `baseline` have a row for each of the `cells`."""

    cells: pd.DataFrame
    terms: pd.DataFrame
    baseline: np.ndarray
    baseline_names: Sequence[str]

    @cached_property
    def priors(self) -> dict[str, Prior]:  # type: ignore[override]
        return {
            "log_ratio": replace(_LOG_RATIO, size=self.terms.shape[1]),
            "baseline": replace(_BASELINE, size=self.baseline.shape[1]),
            "ratio_noise": _RATIO_NOISE,
        }

    @cached_property
    def offset(self) -> np.ndarray:
        """The log of each cell's count, if all had the same rate."""
        people = self.cells.people.to_numpy()
        return np.log(people * self.cells["count"].sum() / people.sum())

    @cached_property
    def observed(self) -> Observed:
        keys = {"year": self.cells.year.to_numpy(), "age": self.cells.age.to_numpy(str)}
        return Observed("count", self.cells["count"].to_numpy(), keys)

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        effects = (
            values["log_ratio"] @ self.terms.to_numpy().T + values["baseline"] @ self.baseline.T
        )
        return NegativeBinomial(self.offset + effects, values["ratio_noise"])

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        return {"rate_ratio": ops.exp(values["log_ratio"])}

    def axes(self) -> dict[str, Axis]:
        by_term = Axis("term", list(self.terms))
        return {"log_ratio": by_term, "rate_ratio": by_term}


def _add_by_likelihood(findings: Findings, model: RatioModel) -> np.ndarray:
    """A quasi-Poisson regression. Returns its coefficients, with those of the terms first."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    columns = np.hstack([model.terms, model.baseline])
    if np.linalg.matrix_rank(columns) < columns.shape[1]:
        raise NotIdentified("one column is settled by the others, or by the age or the year")
    if len(columns) <= columns.shape[1]:
        raise NotApplicable("no row is spare to show the overdispersion")
    regression = GLM(model.observed.values, columns, Poisson(), offset=model.offset)
    regression.data.xnames = [*model.terms, *model.baseline_names]
    fit = regression.fit()
    dispersion = max(fit.pearson_chi2 / fit.df_resid, 1)
    fit = regression.fit(fit.params, scale=float(dispersion), use_t=True)
    part = _label(findings, "adjusted")
    findings.offer(Fitted(LOG_LINEAR.name, part=part, statsmodels=fit))
    margins = critical_value(findings.level, fit.df_resid) * fit.bse
    for term, log_ratio, margin in zip(model.terms, fit.params, margins, strict=False):
        limits = np.exp(log_ratio + np.array([0, -margin, margin]))
        findings.for_group(_label(findings, term)).add(QUANTITY, LOG_LINEAR.name, *limits)
    findings.assume(f"The rate ratios' dispersion is {dispersion:.2f} times Poisson's.")
    return fit.params


def _add_by_bayes(
    findings: Findings, model: RatioModel, coefficients: np.ndarray, plan: Plan
) -> None:
    log_ratios, baseline = np.split(coefficients[None], [model.terms.shape[1]], axis=1)
    start = {"log_ratio": log_ratios, "baseline": baseline, "ratio_noise": np.array([[0.05]])}
    target = Model(model.priors, model.log_likelihood, start, cost=len(model.cells))
    posterior = sampling.sample(target, plan.settings, plan.settings.rng(findings.group, "ratios"))
    with findings.about("The rate ratios", "adjusted"):
        findings.keep(
            StoredFit(model, posterior, part=_label(findings, "adjusted"), prefix="adjusted_")
        )
    for term, draws in zip(model.terms, np.exp(posterior.values["log_ratio"]).T, strict=True):
        findings.for_group(_label(findings, term)).report(QUANTITY, "bayes", Estimate(None, draws))
