"""The back-calculation model: smooth curves of infection and testing behind every series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from estimation.hiv.model import epidemic, stages
from estimation.hiv.model.epidemic import STEPS_A_YEAR, Incubation
from estimation.hiv.model.reports import CD4, LAST_UNTREATED, Reports
from estimation.hiv.model.stages import FIRST_TEST, Stages
from estimation.inference.arrays import NUMPY, Array, Ops, Values
from estimation.inference.distributions import Distribution, NegativeBinomial
from estimation.inference.labelled import Axis, LabelledModel, Observed
from estimation.inference.priors import HalfNormal, Normal, Prior, PriorSetting, Steps, customise

FORECAST_YEARS = 5
SCALES: dict[str, Prior] = {
    "infection_roughness": HalfNormal(0.7, "the SD of a change in the growth of log infections"),
    "testing_roughness": HalfNormal(0.3, "the SD of a change in the growth of log testing"),
    "hiv_noise": HalfNormal(0.3, "the relative SD of HIV reports, beyond counting error"),
    "aids_noise": HalfNormal(0.3, "the relative SD of AIDS reports, beyond counting error"),
}
LEVELS: dict[str, Prior] = {
    "infection_level": Normal(0, 1.5, "the mean log of yearly infections over yearly reports"),
    "early_growth": Normal(0, 1, "the first rise in log infections from one knot to the next"),
    "testing_level": Normal(-2, 1, "the mean log of the yearly rate of testing"),
}
STAGE_SCALES: dict[str, Prior] = {
    "stage_roughness": HalfNormal(0.3, "the SD of a step in one stage's log testing alone"),
    "cd4_noise": HalfNormal(0.3, "the relative SD of a stage's share, beyond counting error"),
}
STAGE_LEVELS: dict[str, Prior] = {
    "stage_level": Normal(0, 0.7, "each stage's log rate of testing, less the shared one", size=4)
}
SHOCK = Normal(0, 0.5, "the change in the log rate of testing in a shock year")
ALL_PRIORS = SCALES | STAGE_SCALES | LEVELS | STAGE_LEVELS | {"testing_shock": SHOCK}
NOISE_OF = {"hiv": "hiv", "aids": "aids", "diagnoses": "hiv", "all_aids": "aids", "cd4": "cd4"}
_INFECTION_KNOTS, _TESTING_KNOTS, _STAGE_KNOTS = 3.0, 4.0, 10.0  # years apart
_INFECTION_MEMORY, _TESTING_MEMORY = 0.7, 0.5  # the share of growth kept from knot to knot
_MOST_TESTING = 4.0  # a year; it keeps running totals from overflowing
_FLOOR = 1e-6


def default_start(reports: Reports) -> int:
    return int(reports.years[0]) - (5 if reports.from_the_start else 15)


def _basis(times: np.ndarray, spacing: float, memory: float, reported: np.ndarray) -> np.ndarray:
    """Rows are a cubic spline's responses to each shock in its growth, centred on `reported`."""
    pieces = int(np.ceil(times[-1] / spacing))
    splines = BSpline.design_matrix(times, spacing * np.arange(-3, pieces + 4), 3).toarray()
    since = np.subtract.outer(np.arange(splines.shape[1]), np.arange(splines.shape[1] - 1))
    responses = splines @ ((1 - memory ** np.maximum(since, 0)) / (1 - memory))
    return (responses - responses[reported].mean(axis=0)).T


