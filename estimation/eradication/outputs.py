"""The rows that a scenario gives."""

from typing import Any

import numpy as np

from estimation.eradication.model import eradication_year
from estimation.results.findings import Findings


def add_rows(
    findings: Findings,
    method: str,
    at_point: np.ndarray | None,
    over_draws: np.ndarray | None,
    years: np.ndarray,
    shown: np.ndarray,
    threshold: float,
    turn: float,
    keys: dict[str, Any],
) -> None:
    """`shown` are the years that get a row, apart from the first."""
    shown = np.flatnonzero(shown[1:]) + 1
    point, draws = (
        None if share is None else eradication_year(share, years, threshold)
        for share in (at_point, over_draws)
    )
    findings.summarise("eradication_year", method, draws, point, whole=True, **keys)
    findings.summarise(
        "infected_share",
        method,
        None if over_draws is None else over_draws[:, shown],
        None if at_point is None else at_point[0, shown],
        year=years[shown],
        **keys,
    )
    reached = point if draws is None else draws
    assert reached is not None
    chance = (reached[:, None] <= years[shown]).mean(axis=0)
    findings.add("probability_eradicated", method, chance, year=years[shown], **keys)
    if np.median(reached) <= turn:
        message = (
            f"The threshold is met by {turn:g}, before the scenarios part. The year then rests on "
            f"the risk assumed for the distant past, and no year before {years[1]} is projected."
        )
        findings.check("eradication", "warn", message, method)
