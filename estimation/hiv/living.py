"""The people who are diagnosed and alive, from a published number or from all reports so far.

Arrays of people are of shape (draws, years), and NaN where the number is not known.
"""

from collections.abc import Mapping

import numpy as np

from estimation.hiv.model.reports import Reports
from estimation.hiv.options import HivOptions
from estimation.inference.estimate import Estimate
from estimation.messages import Message, blank
from estimation.results.findings import Findings
from estimation.tables.years import name_years

LIVING = "living"  # named as the method of a check that is about these figures alone
_UNCOUNTED = 0.02  # the share of all diagnoses that the deaths may be out by; our judgement
_GIVE_LIVING = (
    "Give the people diagnosed and alive at the end of a year with "
    + blank("--living", "YEAR:N")
    + ", or in a column living_diagnosed."
)
_WIDER_AREA = "The deaths may be those of a wider area."


def diagnosed_and_alive(
    findings: Findings,
    reports: Reports,
    in_file: Estimate[np.ndarray],
    ever: Estimate[np.ndarray],
    options: HivOptions,
) -> Estimate[np.ndarray]:
    """`in_file` are the diagnoses since the file began, and `ever` those since the epidemic did."""
    migrants = np.nancumsum(reports.get("migrants"))
    if reports.living:
        deaths = _yearly_deaths(findings, reports)
        arrivals = in_file.map(lambda people: np.diff(people + migrants, prepend=0))
        living = arrivals.map(
            lambda people: carried(reports.years, reports.living, people - deaths)
        )
        return _from_known_years(findings, reports, living)

    deaths = _deaths_so_far(findings, reports, options)
    living = ever.map(lambda people: people + migrants - deaths)
    if _too_many_deaths(living, reports):
        finding = "The number living with HIV cannot be given: more have died than were diagnosed."
        findings.check("identification", "warn", Message(finding, _WIDER_AREA), LIVING)
        findings.table("withheld", {"reason": ["more have died than were diagnosed."]})
        return living.map(lambda people: np.full(people.shape, np.nan))
    return living.map(lambda people: np.maximum(people, 0))


def carried(years: np.ndarray, known: Mapping[int, float], change: np.ndarray) -> np.ndarray:
    """The people at each year's end, from those `known` in some years and each year's net change.

    A year is reached from the latest known one up to it, or else backwards from the first.
    """
    people = np.empty(change.shape)
    for place, year in enumerate(years):
        start = max((other for other in known if other <= year), default=min(known))
        since = change[:, (years > start) & (years <= year)].sum(axis=1)
        until = change[:, (years > year) & (years <= start)].sum(axis=1)
        people[:, place] = known[start] + since - until
    return people


def _from_known_years(
    findings: Findings, reports: Reports, living: Estimate[np.ndarray]
) -> Estimate[np.ndarray]:
    findings.assume(
        "People living with HIV are the undiagnosed, plus those diagnosed and alive, as given for "
        f"{name_years(reports.living)}. Any other year adds the diagnoses and takes away the "
        "deaths in between, and nobody is taken to emigrate."
    )
    centre = living.centre[0]
    if np.isnan(centre[-1]):
        last = reports.years[-1]
        remedy = "Add a column of them, or give " + blank("--living", f"{last}:N") + "."
        _withhold(findings, f"in {last} it needs the deaths since {max(reports.living)}.", remedy)
    negative = centre < 0
    if negative.any():
        finding = (
            "The number given as diagnosed and alive does not agree with the diagnoses and deaths: "
            f"it would be negative in {name_years(reports.years[negative])}."
        )
        message = Message(finding, f"Check that number. {_WIDER_AREA}")
        findings.check("identification", "warn", message, LIVING)
    return living.map(lambda people: np.where(negative, np.nan, np.maximum(people, 0)))


def _yearly_deaths(findings: Findings, reports: Reports) -> np.ndarray:
    """With any gap between two known years filled by a straight line."""
    deaths = reports.get("deaths")
    known = np.isfinite(deaths)
    if not known.any():
        return deaths
    filled = np.interp(reports.years, reports.years[known], deaths[known], np.nan, np.nan)
    gaps = np.isfinite(filled) & ~known
    if gaps.any():
        findings.assume(
            f"The deaths of {name_years(reports.years[gaps])} are missing, and are taken to lie on "
            "a line between the years on either side."
        )
    return filled


def _deaths_so_far(findings: Findings, reports: Reports, options: HivOptions) -> np.ndarray:
    """The deaths of all who were ever diagnosed, up to each year, or NaN."""
    unknown = np.full(len(reports.years), np.nan)
    total = options.deaths
    if "deaths" not in reports.others and total is None:
        findings.table("withheld", {"reason": ["the file has no deaths."]})
        return unknown
    if not reports.from_the_start and options.earlier_diagnoses is None:
        _withhold(findings, "the file starts in mid-epidemic.", _GIVE_LIVING)
        return unknown
    yearly = _yearly_deaths(findings, reports)
    before_column = ~np.logical_or.accumulate(np.isfinite(yearly))
    so_far = np.where(before_column, 0, yearly).cumsum()
    if total is not None:
        earlier_deaths = max(total - np.nansum(yearly), 0)
        so_far = np.where(before_column, np.nan, so_far + earlier_deaths)
        if np.isnan(so_far[-1]):
            so_far[-1] = total
        return so_far

    remedy = _GIVE_LIVING + " Or give all the deaths so far with " + blank("--deaths", "N") + "."
    if options.earlier_diagnoses and not reports.from_the_start:
        reason = (
            f"of the {options.earlier_diagnoses:,.0f} people diagnosed before {reports.years[0]}, "
            "how many had died by then?"
        )
        _withhold(findings, reason, remedy)
        return unknown
    if reports.total[before_column].sum() > _UNCOUNTED * reports.total.sum():
        _withhold(findings, "the deaths begin later than the diagnoses.", remedy)
        return unknown
    if np.isnan(so_far[-1]):
        _withhold(findings, f"the deaths end before {reports.years[-1]}.", remedy)
    findings.assume(
        "People living with HIV are all those diagnosed, less the deaths in the file, plus the "
        "undiagnosed. Nobody is taken to have died before the file's deaths begin, or to emigrate."
    )
    return so_far


def _too_many_deaths(living: Estimate[np.ndarray], reports: Reports) -> bool:
    """Early years may fall a little under zero, but the last may not."""
    median = np.median(living.spread, axis=0)
    return bool((median < -_UNCOUNTED * reports.total.sum()).any() or median[-1] < 0)


def _withhold(findings: Findings, reason: str, remedy: str) -> None:
    findings.table("withheld", {"reason": [reason]})
    whose = f" for {findings.group}" if findings.group else ""
    findings.notes.append(
        Message(f"The number living with HIV{whose} is withheld: {reason}", remedy)
    )