@dataclass(frozen=True)
class BackCalculation(LabelledModel):
    reports: Reports
    start: int
    progression: Incubation | Stages = field(default_factory=Incubation)
    prior_settings: Mapping[str, PriorSetting] = field(default_factory=dict)
    shocks: Sequence[int] = ()  # years with a rate of testing of their own

    @property
    def staged(self) -> bool:
        return isinstance(self.progression, Stages)

    @cached_property
    def years(self) -> np.ndarray:
        return np.arange(self.start, self.reports.years[-1] + FORECAST_YEARS + 1)

    @cached_property
    def fitted(self) -> dict[str, np.ndarray]:
        """The counts of each series in the likelihood, NaN in the years that it leaves out."""
        reports = self.reports
        series = {name: reports.get(name) for name in NOISE_OF} | {"cd4": reports.cd4}
        series["all_aids"] = np.where(reports.years <= LAST_UNTREATED, series["all_aids"], np.nan)
        for name in ("hiv", "diagnoses", "cd4") if self.staged else ():
            series[name] = np.where(reports.years >= FIRST_TEST, series[name], np.nan)
        return {name: counts for name, counts in series.items() if np.isfinite(counts).any()}

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        reports, years = self.reports, self.years
        times = (np.arange(len(years) * STEPS_A_YEAR) + 0.5) / STEPS_A_YEAR
        year = np.repeat(years, STEPS_A_YEAR)
        reported = np.isin(year, reports.years)
        first_test = reports.years[np.isfinite(np.fmax(reports.hiv, reports.get("diagnoses")))][0]
        # Where HIV reports come with the first year, testing is taken to be older than the file.
        tested = year >= (first_test if first_test > reports.years[0] else self.start)
        if self.staged:
            tested, first_test = tested & (year >= FIRST_TEST), max(first_test, FIRST_TEST)
        since_test = np.maximum(times - (first_test - self.start), 0)
        data = {
            **self.progression.kernels(len(years)),
            "infection_basis": _basis(times, _INFECTION_KNOTS, _INFECTION_MEMORY, reported),
            "testing_basis": _basis(since_test, _TESTING_KNOTS, _TESTING_MEMORY, reported & tested),
            "tested": 1.0 * tested,
            "typical": np.log(reports.total + 1).mean(keepdims=True),
        }
        if self.shocks:
            data["shock_years"] = 1.0 * np.equal.outer(self.shocks, year)
        if self.staged:
            data["stage_basis"] = _basis(since_test, _STAGE_KNOTS, 0, reported & tested)
        complete = np.nan_to_num(reports.get("complete"), nan=1)
        for name, counts in self.fitted.items():
            known = np.isfinite(np.atleast_2d(counts)[0])
            data[name] = (counts * complete)[..., known].ravel()
            data[f"{name}_years"] = np.equal.outer(years, reports.years[known]) * complete[known]
        if self.staged:
            data["cd4_total"] = data["cd4"].reshape(len(CD4), -1).sum(axis=0)
        return data

    @property
    def scale_count(self) -> int:
        return len(SCALES) + len(STAGE_SCALES) * self.staged

    @cached_property
    def priors(self) -> dict[str, Prior]:  # type: ignore[override]
        """The scales come first."""
        priors = SCALES | STAGE_SCALES | LEVELS | STAGE_LEVELS if self.staged else SCALES | LEVELS
        if self.shocks:
            priors["testing_shock"] = replace(SHOCK, size=len(self.shocks))
        priors |= {
            "infection_shocks": Steps(len(self.data["infection_basis"]) - 1, "infection_roughness"),
            "testing_shocks": Steps(len(self.data["testing_basis"]), "testing_roughness"),
        }
        if self.staged:
            priors["stage_steps"] = Steps(
                len(CD4) * len(self.data["stage_basis"]), "stage_roughness"
            )
        return customise(priors, self.prior_settings)

    def outcomes(self, values: Values) -> dict[str, np.ndarray]:
        """Every yearly quantity, of shape (draws, years)."""
        values = {**self.data, **values}
        found = expected(values, NUMPY)
        rates = [rate @ values["in_year"] / STEPS_A_YEAR for rate in curves(values, NUMPY)[1]]
        names = [f"testing_rate_{n}" for n in range(1, 5)] if self.staged else ["testing_rate"]
        found |= dict(zip(names, rates, strict=True))
        found["time_to_diagnosis"] = self.progression.mean_time_to_diagnosis(*rates)
        return found | {name: np.maximum(found[name], 0) + _FLOOR for name in ("hiv", "aids")}

    @property
    def observed(self) -> Observed:
        each = {name: counts for name, counts in self.fitted.items() if name != "cd4"}
        each |= dict(zip(CD4, self.fitted.get("cd4", ()), strict=False))
        years = [self.reports.years[np.isfinite(counts)] for counts in each.values()]
        series = np.repeat(list(each), [len(known) for known in years])
        counts = np.hstack([self.data[name] for name in self.fitted])
        return Observed("reports", counts, {"series": series, "year": np.hstack(years)})

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        each = by_series({**self.data, **values}, ops).values()
        log_mean = ops.concatenate([series.log_mean for series in each], axis=1)
        noise = ops.concatenate([series.noise + 0 * series.log_mean for series in each], axis=1)
        return NegativeBinomial(log_mean, noise)

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        found, reported = expected({**self.data, **values}, ops), self.reports.years - self.start
        return {name: found[name][:, reported] for name in ("undiagnosed", "new_infections")}

    def axes(self) -> dict[str, Axis]:
        return dict.fromkeys(("undiagnosed", "new_infections"), Axis("year", self.reports.years))


def curves(values: Values, ops: Ops) -> tuple[Array, list[Array]]:
    """The yearly rates at each step: of infection, and of testing in each stage or in all."""
    basis = values["infection_basis"]
    bends = values["infection_roughness"] * (values["infection_shocks"] @ basis[1:])
    level = values["typical"] + values["infection_level"]
    infections = ops.exp(level + values["early_growth"] * basis[0] + bends)
    bends = values["testing_roughness"] * (values["testing_shocks"] @ values["testing_basis"])
    logs = [values["testing_level"] + bends - np.log(_MOST_TESTING)]
    if "testing_shock" in values:
        logs[0] += values["testing_shock"] @ values["shock_years"]
    if "stage_level" in values:
        steps = values["stage_roughness"] * values["stage_steps"]
        logs = [
            logs[0]
            + values["stage_level"][:, stage : stage + 1]
            + steps[:, stage :: len(CD4)] @ values["stage_basis"]
            for stage in range(len(CD4))
        ]
    return infections, [_MOST_TESTING * ops.expit(each) * values["tested"] for each in logs]


def expected(values: Values, ops: Ops) -> dict[str, Array]:
    infections, testing = curves(values, ops)
    if "stage_level" in values:
        return stages.expected(infections, testing, values, ops)
    return epidemic.expected(infections, testing[0], values, ops)


def by_series(values: Values, ops: Ops) -> dict[str, NegativeBinomial]:
    """The distribution of each series' reports, in the years for which they are known.

    The CD4 counts say only how a year's diagnoses divide, so those that are missing do no harm.
    """
    found, means = expected(values, ops), {}
    found["diagnoses"] = found["hiv"] + found["aids"]
    for name in (name for name in NOISE_OF if name in values):
        years = values[f"{name}_years"]
        if name == "cd4":
            each = values["cd4_total"] / (found["hiv"] @ years + _FLOOR)
            means[name] = ops.concatenate([found[stage] @ years * each for stage in CD4], axis=1)
        else:
            means[name] = found[name] @ years
    return {
        name: NegativeBinomial(ops.log(abs(mean) + _FLOOR), values[f"{NOISE_OF[name]}_noise"])
        for name, mean in means.items()
    }


def log_likelihood(values: Values, ops: Ops) -> Array:
    return sum(
        reports.kernel(values[name], ops).sum(axis=1, keepdims=True)
        for name, reports in by_series(values, ops).items()
    )
