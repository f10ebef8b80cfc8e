"""The rows that the sums and the back-calculation give."""

import numpy as np

from estimation.hiv.model import tanaka
from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.reading import Reports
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


def add_back_calculation(
    findings: Findings,
    method: str,
    model: BackCalculation,
    values: Values,
    estimate: Values | None,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Returns `count` replicates of the fitted reports."""
    point = None if estimate is None else _quantities(model, estimate)
    draws = _quantities(model, values)
    reported = np.isin(model.years, model.reports.years)
    for quantity in (name for name in draws if name not in model.reports.series):
        centre = None if point is None else point[quantity][0, reported]
        findings.summarise(
            quantity, method, draws[quantity][:, reported], centre, year=model.years[reported]
        )
    copies = []
    for name, counts in model.reports.series.items():
        shown = model.years >= model.reports.years[np.isfinite(counts)][0]
        years = model.years[shown]
        repeats = -(-count // len(draws[name]))
        means, noise = (
            np.tile(x, (repeats, 1)) for x in (draws[name][:, shown], values[f"{name}_noise"])
        )
        drawn = NegativeBinomial(np.log(means), noise).draw(rng)
        centre = None if point is None else point[name][0, shown]
        findings.summarise(
            f"{name}_reports",
            method,
            drawn,
            centre,
            year=years,
            projected=years > model.reports.years[-1],
        )
        copies.append(drawn[:, : len(model.data[name])])
    return np.hstack(copies)


def _quantities(model: BackCalculation, values: Values) -> dict[str, np.ndarray]:
    found, reports = model.outcomes(values), model.reports
    total = np.cumsum(np.nan_to_num(reports.hiv) + np.nan_to_num(reports.aids))
    diagnosed = np.interp(model.years, reports.years, total)
    return found | {
        "diagnosed_share": diagnosed / (diagnosed + found["undiagnosed"]),
        "time_to_diagnosis": model.incubation.mean_time_to_diagnosis(found["testing_rate"]),
    }
