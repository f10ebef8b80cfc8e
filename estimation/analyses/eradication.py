"""`estimate eradication`."""

from collections.abc import Sequence

from estimation.analyses import options as o
from estimation.analyses.entry import analysis
from estimation.eradication.age_weights import read_age_weights
from estimation.eradication.declines import add_declines, parse_declines
from estimation.eradication.scenarios import Outlook
from estimation.errors import InputError
from estimation.inference.findings import Findings
from estimation.inference.model import Settings
from estimation.inference.result import Result
from estimation.tables.population import load_population
from estimation.tables.source import TableLike


@analysis("eradication")
def project_eradication(
    *,
    risk: o.Share,
    declines: Sequence[str | Sequence[float]],
    country: str | None = None,
    population: TableLike | None = None,
    age_weights: TableLike | None = None,
    hold_population: o.Year | None = None,
    threshold: o.Share = Outlook.threshold,
    slow_after: o.Year | None = None,
    slowdown: o.Fraction = Outlook.slowdown,
    wander: o.Fraction = Outlook.wander,
    draws: o.Draws = 4000,
    level: o.Level = 0.95,
    seed: o.Seed = 1,
) -> Result:
    """Find the year in which under `threshold` of a population is infected with tuberculosis.

    The annual risk is `risk` up to the first decline's year. Each decline is "YEAR:RATE" or
    "YEAR:RATE:SD", or the same numbers as a tuple.

    >>> result = project_eradication(risk=0.04, declines=["1947:0.10"], country="Japan")
    >>> result.estimates.query("quantity == 'eradication_year'").estimate.iloc[0].item()
    2057.0
    """
    steps = parse_declines(declines)
    people = load_population(country, population)
    if people is None:
        raise InputError(
            "Eradication needs a population. Give --country NAME or --population FILE."
        )
    settings = Settings(level, seed, draws)
    outlook = Outlook(people, settings, hold_population, threshold, slowdown, wander)
    findings = Findings(level)
    weights = None if age_weights is None else read_age_weights(age_weights, risk, findings)
    add_declines(findings, risk, steps, weights, outlook, slow_after)
    if not any(step.sd for step in steps):
        findings.assume(
            "The declines are taken as exact, so only the predictive scenario has an interval. "
            "Give YEAR:RATE:SD for a decline that is uncertain."
        )
    findings.check("scenario", "pass", "Nothing was fitted: the result follows from the inputs.")
    return findings.result()
