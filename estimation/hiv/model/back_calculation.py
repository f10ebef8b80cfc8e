"""The back-calculation model: smooth curves of infection and testing behind every series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from estimation.hiv.model import early_years, epidemic, stages
from estimation.hiv.model.epidemic import STEPS_A_YEAR, Incubation
from estimation.hiv.model.reports import CD4, HIDDEN, LAST_UNTREATED, Reports
from estimation.hiv.model.stages import FIRST_TEST, Stages
from estimation.inference.arrays import NUMPY, Array, Ops, Values
from estimation.inference.distributions import CensoredCounts, Distribution, NegativeBinomial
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
# AIDS has none. Its counts pin the first infections, and a fit that may ignore them has two peaks.
EARLY_SCALES: dict[str, Prior] = {
    "early_hiv_noise": HalfNormal(0.7, "the further relative SD of the early HIV reports"),
    "early_cd4_noise": HalfNormal(0.7, "the further relative SD of a stage's early share"),
}
SHOCK = Normal(0, 0.5, "the change in the log rate of testing in a shock year")
ALL_PRIORS = SCALES | STAGE_SCALES | EARLY_SCALES | LEVELS | STAGE_LEVELS | {"testing_shock": SHOCK}
NOISES = ("hiv_noise", "aids_noise", "cd4_noise", *EARLY_SCALES)
# Each series that can be fitted, and the kind of noise that it has.
NOISE_OF = {"hiv": "hiv", "aids": "aids", "diagnoses": "hiv", "all_aids": "aids", "cd4": "cd4"}
# The rest are our judgement.
_LEAD_OF_EARLY_FILE = 5  # years of infections before a file that starts with the epidemic
_LEAD_OF_LATE_FILE = 15
MOST_TESTING = 4.0  # a year; it keeps running totals from overflowing
_TIMES_AIDS = 5  # infections for each case of AIDS in a growing epidemic; it centres a prior
_FLOOR = 1e-6  # keeps an expected count above zero


@dataclass(frozen=True)
class _Spline:
    """A cubic spline whose growth takes a random step at each knot."""

    spacing: float  # years between knots
    memory: float  # the share of growth that is kept from knot to knot

    def basis(self, times: np.ndarray, reported: np.ndarray) -> np.ndarray:
        """Its response to each step, of shape (steps, times), with a mean of 0 where `reported`."""
        pieces = int(np.ceil(times[-1] / self.spacing))
        knots = self.spacing * np.arange(-3, pieces + 4)
        splines = BSpline.design_matrix(times, knots, 3).toarray()
        count = splines.shape[1]
        knots_since_step = np.maximum(np.subtract.outer(np.arange(count), np.arange(count - 1)), 0)
        responses = splines @ ((1 - self.memory**knots_since_step) / (1 - self.memory))
        return (responses - responses[reported].mean(axis=0)).T


_INFECTION_SPLINE = _Spline(spacing=3.0, memory=0.7)
_TESTING_SPLINE = _Spline(spacing=4.0, memory=0.5)
_STAGE_SPLINE = _Spline(spacing=4.0, memory=0)
_SMOOTH_STAGE_SPLINE = _Spline(spacing=10.0, memory=0)


def default_start(reports: Reports) -> int:
    """The first year of infections."""
    lead = _LEAD_OF_EARLY_FILE if reports.from_the_start else _LEAD_OF_LATE_FILE
    return int(reports.years[0]) - lead


class Ranges(NamedTuple):
    """The least and the most that each count can be. They are equal for a count that is known."""

    least: np.ndarray
    most: np.ndarray


@dataclass(frozen=True)
class BackCalculation(LabelledModel):
    """One group's epidemic, from the year `start` to a few years after its reports."""

    reports: Reports
    start: int
    progression: Incubation | Stages = field(default_factory=Incubation)
    prior_settings: Mapping[str, PriorSetting] = field(default_factory=dict)
    shocks: Sequence[int] = ()  # years with a rate of testing of their own
    smooth_history: bool = False  # no year is early, and each stage's testing turns slowly

    @property
    def staged(self) -> bool:
        return isinstance(self.progression, Stages)

    @cached_property
    def years(self) -> np.ndarray:
        return np.arange(self.start, self.reports.years[-1] + FORECAST_YEARS + 1)

    @property
    def reported(self) -> np.ndarray:
        """The positions among `years` of those that have reports."""
        return self.reports.years - self.start

    @cached_property
    def fitted(self) -> dict[str, np.ndarray]:
        """The counts of each series in the likelihood, NaN in the years that it leaves out."""
        reports = self.reports
        series = {name: reports.get(name) for name in NOISE_OF}
        series["cd4"] = reports.cd4
        series["all_aids"] = np.where(reports.years <= LAST_UNTREATED, series["all_aids"], np.nan)
        if self.staged:
            for name in ("hiv", "diagnoses", "cd4"):
                series[name] = np.where(reports.years >= FIRST_TEST, series[name], np.nan)
        return {name: counts for name, counts in series.items() if np.isfinite(counts).any()}

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        """All the fixed arrays that `log_likelihood` takes beside the parameters."""
        return self.progression.kernels(len(self.years)) | self._curve_data() | self._count_data()

    @cached_property
    def _by_column(self) -> dict[str, np.ndarray]:
        """As `fitted`, with each CD4 band by itself. The bands come last."""
        by_name = {name: counts for name, counts in self.fitted.items() if name != "cd4"}
        if "cd4" in self.fitted:
            by_name.update(zip(self.reports.bands, self.fitted["cd4"], strict=True))
        return by_name

    @cached_property
    def _tops(self) -> list[np.ndarray]:
        """For each column's known counts, the top of a suppressed one's range, and otherwise -1."""
        return [
            np.nan_to_num(self.reports.get(HIDDEN + name), nan=-1)[np.isfinite(counts)]
            for name, counts in self._by_column.items()
        ]

    def ranges(self, simulated: np.ndarray | None = None) -> "Ranges | None":
        """What is known of each count, if any is suppressed. Simulated ones are hidden likewise."""
        tops = np.hstack(self._tops)
        if (tops < 0).all():
            return None
        counts = self.data["counts"]
        if simulated is not None:
            counts = simulated
            tops = np.hstack([np.full(len(each), each.max()) for each in self._tops])
            tops = np.where(counts <= tops, tops, -1)
        return Ranges(np.where(tops < 0, counts, 0), np.where(tops < 0, counts, tops))

    def _curve_data(self) -> dict[str, np.ndarray]:
        """What `curves` needs. Each array's last axis runs over the half-year steps."""
        reports = self.reports
        times = (np.arange(len(self.years) * STEPS_A_YEAR) + 0.5) / STEPS_A_YEAR
        year = np.repeat(self.years, STEPS_A_YEAR)
        reported = np.isin(year, reports.years)

        has_tests = np.isfinite(reports.hiv) | np.isfinite(reports.get("diagnoses"))
        first_test = reports.years[has_tests.argmax()]
        # Where HIV reports come with the first year, testing is taken to be older than the file.
        tested = year >= (self.start if has_tests[0] else first_test)
        if self.staged:
            tested &= year >= FIRST_TEST
            first_test = max(first_test, FIRST_TEST)
        since_test = np.maximum(times - (first_test - self.start), 0)

        total = _TIMES_AIDS * np.nan_to_num(reports.get("all_aids"))
        total = total if reports.of_aids_alone else reports.total
        data = {
            "infection_basis": _INFECTION_SPLINE.basis(times, reported),
            "testing_basis": _TESTING_SPLINE.basis(since_test, reported & tested),
            # With AIDS alone nobody is tested, so the undiagnosed are all who have no AIDS yet.
            "tested": tested * float(has_tests.any()),
            "typical": np.log(total + 1).mean(keepdims=True),
        }
        if self.shocks:
            data["shock_years"] = np.equal.outer(self.shocks, year).astype(float)
        if self.staged:
            spline = _SMOOTH_STAGE_SPLINE if self.smooth_history else _STAGE_SPLINE
            data["stage_basis"] = spline.basis(since_test, reported & tested)
        return data

    def _count_data(self) -> dict[str, np.ndarray]:
        """The known `counts`, one series after another, and what `count_distribution` needs.

        For each series, a matrix picks its years from all `years`. For each kind of noise, a vector
        marks the counts that have it. A year that is not complete is fitted as it was reported,
        against that share of its mean.
        """
        complete = np.nan_to_num(self.reports.get("complete"), nan=1)
        data = {}
        counts = []
        kinds = []
        early = []
        for name, series in self.fitted.items():
            rows = np.atleast_2d(series)  # CD4 has one for each band
            known = np.isfinite(rows[0])
            is_year = np.equal.outer(self.years, self.reports.years[known])
            for column in self.reports.bands if name == "cd4" else [name]:
                data[f"{column}_years"] = is_year * complete[known]
            reported = (rows * complete)[:, known]
            if name == "cd4":
                data["cd4_total"] = reported.sum(axis=0)
            counts.append(reported.ravel())
            kinds += [NOISE_OF[name]] * reported.size
            early.append(np.tile(self.is_early(name)[known], len(rows)))
        data["counts"] = np.hstack(counts)
        for kind in dict.fromkeys(kinds):
            is_kind = np.array(kinds) == kind
            data[f"has_{kind}_noise"] = is_kind.astype(float)
            is_early = is_kind & np.hstack(early)
            if is_early.any():
                data[f"has_early_{kind}_noise"] = is_early.astype(float)
        return data

    def is_early(self, series: str) -> np.ndarray:
        """For each year of the reports, whether this series has the early years' noise."""
        if self.smooth_history or f"early_{NOISE_OF[series]}_noise" not in EARLY_SCALES:
            return np.zeros(len(self.reports.years), bool)
        return early_years.is_early(self.reports, series)

    @property
    def _scales(self) -> dict[str, Prior]:
        scales = dict(SCALES)
        if self.staged:
            scales |= STAGE_SCALES
        if "has_cd4_noise" not in self.data:
            scales.pop("cd4_noise", None)
        for name, prior in EARLY_SCALES.items():
            if f"has_{name}" in self.data:
                scales[name] = prior
        return scales

    @property
    def scale_names(self) -> list[str]:
        return list(self._scales)

    @property
    def scale_count(self) -> int:
        return len(self._scales)

    @cached_property
    def priors(self) -> dict[str, Prior]:  # type: ignore[override]
        """The scales come first."""
        priors = self._scales | LEVELS
        if self.staged:
            priors |= STAGE_LEVELS
        if self.shocks:
            priors["testing_shock"] = replace(SHOCK, size=len(self.shocks))
        infection_steps = len(self.data["infection_basis"]) - 1  # the first is early_growth
        priors["infection_shocks"] = Steps(infection_steps, "infection_roughness")
        priors["testing_shocks"] = Steps(len(self.data["testing_basis"]), "testing_roughness")
        if self.staged:
            stage_steps = len(CD4) * len(self.data["stage_basis"])
            priors["stage_steps"] = Steps(stage_steps, "stage_roughness")
        return customise(priors, self.prior_settings)

    def outcomes(self, values: Values) -> dict[str, np.ndarray]:
        """Every yearly quantity, of shape (draws, years), from draws of the parameters."""
        values = {**self.data, **values}
        quantities = expected(values, NUMPY)
        _, testing = curves(values, NUMPY)
        yearly_testing = [rate @ values["in_year"] / STEPS_A_YEAR for rate in testing]
        if self.staged:
            for stage, rate in enumerate(yearly_testing, 1):
                quantities[f"testing_rate_{stage}"] = rate
        else:
            quantities["testing_rate"] = yearly_testing[0]
        quantities["time_to_diagnosis"] = self.progression.mean_time_to_diagnosis(*yearly_testing)
        for name in ("hiv", "aids"):
            quantities[name] = np.maximum(quantities[name], 0) + _FLOOR
        with_late = np.ones(len(self.years))
        with_late[self.reported] = self.reports.counts_late_diagnoses | np.isnan(self.reports.hiv)
        quantities["diagnoses"] = quantities["hiv"] + with_late * quantities["aids"]
        return quantities

    def yearly_noise(self, series: str, values: Values) -> np.ndarray:
        """The relative SD of a series' reports beyond counting error, of shape (draws, years)."""
        kind = NOISE_OF[series]
        early = np.isin(self.years, self.reports.years[self.is_early(series)])
        return np.hypot(values[f"{kind}_noise"], early * values.get(f"early_{kind}_noise", 0))

    @property
    def observed(self) -> Observed:
        by_name = self._by_column
        years = [self.reports.years[np.isfinite(counts)] for counts in by_name.values()]
        series = np.repeat(list(by_name), [len(known) for known in years])
        keys = {"series": series, "year": np.hstack(years)}
        ranges = self.ranges()
        return Observed("reports", self.data["counts"] if ranges is None else ranges.most, keys)

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        """Of all the counts, in the order of `observed`."""
        return count_distribution({**self.data, **values}, ops, self.ranges())

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        counts = expected({**self.data, **values}, ops)
        return {name: counts[name][:, self.reported] for name in ("undiagnosed", "new_infections")}

    def axes(self) -> dict[str, Axis]:
        return dict.fromkeys(("undiagnosed", "new_infections"), Axis("year", self.reports.years))


