"""The rows that the sums and the back-calculation give.

Each method has `quantities`: one `Estimate` of arrays by name, each of shape (draws, years).
"""

import math

import numpy as np

from estimation.hiv.model import tanaka
from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.model.reports import Reports
from estimation.hiv.model.stages import STAGES
from estimation.inference.arrays import Values
from estimation.inference.distributions import NegativeBinomial
from estimation.inference.estimate import Estimate
from estimation.results.findings import Findings

# Quantities that rest on a rise in the total, and the windows of reports that each needs first.
_WINDOWS_NEEDED = {"new_infections": 1, "infections_per_undiagnosed": 1, "aids_share": 2}
_QUANTITY_OF = {"hiv": "hiv_reports", "aids": "aids_reports", "diagnoses": "diagnoses"}
_QUANTITY_OF["all_aids"] = "aids_reports"  # which is reported only where there is no other series
# By the ending of their quantities' names.
_STAGE_NAMES = {
    "primary": "primary phase",
    **dict(zip("1234", STAGES, strict=True)),
    "aids": "AIDS",
}


def pick(quantities: Estimate[Values], name: str, years: np.ndarray | int) -> Estimate[np.ndarray]:
    """One quantity in some of its years, which are given by position or as a mask."""
    return quantities.map(lambda by_name: by_name[name][:, years])


def add_observed(findings: Findings, every: Reports, last_fitted: int) -> None:
    """The file's own reports, for the charts."""
    fitted = every.years <= last_fitted
    counts = {**every.series, "diagnoses": every.diagnoses}
    if every.of_aids_alone:
        counts["aids"] = every.get("all_aids")
    findings.table("reports", {"year": every.years, **counts, "fitted": fitted})


def add_sums(
    findings: Findings,
    method: str,
    reports: Reports,
    sums: tanaka.Sums,
    quantities: Estimate[Values],
) -> None:
    years = reports.years
    needs_future_reports = years + sums.reach > years[-1]
    for name, draws in quantities.spread.items():
        known = np.isfinite(draws).all(axis=0)
        if name in _WINDOWS_NEEDED and not reports.from_the_start:  # B is still filling up
            known &= years >= years[0] + _WINDOWS_NEEDED[name] * sums.window
        if known.any():
            projected = needs_future_reports[known] & (name != "detected")
            estimate = pick(quantities, name, known)
            findings.report(name, method, estimate, year=years[known], projected=projected)


def describe_sums(findings: Findings, reports: Reports, sums: tanaka.Sums) -> None:
    shares = ", ".join(f"{share:.2g}" for share in sums.shares)
    first_full_year = reports.years[0] + sums.window - 1
    findings.assume(
        f"Tanaka's sums take AIDS to come {sums.window} years after infection, and count these "
        f"shares of the HIV reports of the following years as infected already: {shares}. "
        f"Before {first_full_year}, B holds only the reports on file."
    )
    if first_full_year > reports.years[-1]:
        message = f"With under {sums.window} years of reports, B misses any earlier diagnoses."
        findings.check("short_series", "warn", message)


def add_hindsight(findings: Findings, reports: Reports, every: Reports, sums: tanaka.Sums) -> None:
    """The sums that the reports held back by --through really gave."""
    last_fitted = reports.years[-1]
    settled = every.years[: -sums.reach]
    shown = (settled <= last_fitted) & (settled + sums.reach > last_fitted)
    if shown.any():
        quantities = sums(every.hiv[None], every.aids[None])
        for name in ("infected", "undiagnosed"):
            values = quantities[name][0, shown]
            findings.add(f"{name}_in_hindsight", "tanaka", values, year=settled[shown])


def add_course(
    findings: Findings, method: str, model: BackCalculation, quantities: Estimate[Values]
) -> None:
    """The rates of testing, the time to diagnosis, and the undiagnosed by stage."""

    def add(quantity: str, name: str, **keys: str) -> None:
        if name in quantities.spread:
            estimate = pick(quantities, name, model.reported)
            findings.report(quantity, method, estimate, False, year=model.reports.years, **keys)

    add("testing_rate", "testing_rate")
    add("time_to_diagnosis", "time_to_diagnosis")
    for ending, stage in _STAGE_NAMES.items():
        add("undiagnosed_by_stage", f"undiagnosed_{ending}", stage=stage)
        add("testing_rate", f"testing_rate_{ending}", stage=stage)


def add_reports(
    findings: Findings,
    method: str,
    model: BackCalculation,
    parameters: Values,
    quantities: Estimate[Values],
    replicates: int,
    rng: np.random.Generator,
) -> None:
    """The reports as fitted and as forecast, with intervals for the counts that will be seen."""
    repeats = math.ceil(replicates / quantities.count)
    series = {name: model.fitted[name] for name in model.reports.series if name in model.fitted}
    series["diagnoses"] = model.reports.diagnoses
    if model.reports.of_aids_alone:
        series = {"all_aids": model.fitted["all_aids"]}
    for name, observed in series.items():
        first_year = model.reports.years[np.isfinite(observed)][0]
        shown = model.years >= first_year
        expected = pick(quantities, name, shown)
        means = np.tile(expected.spread, (repeats, 1))
        noise = np.tile(model.yearly_noise(name, parameters)[:, shown], (repeats, 1))
        counts = Estimate(expected.point, NegativeBinomial(np.log(means), noise).draw(rng))
        years = model.years[shown]
        projected = years > model.reports.years[-1]
        findings.report(_QUANTITY_OF[name], method, counts, year=years, projected=projected)
