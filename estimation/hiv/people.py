"""What a ministry asks for: the undiagnosed, those living with HIV, and the shares diagnosed."""

from dataclasses import dataclass

import numpy as np

from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.model.reports import Reports
from estimation.hiv.options import HivOptions
from estimation.hiv.outputs import pick
from estimation.inference.arrays import Values
from estimation.inference.estimate import Estimate
from estimation.messages import Message, flag
from estimation.results.findings import Findings

FIRST_95 = 0.95  # UNAIDS's target for the share of those living with HIV who know it
LIVING = "living"  # named as the method of a check that fails these figures alone
_UNCOUNTED = 0.02  # the share of all diagnoses that the deaths may be out by; our judgement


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
    earlier_known = options.earlier_diagnoses is not None or reports.from_the_start
    if not earlier_known:
        findings.assume(
            Message(
                "The file starts in mid-epidemic, so the share of all ever infected who are "
                "diagnosed is withheld.",
                "Give " + flag("--earlier-diagnoses") + " for it.",
            )
        )
    diagnosed = quantities.map(lambda fit: _ever_diagnosed(model, fit, options.earlier_diagnoses))
    migrants = np.nancumsum(reports.get("migrants"))
    deaths = _deaths_so_far(findings, reports, options.deaths)
    living = diagnosed.map(lambda ever: ever + migrants - deaths)

    if "deaths" in reports.others and not earlier_known:
        remedy = "Give " + flag("--earlier-diagnoses") + "."
        findings.notes.append(
            Message(
                "The number living with HIV is withheld: the file starts in mid-epidemic.", remedy
            )
        )
    elif _too_many_deaths(living, reports):
        reason = (
            "more people have died than were diagnosed. The deaths may be those of a wider area."
        )
        _withhold_living(findings, reason)
        living = living.map(lambda people: np.full(people.shape, np.nan))

    people = _by_name(
        undiagnosed=pick(quantities, "undiagnosed", model.reported),
        new_infections=pick(quantities, "new_infections", model.reported),
        diagnosed=diagnosed,
        living_diagnosed=living.map(lambda people: np.maximum(people, 0)),
    )
    return Counted(reports.years, people)


def _by_name(**estimates: Estimate[np.ndarray]) -> Estimate[Values]:
    """Several estimates from one fit, as one."""
    draws = {name: estimate.spread for name, estimate in estimates.items()}
    if any(estimate.point is None for estimate in estimates.values()):
        return Estimate(None, draws)
    return Estimate({name: estimate.centre for name, estimate in estimates.items()}, draws)


def _ever_diagnosed(model: BackCalculation, fit: Values, earlier: float | None) -> np.ndarray:
    """Up to each year: the reports themselves, and the fit's figures only where one is missing.

    `earlier` is the number diagnosed before the file. The fit gives it for a file that starts with
    the epidemic. For any other, the result is NaN without it.
    """
    reports = model.reports
    hiv = np.where(np.isfinite(reports.hiv), reports.hiv, fit["hiv"][:, model.reported])
    aids = np.where(np.isfinite(reports.aids), reports.aids, fit["aids"][:, model.reported])
    both_kinds = reports.get("diagnoses")
    in_file = np.where(np.isfinite(both_kinds), both_kinds, hiv + aids).cumsum(axis=1)
    if earlier is not None:
        return earlier + in_file
    if reports.from_the_start:
        before_file = (fit["hiv"] + fit["aids"])[:, : model.reported[0]]
        return before_file.sum(axis=1, keepdims=True) + in_file
    return np.full(in_file.shape, np.nan)


def _deaths_so_far(findings: Findings, reports: Reports, total: float | None) -> np.ndarray:
    """The deaths up to each year, or NaN. `total` is the user's figure for the last year."""
    yearly = reports.get("deaths")
    unknown = np.full(len(yearly), np.nan)
    if np.isnan(yearly).all():
        if total is None:
            return unknown
        return np.where(reports.years == reports.years[-1], total, unknown)
    before_column = ~np.logical_or.accumulate(np.isfinite(yearly))
    so_far = np.where(before_column, 0, yearly).cumsum()
    if total is not None:
        earlier_deaths = max(total - np.nansum(yearly), 0)
        return np.where(before_column, np.nan, so_far + earlier_deaths)
    if reports.total[before_column].sum() > _UNCOUNTED * reports.total.sum():
        remedy = "Give all so far with " + flag("--deaths") + "."
        _withhold_living(findings, "the deaths begin later than the diagnoses.", remedy)
        return unknown
    findings.assume(
        "People living with HIV are all those diagnosed, less the deaths in the file, plus the "
        "undiagnosed. Nobody is taken to have died before the file's deaths begin, or to emigrate."
    )
    return so_far


def _too_many_deaths(living: Estimate[np.ndarray], reports: Reports) -> bool:
    """Early years may fall a little under zero, but the last may not."""
    median = np.median(living.spread, axis=0)
    return bool((median < -_UNCOUNTED * reports.total.sum()).any() or median[-1] < 0)


def _withhold_living(findings: Findings, reason: str, remedy: str = "") -> None:
    message = Message(f"The number living with HIV cannot be given: {reason}", remedy)
    findings.check("identification", "fail", message, LIVING)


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
    undiagnosed = people["undiagnosed"]
    living = people["living_diagnosed"] + undiagnosed
    return {
        "new_infections": people["new_infections"],
        "undiagnosed": undiagnosed,
        "diagnosed_share": people["diagnosed"] / (people["diagnosed"] + undiagnosed),
        "living": living,
        "living_diagnosed_share": people["living_diagnosed"] / living,
    }