def curves(values: Values, ops: Ops) -> tuple[Array, list[Array]]:
    """The yearly rates of infection, and of testing in each stage or in all: (draws, steps).

    `values` are the parameters and the model's `data`. Infections are a spline on the log scale.
    Testing is one on the logit of its share of `MOST_TESTING`, which for low rates is the log.
    """
    basis = values["infection_basis"]
    level = values["typical"] + values["infection_level"]
    infection_bends = values["infection_roughness"] * (values["infection_shocks"] @ basis[1:])
    infections = ops.exp(level + values["early_growth"] * basis[0] + infection_bends)

    testing_walk = values["testing_shocks"] @ values["testing_basis"]
    testing_bends = values["testing_roughness"] * testing_walk
    shared_logit = values["testing_level"] + testing_bends - np.log(MOST_TESTING)
    if "testing_shock" in values:
        shared_logit = shared_logit + values["testing_shock"] @ values["shock_years"]
    logits = [shared_logit]
    if "stage_level" in values:
        logits = _logits_by_stage(shared_logit, values)
    return infections, [MOST_TESTING * ops.expit(logit) * values["tested"] for logit in logits]


def _logits_by_stage(shared_logit: Array, values: Values) -> list[Array]:
    """Each stage adds a level and a coarser spline of its own."""
    steps = values["stage_roughness"] * values["stage_steps"]
    logits = []
    for stage in range(len(CD4)):
        level = values["stage_level"][:, stage : stage + 1]
        bends = steps[:, stage :: len(CD4)] @ values["stage_basis"]
        logits.append(shared_logit + level + bends)
    return logits


