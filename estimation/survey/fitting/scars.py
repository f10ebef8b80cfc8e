"""The share with a BCG scar, and the risk of those with and without one."""

import numpy as np

from estimation.results.findings import Findings
from estimation.survey.fitting.rounds import AverageHazard
from estimation.survey.model.observation import Observation
from estimation.survey.model.parts import Parts
from estimation.survey.outputs.rows import observed_share


def add_scars(
    findings: Findings, parts: Parts, test: Observation, scores: np.ndarray | None = None
) -> None:
    """In each round. `scores` say who is infected, where that is not by the cut-off."""
    is_known = ~np.isnan(parts.scar)
    for year, rows in parts.survey.rounds.items():
        of_round = is_known & np.isin(np.arange(len(is_known)), rows)
        if not of_round.any():
            continue
        known = parts.only(of_round)
        scars = known.merged(known.scar)
        share, lower, upper, _ = observed_share(scars, np.arange(len(scars)), findings.level)
        findings.add("bcg_coverage", "design", share, lower, upper, year=year)
        for scar, word in enumerate(("no", "yes")):
            alike = of_round & (parts.scar == scar)
            if alike.any():
                survey = parts.only(alike).merged(None if scores is None else scores[alike])
                risk = AverageHazard.of(survey, test).risk(findings.level)
                if np.isfinite(risk[0]):
                    findings.add("risk_by_scar", "design", *risk, year=year, scar=word)
    if is_known.any() and not is_known.all():
        findings.assume(
            "People whose BCG scar is unknown are left out of the figures by scar only."
        )
