"""Ohmori's histories of risk: a level, then declines from given years."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.eradication.projection import HORIZON
from estimation.eradication.scenarios import Outlook, Paths, add_scenarios
from estimation.errors import InputError
from estimation.inference.findings import Findings
from estimation.tables.limits import FIRST_YEAR
from estimation.tables.typed import joined_numbers


@dataclass(frozen=True)
class Decline:
    year: int
    rate: float
    sd: float = 0.0


def parse_declines(given: Sequence[str | Sequence[float]]) -> list[Decline]:
    declines = []
    for item in given:
        text, numbers = joined_numbers(item)
        year, rate, sd = [*numbers, 0.0][:3] if len(numbers) in (2, 3) else [math.nan] * 3
        if not (FIRST_YEAR <= year < HORIZON and year % 1 == 0 and -1 < rate < 1 and 0 <= sd < 1):
            raise InputError(
                f"--decline {text} is not YEAR:RATE or YEAR:RATE:SD, with a whole year before "
                f"{HORIZON}, a rate between -1 and 1, and an SD from 0 to 1. For 10% a year after "
                "1947, write 1947:0.10."
            )
        declines.append(Decline(int(year), rate, sd))
    if not declines or len({decline.year for decline in declines}) < len(declines):
        raise InputError("Give at least one --decline YEAR:RATE, and each year only once.")
    return sorted(declines, key=lambda decline: decline.year)


def add_declines(
    findings: Findings,
    risk: float,
    declines: Sequence[Decline],
    weights: np.ndarray | None,
    outlook: Outlook,
    slow_after: int | None,
) -> None:
    starts = np.array([decline.year for decline in declines])
    rates, sds = np.array([(decline.rate, decline.sd) for decline in declines]).T
    normal = outlook.settings.rng("declines").standard_normal(
        (outlook.settings.kept_draws, len(sds))
    )

    def paths(years: np.ndarray) -> tuple[Paths, Paths | None]:
        under_each = np.clip(years, starts[:, None], np.r_[starts[1:], HORIZON][:, None])
        at_point, over_draws = (
            Paths(math.log(risk) + np.log1p(-r) @ (under_each - starts[:, None]), weights)
            for r in (rates[None], np.minimum(rates + sds * normal, 0.999))
        )
        return at_point, over_draws if sds.any() else None

    def to_risk(logs: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(logs, 0))

    add_scenarios(findings, "scenario", outlook, slow_after or starts[-1], paths, to_risk)
    years = outlook.years(starts[0])[1:]
    point, draws = paths(years)
    over_draws = None if draws is None else to_risk(draws.logs)
    findings.summarise(
        "risk", "scenario", over_draws, to_risk(point.logs)[0], year=years, scenario="continues"
    )
    steps = ", then ".join(
        f"{d.rate * 100:g}%{f' (normal, SD {d.sd * 100:g})' if d.sd else ''} a year after {d.year}"
        for d in declines
    )
    findings.assume(f"The annual risk is {risk * 100:g}% up to {starts[0]}, and falls by {steps}.")