def expected(values: Values, ops: Ops) -> dict[str, Array]:
    """The yearly infections, reports and undiagnosed, each of shape (draws, years)."""
    infections, testing = curves(values, ops)
    if "stage_level" in values:
        return stages.expected(infections, testing, values, ops)
    return epidemic.expected(infections, testing[0], values, ops)


def count_distribution(values: Values, ops: Ops, ranges: Ranges | None = None) -> NegativeBinomial:
    """Of all the known counts, one series after another: (draws, counts)."""
    variance = 0
    for noise in NOISES:
        if f"has_{noise}" in values:
            variance = variance + values[noise] ** 2 * values[f"has_{noise}"]
    if ranges is not None:
        return CensoredCounts(log_means(values, ops), variance**0.5, *ranges)
    return NegativeBinomial(log_means(values, ops), variance**0.5)


def log_means(values: Values, ops: Ops) -> Array:
    """The log of what is expected of each known count: (draws, counts).

    Each column is a sum of the model's cells. The CD4 bands say only how a year's diagnoses divide,
    so counts that are missing do no harm.
    """
    counts = expected(values, ops)
    counts["diagnoses"] = counts["hiv"] + counts["aids"]

    def mean(column: str) -> Array:
        first, *others = (counts[cell] for cell in column.split("+"))
        return sum(others, first) @ values[f"{column}_years"]

    means = [mean(name) for name in NOISE_OF if f"{name}_years" in values]
    columns = [key.removesuffix("_years") for key in values if key.endswith("_years")]
    bands = sorted(column for column in columns if column.startswith("cd4_"))
    if bands:
        banded = counts["diagnoses" if bands[-1].endswith("aids") else "hiv"]
        share_measured = values["cd4_total"] / (banded @ values[f"{bands[0]}_years"] + _FLOOR)
        means += [mean(band) * share_measured for band in bands]
    return ops.log(abs(ops.concatenate(means, axis=1)) + _FLOOR)


def log_likelihood(values: Values, ops: Ops, ranges: Ranges | None = None) -> Array:
    """Of all the series, up to a constant, and of shape (draws, 1)."""
    counts = values["counts"] if ranges is None else ranges.most
    return count_distribution(values, ops, ranges).kernel(counts, ops).sum(axis=1, keepdims=True)
