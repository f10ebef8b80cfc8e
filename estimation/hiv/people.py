"""What a ministry asks for: the undiagnosed, those living with HIV, and the shares diagnosed."""

from dataclasses import dataclass

import numpy as np

from estimation.hiv.living import diagnosed_and_alive
from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.options import HivOptions
from estimation.hiv.outputs import pick
from estimation.inference.arrays import Values
from estimation.inference.estimate import Estimate
from estimation.messages import Message, flag
from estimation.results.findings import Findings
from estimation.tables.years import name_years

FIRST_95 = 0.95  # UNAIDS's target for the share of those living with HIV who know it


@dataclass(frozen=True)
class Counted:
    """The numbers of people that can be added up over groups.

    `people` has `undiagnosed`, `new_infections`, `diagnosed` (ever) and `living_diagnosed`. Each
    is of shape (draws, years), and NaN where it is not known.
    """

    years: np.ndarray
    people: Estimate[Values]

    def __add__(self, other: "Counted") -> "Counted":
        """Draw by draw, over the years that both have."""
        years, in_first, in_second = np.intersect1d(self.years, other.years, return_indices=True)

        def added(first: Values, second: Values) -> Values:
            return {name: first[name][:, in_first] + second[name][:, in_second] for name in first}

        return Counted(years, self.people.combine(other.people, added))


def count(
    findings: Findings, model: BackCalculation, quantities: Estimate[Values], options: HivOptions
) -> Counted:
    """The people in each year of the reports, from a fit's yearly quantities."""
    reports = model.reports
    if reports.of_aids_alone:
        findings.assume("AIDS cases say nothing of testing, so the undiagnosed are not estimated.")
        people = _by_name(
            infected_without_aids=pick(quantities, "undiagnosed", model.reported),
            new_infections=pick(quantities, "new_infections", model.reported),
        )
        return Counted(reports.years, people)
    if options.earlier_diagnoses is None and not reports.from_the_start:
        findings.assume(
            Message(
                "The file starts in mid-epidemic, so the share of all ever infected who are "
                "diagnosed is withheld.",
                "For it, give all diagnosed before, alive or dead, with "
                + flag("--earlier-diagnoses")
                + ".",
            )
        )
    in_file = quantities.map(lambda fit: _diagnosed_in_file(model, fit))
    _describe_stand_ins(findings, model, in_file)
    before = quantities.map(lambda fit: _diagnosed_before(model, fit, options.earlier_diagnoses))
    diagnosed = before + in_file
    people = _by_name(
        undiagnosed=pick(quantities, "undiagnosed", model.reported),
        new_infections=pick(quantities, "new_infections", model.reported),
        diagnosed=diagnosed,
        living_diagnosed=diagnosed_and_alive(findings, reports, in_file, diagnosed, options),
    )
    return Counted(reports.years, people)


def _by_name(**estimates: Estimate[np.ndarray]) -> Estimate[Values]:
    """Several estimates from one fit, as one."""
    draws = {name: estimate.spread for name, estimate in estimates.items()}
    if any(estimate.point is None for estimate in estimates.values()):
        return Estimate(None, draws)
    return Estimate({name: estimate.centre for name, estimate in estimates.items()}, draws)


def _diagnosed_in_file(model: BackCalculation, fit: Values) -> np.ndarray:
    """Up to each year: the reports themselves, and the fit's figures only where one is missing."""
    reports = model.reports
    hiv = np.where(np.isfinite(reports.hiv), reports.hiv, fit["hiv"][:, model.reported])
    aids = np.where(np.isfinite(reports.aids), reports.aids, fit["aids"][:, model.reported])
    both_kinds = reports.get("diagnoses")
    return np.where(np.isfinite(both_kinds), both_kinds, hiv + aids).cumsum(axis=1)


def _describe_stand_ins(
    findings: Findings, model: BackCalculation, in_file: Estimate[np.ndarray]
) -> None:
    reports = model.reports
    both_kinds = reports.get("diagnoses")
    is_unknown = np.isnan(reports.hiv + reports.aids) & np.isnan(both_kinds)
    reported = np.where(np.isfinite(both_kinds), both_kinds, reports.total).sum()
    if in_file.centre[0, -1] - reported >= 1:
        findings.assume(
            f"In {name_years(reports.years[is_unknown])} a count is missing or is not fitted, so "
            "the fit's own stands in for it among the people diagnosed."
        )


def _diagnosed_before(model: BackCalculation, fit: Values, given: float | None) -> np.ndarray:
    """Before the file, of shape (draws, 1). The fit gives them if it starts with the epidemic."""
    fitted = (fit["hiv"] + fit["aids"])[:, : model.reported[0]].sum(axis=1, keepdims=True)
    if given is not None:
        return np.full(fitted.shape, float(given))
    if model.reports.from_the_start:
        return fitted
    return np.full(fitted.shape, np.nan)


def add(findings: Findings, method: str, counted: Counted) -> None:
    """The rows of one group, or of a total, in the years for which each is known."""
    quantities = counted.people.map(_with_shares)
    for name, draws in quantities.spread.items():
        known = np.isfinite(draws).all(axis=0)
        if not known.any():
            continue
        years = counted.years[known]
        estimate = pick(quantities, name, known)
        findings.report(name, method, estimate, year=years)
        if name == "living_diagnosed_share":
            chance = (estimate.spread[:, -1] >= FIRST_95).mean()
            findings.add("probability_first_95", method, chance, year=years[-1])


def _with_shares(people: Values) -> Values:
    if "undiagnosed" not in people:
        return people
    undiagnosed = people["undiagnosed"]
    living = people["living_diagnosed"] + undiagnosed
    return {
        "new_infections": people["new_infections"],
        "undiagnosed": undiagnosed,
        "diagnosed_share": people["diagnosed"] / (people["diagnosed"] + undiagnosed),
        "living": living,
        "living_diagnosed_share": people["living_diagnosed"] / living,
    }
