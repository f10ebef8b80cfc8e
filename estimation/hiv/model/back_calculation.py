"""The back-calculation model: smooth curves of infection and testing behind both series."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from estimation.hiv.model.epidemic import STEPS_A_YEAR, Incubation, expected
from estimation.hiv.reading import Reports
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
_INFECTION_KNOTS, _TESTING_KNOTS = 3.0, 4.0  # years apart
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
    incubation: Incubation = field(default_factory=Incubation)
    prior_settings: Mapping[str, PriorSetting] = field(default_factory=dict)

    @cached_property
    def years(self) -> np.ndarray:
        return np.arange(self.start, self.reports.years[-1] + FORECAST_YEARS + 1)

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        reports, years = self.reports, self.years
        times = (np.arange(len(years) * STEPS_A_YEAR) + 0.5) / STEPS_A_YEAR
        year = np.repeat(years, STEPS_A_YEAR)
        reported = np.isin(year, reports.years)
        first_test = reports.years[np.isfinite(reports.hiv)][0]
        # Where HIV reports come with the first year, testing is taken to be older than the file.
        tested = year >= (first_test if first_test > reports.years[0] else self.start)
        since_test = np.maximum(times - (first_test - self.start), 0)
        total = np.nan_to_num(reports.hiv) + np.nan_to_num(reports.aids)
        data = {
            **self.incubation.kernels(len(years)),
            "infection_basis": _basis(times, _INFECTION_KNOTS, _INFECTION_MEMORY, reported),
            "testing_basis": _basis(since_test, _TESTING_KNOTS, _TESTING_MEMORY, reported & tested),
            "tested": 1.0 * tested,
            "typical": np.log(total + 1).mean(keepdims=True),
        }
        for name, counts in reports.series.items():
            known = np.isfinite(counts)
            data[name], data[f"{name}_years"] = (
                counts[known],
                1.0 * (years[:, None] == reports.years[known]),
            )
        return data

    @cached_property
    def priors(self) -> dict[str, Prior]:  # type: ignore[override]
        """The scales come first."""
        shocks = {
            "infection_shocks": Steps(len(self.data["infection_basis"]) - 1, "infection_roughness"),
            "testing_shocks": Steps(len(self.data["testing_basis"]), "testing_roughness"),
        }
        return customise(SCALES | LEVELS | shocks, self.prior_settings)

    def outcomes(self, values: Values) -> dict[str, np.ndarray]:
        """Every yearly quantity, of shape (draws, years)."""
        values = {**self.data, **values}
        infections, testing = curves(values, NUMPY)
        found = expected(infections, testing, values, NUMPY)
        found["testing_rate"] = testing @ values["in_year"] / STEPS_A_YEAR
        return found | {name: np.maximum(found[name], 0) + _FLOOR for name in ("hiv", "aids")}

    @property
    def observed(self) -> Observed:
        years = [self.reports.years[np.isfinite(counts)] for counts in self.reports.series.values()]
        series = np.repeat(list(self.reports.series), [len(known) for known in years])
        counts = np.hstack([self.data[name] for name in self.reports.series])
        return Observed("reports", counts, {"series": series, "year": np.hstack(years)})

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        each = by_series({**self.data, **values}, ops).values()
        log_mean = ops.concatenate([series.log_mean for series in each], axis=1)
        noise = ops.concatenate([series.noise + 0 * series.log_mean for series in each], axis=1)
        return NegativeBinomial(log_mean, noise)

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        values = {**self.data, **values}
        found, reported = (
            expected(*curves(values, ops), values, ops),
            self.reports.years - self.start,
        )
        return {name: found[name][:, reported] for name in ("undiagnosed", "new_infections")}

    def axes(self) -> dict[str, Axis]:
        return dict.fromkeys(("undiagnosed", "new_infections"), Axis("year", self.reports.years))


def curves(values: Values, ops: Ops) -> tuple[Array, Array]:
    """The yearly rates of infection and of testing, at each step."""
    basis = values["infection_basis"]
    bends = values["infection_roughness"] * (values["infection_shocks"] @ basis[1:])
    level = values["typical"] + values["infection_level"]
    infections = ops.exp(level + values["early_growth"] * basis[0] + bends)
    bends = values["testing_roughness"] * (values["testing_shocks"] @ values["testing_basis"])
    testing = _MOST_TESTING * ops.expit(values["testing_level"] + bends - np.log(_MOST_TESTING))
    return infections, testing * values["tested"]


def by_series(values: Values, ops: Ops) -> dict[str, NegativeBinomial]:
    """The distribution of each series' reports, in the years for which they are known."""
    found = expected(*curves(values, ops), values, ops)
    return {
        name: NegativeBinomial(
            ops.log(abs(found[name] @ values[f"{name}_years"]) + _FLOOR), values[f"{name}_noise"]
        )
        for name in ("hiv", "aids")
    }


def log_likelihood(values: Values, ops: Ops) -> Array:
    return sum(
        reports.kernel(values[name], ops).sum(axis=1, keepdims=True)
        for name, reports in by_series(values, ops).items()
    )
