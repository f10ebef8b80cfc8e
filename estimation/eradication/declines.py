"""Ohmori's histories of risk: a level, then declines from given years."""

import math
from collections.abc import Sequence

import numpy as np

from estimation.eradication.reading import Decline
from estimation.eradication.scenarios import Outlook, Paths, add_scenarios
from estimation.limits import HORIZON
from estimation.results.findings import Findings


def add_declines(
    findings: Findings,
    risk: float,
    declines: Sequence[Decline],
    weights: np.ndarray | None,
    outlook: Outlook,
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

    add_scenarios(
        findings, "scenario", outlook, outlook.future.slow_after or starts[-1], paths, to_risk
    )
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
