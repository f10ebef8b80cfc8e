"""What a ministry asks for: the undiagnosed, those living with HIV, and the shares diagnosed."""

from dataclasses import dataclass

import numpy as np

from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.options import HivOptions
from estimation.inference.arrays import Values
from estimation.results.findings import Findings

FIRST_95 = 0.95  # UNAIDS's target for the share of those living with HIV who know it
LIVING = "living"  # named as the method of a check that fails these figures alone
_UNCOUNTED = 0.02  # of all diagnoses; more than this before the deaths begin is too many


@dataclass(frozen=True)
class Counted:
    """People by (row, year), NaN where unknown. With `has_point`, row 0 is the estimate."""

    years: np.ndarray
    has_point: bool
    people: dict[str, np.ndarray]  # undiagnosed, new_infections, diagnosed, living_diagnosed

    def __add__(self, other: "Counted") -> "Counted":
        """Draw by draw, over the years that both have."""
        years = np.intersect1d(self.years, other.years)
        rows = min(len(self.people["undiagnosed"]), len(other.people["undiagnosed"]))
        people = {
            name: self.people[name][:rows, np.isin(self.years, years)]
            + other.people[name][:rows, np.isin(other.years, years)]
            for name in self.people
        }
        return Counted(years, self.has_point, people)


def count(
    findings: Findings,
    model: BackCalculation,
    draws: Values,
    point: Values | None,
    options: HivOptions,
) -> Counted:
    reports, at = model.reports, model.reports.years - model.start
    rows = {n: d if point is None else np.vstack([point[n], d]) for n, d in draws.items()}
    # The reports themselves, and the model's figures only where one is missing.
    known = sum(np.where(np.isfinite(c), c, rows[n][:, at]) for n, c in reports.series.items())
    new = np.where(np.isfinite(reports.get("diagnoses")), reports.get("diagnoses"), known)
    earlier = options.earlier_diagnoses
    if earlier is None and reports.from_the_start:
        earlier = (rows["hiv"] + rows["aids"])[:, : at[0]].sum(axis=1, keepdims=True)
    elif earlier is None:
        findings.assume(
            "The file starts in mid-epidemic, so the share of all ever infected who are diagnosed "
            "is withheld. Give --earlier-diagnoses for it."
        )
    diagnosed = (np.nan if earlier is None else earlier) + new.cumsum(axis=1)
    living = diagnosed + np.nancumsum(reports.get("migrants")) - _deaths(findings, model, options)
    people = {name: rows[name][:, at] for name in ("undiagnosed", "new_infections")}
    if "deaths" in reports.others and earlier is None:
        _fail(findings, "the file starts in mid-epidemic. Give --earlier-diagnoses")
    elif (np.median(living, axis=0) < -_UNCOUNTED * reports.total.sum()).any() or np.median(
        living[:, -1]
    ) < 0:
        _fail(
            findings,
            "more people have died than were diagnosed. The deaths may be those of a wider area",
        )
        living = living * np.nan
    people |= {"diagnosed": diagnosed, "living_diagnosed": np.maximum(living, 0)}
    return Counted(reports.years, point is not None, people)


def _fail(findings: Findings, reason: str) -> None:
    message = f"The number living with HIV cannot be given: {reason}."
    findings.check("identification", "fail", message, LIVING)


def _deaths(findings: Findings, model: BackCalculation, options: HivOptions) -> np.ndarray:
    """The deaths up to each year, NaN from the first that is missing."""
    reports, yearly = model.reports, model.reports.get("deaths")
    if "deaths" not in reports.others or np.isnan(yearly).all():
        total = np.nan if options.deaths is None else options.deaths
        return np.where(reports.years == reports.years[-1], total, np.nan)
    before = ~np.logical_or.accumulate(np.isfinite(yearly))
    so_far = np.where(before, 0, yearly).cumsum()
    if options.deaths is not None:  # the rest came before the column begins
        return np.where(before, np.nan, so_far + max(options.deaths - np.nansum(yearly), 0))
    if reports.total[before].sum() > _UNCOUNTED * reports.total.sum():
        _fail(findings, "the deaths begin later than the diagnoses. Give all so far with --deaths")
        return so_far * np.nan
    findings.assume(
        "People living with HIV are all those diagnosed, less the deaths in the file, plus the "
        "undiagnosed. Nobody is taken to have died before the file's deaths begin, or to emigrate."
    )
    return so_far


def add(findings: Findings, method: str, counted: Counted) -> None:
    people, hidden = counted.people, counted.people["undiagnosed"]
    living = people["living_diagnosed"] + hidden
    quantities = {
        "new_infections": people["new_infections"],
        "undiagnosed": hidden,
        "diagnosed_share": people["diagnosed"] / (people["diagnosed"] + hidden),
        "living": living,
        "living_diagnosed_share": people["living_diagnosed"] / living,
    }
    for quantity, rows in quantities.items():
        if (known := np.isfinite(rows).all(axis=0)).any():
            draws, years = rows[int(counted.has_point) :, known], counted.years[known]
            point = rows[0, known] if counted.has_point else None
            findings.summarise(quantity, method, draws, point, year=years)
            if quantity == "living_diagnosed_share":
                reached = (draws[:, -1] >= FIRST_95).mean()
                findings.add("probability_first_95", method, reached, year=years[-1])
