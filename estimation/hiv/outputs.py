"""The rows that the sums and the back-calculation give."""

import numpy as np

from estimation.hiv.model import tanaka
from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.model.reports import Reports
from estimation.hiv.model.stages import STAGES
from estimation.inference.arrays import Values
from estimation.inference.distributions import NegativeBinomial
from estimation.results.findings import Findings

# Quantities that rest on a rise in the total, and the windows of reports that each needs first.
_RISES = {"new_infections": 1, "infections_per_undiagnosed": 1, "aids_share": 2}


def add_sums(
    findings: Findings,
    method: str,
    reports: Reports,
    sums: tanaka.Sums,
    found: dict[str, np.ndarray],
) -> None:
    projected = reports.years + sums.reach > reports.years[-1]
    for quantity, draws in found.items():
        known = np.isfinite(draws).all(axis=0)
        if quantity in _RISES and not reports.from_the_start:  # B is still filling up
            known &= reports.years >= reports.years[0] + _RISES[quantity] * sums.window
        keys = {
            "year": reports.years[known],
            "projected": projected[known] & (quantity != "detected"),
        }
        if len(draws) == 1:
            findings.add(quantity, method, draws[0, known], **keys)
        elif known.any():
            findings.summarise(quantity, method, draws[:, known], **keys)


def describe_sums(findings: Findings, reports: Reports, sums: tanaka.Sums) -> None:
    shares = ", ".join(f"{share:.2g}" for share in sums.shares)
    complete = reports.years[0] + sums.window - 1
    findings.assume(
        f"Tanaka's sums take AIDS to come {sums.window} years after infection, and count these "
        f"shares of the HIV reports of the following years as infected already: {shares}. "
        f"Before {complete}, B holds only the reports on file."
    )
    if complete > reports.years[-1]:
        message = f"With under {sums.window} years of reports, B misses any earlier diagnoses."
        findings.check("short_series", "warn", message)


def add_hindsight(findings: Findings, reports: Reports, every: Reports, sums: tanaka.Sums) -> None:
    """The sums that the reports held back by --through really gave."""
    settled = every.years[: -sums.reach]
    shown = (settled <= reports.years[-1]) & (settled + sums.reach > reports.years[-1])
    if shown.any():
        found = sums(every.hiv[None], every.aids[None])
        for quantity in ("infected", "undiagnosed"):
            values = found[quantity][0, shown]
            findings.add(f"{quantity}_in_hindsight", "tanaka", values, year=settled[shown])


def add_course(
    findings: Findings, method: str, model: BackCalculation, draws: Values, point: Values | None
) -> None:
    """The rates of testing, the time to diagnosis, and the undiagnosed by stage."""
    stages = {"primary": "primary phase", **dict(zip("1234", STAGES, strict=True)), "aids": "AIDS"}
    wanted: dict[str, tuple[str, dict[str, str]]] = {
        name: (name, {}) for name in ("testing_rate", "time_to_diagnosis")
    }
    for ending, stage in stages.items():
        wanted[f"undiagnosed_{ending}"] = "undiagnosed_by_stage", {"stage": stage}
        wanted[f"testing_rate_{ending}"] = "testing_rate", {"stage": stage}
    years = model.reports.years
    for name, (quantity, keys) in wanted.items():
        if name in draws:
            centre = None if point is None else point[name][0, years - model.start]
            own = draws[name][:, years - model.start]
            findings.summarise(quantity, method, own, centre, False, year=years, **keys)


def add_reports(
    findings: Findings,
    method: str,
    model: BackCalculation,
    values: Values,
    draws: Values,
    point: Values | None,
    count: int,
    rng: np.random.Generator,
) -> None:
    """The reports as fitted and as forecast, each from `count` replicates."""
    for name in (name for name in model.reports.series if name in model.fitted):
        shown = model.years >= model.reports.years[np.isfinite(model.fitted[name])][0]
        years, repeats = model.years[shown], -(-count // len(draws[name]))
        means, noise = (
            np.tile(x, (repeats, 1)) for x in (draws[name][:, shown], values[f"{name}_noise"])
        )
        drawn = NegativeBinomial(np.log(means), noise).draw(rng)
        centre = None if point is None else point[name][0, shown]
        projected = years > model.reports.years[-1]
        findings.summarise(
            f"{name}_reports", method, drawn, centre, year=years, projected=projected
        )
