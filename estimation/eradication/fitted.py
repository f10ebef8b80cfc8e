"""Carry a fitted risk curve, draw by draw, to the eradication year."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimation.eradication.scenarios import Outlook, Paths, add_scenarios
from estimation.errors import InputError
from estimation.infection.model.fit import Fit
from estimation.infection.model.prevalence import risk_of
from estimation.inference.arrays import Values
from estimation.results.findings import Findings
from estimation.tables.population import OLDEST


def add_fitted(
    outlook: Outlook,
    group_keys: Mapping[str, dict[str, str]],
    flat_before: float | None,
    fit: Fit,
    findings: Findings,
) -> None:
    model, window = fit.model, fit.model.curve.window
    start = window.first if flat_before is None else flat_before
    try:
        outlook = replace(
            outlook, population=outlook.population.of_group(group_keys[findings.group])
        )
    except InputError:
        findings.assume("Groups that the population table does not name use the whole population.")

    def paths(years: np.ndarray) -> tuple[Paths | None, Paths | None]:
        def of(values: Values | None) -> Paths | None:
            if values is None:
                return None
            values = model.complete(values)
            # A year's risk comes from the hazard in the middle of that year.
            logs = model.curve.log_hazard(values, np.maximum(years + 0.5, start))
            return Paths(logs, model.curve.age_weights(values, np.arange(OLDEST + 1) + 0.5))

        return of(fit.point), of(fit.lighter.draws)

    turn = outlook.future.slow_after or np.floor(window.last)
    if start > window.first + 1 or turn < np.floor(window.last):
        message = (
            f"--flat-before or --slow-after replaces the fitted risk within {window.first:g}-"
            f"{window.last:g}, so the share infected no longer agrees with the survey."
        )
        findings.check("eradication", "warn", message)
    add_scenarios(findings, fit.method, outlook, turn, paths, risk_of, curve=model.curve.name)
    findings.assume(
        f"The hazard is held flat before {start:g} (--flat-before); by default that is the birth "
        "of the oldest cohort surveyed, before which the survey says nothing."
    )
