"""What is assumed of the course of infection, and how far the answer rests on it.

The pace is the time to AIDS over the one that is assumed. With CD4 stages, the odds of entering the
first stage are assumed too. The data are asked about neither, since all that they seem to say comes
from the smoothing. Instead, each posterior draw gets values of its own, and moves as the penalised
fit moves at those values.
"""

from dataclasses import dataclass

import numpy as np

from estimation.hiv.fitting import penalised
from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.model.stages import Stages
from estimation.hiv.options import HivOptions
from estimation.inference.arrays import Values
from estimation.inference.model import Settings
from estimation.messages import aside
from estimation.results.findings import Findings

# The multiples of each assumption at which the fit is repeated. They are our judgement.
_PACES = (0.8, 1.0, 1.2)
_ENTRY_ODDS = (0.8, 1.0, 1.25)  # about 5 points either way, in a share of 58%
# The quantities whose names start so move with the assumptions. The fitted reports do not.
_MOVED = ("undiagnosed", "new_infections", "testing_rate", "time_to_diagnosis")
_LEAST = 1e-9  # gives a zero a logarithm


@dataclass(frozen=True)
class Assumption:
    """The penalised fit's yearly quantities at a lower, the usual and a higher multiple of it."""

    multiples: tuple[float, float, float]
    fits: list[Values]
    log_sd: float

    def undiagnosed(self, model: BackCalculation) -> list[float]:
        """In the last year of reports, at each multiple."""
        return [float(fit["undiagnosed"][0, model.reported[-1]]) for fit in self.fits]

    def factor(self, quantity: str, multiple: np.ndarray) -> np.ndarray:
        """By which a quantity moves, on a log-log line: from (draws, 1) to (draws, years)."""
        lower, usual, higher = np.log(np.maximum([fit[quantity] for fit in self.fits], _LEAST))
        slope_below = (lower - usual) / np.log(self.multiples[0])
        slope_above = (higher - usual) / np.log(self.multiples[2])
        return multiple ** np.where(multiple < 1, slope_below, slope_above)


def vary(
    model: BackCalculation, best: penalised.Optimum, options: HivOptions
) -> dict[str, Assumption]:
    """Each assumption, by the name that its draws have in the posterior."""
    course = model.progression
    by_pace = [penalised.refitted(model, best, course.slowed(pace)) for pace in _PACES]
    assumptions = {"pace": Assumption(_PACES, by_pace, options.pace_sd)}
    if isinstance(course, Stages):
        by_odds = [penalised.refitted(model, best, course.tilted(odds)) for odds in _ENTRY_ODDS]
        assumptions["entry_odds"] = Assumption(_ENTRY_ODDS, by_odds, options.entry_sd)
    return assumptions


def carry(
    assumptions: dict[str, Assumption], draws: Values, settings: Settings
) -> tuple[Values, Values]:
    """The yearly quantities with each draw at multiples of its own, and those multiples."""
    moved = dict(draws)
    multiples = {}
    for name, assumption in assumptions.items():
        # All groups share the assumptions, so these draws do not depend on the group.
        scores = settings.rng(name).standard_normal((len(draws["undiagnosed"]), 1))
        multiples[name] = np.exp(assumption.log_sd * scores)
        for quantity in draws:
            if quantity.startswith(_MOVED):
                moved[quantity] = moved[quantity] * assumption.factor(quantity, multiples[name])
    return moved, multiples


def describe(
    findings: Findings, model: BackCalculation, assumptions: dict[str, Assumption]
) -> None:
    """A table and a few sentences for each assumption."""
    course = model.progression
    whom = "those infected without AIDS" if model.reports.of_aids_alone else "the undiagnosed"
    answer = f"{whom} in {model.reports.years[-1]}"
    if findings.group:
        answer += f" for {findings.group}"

    pace = assumptions["pace"]
    undiagnosed = pace.undiagnosed(model)
    table: dict[str, object] = {"pace": _PACES}
    if not isinstance(course, Stages):
        table["median"] = course.median * np.array(_PACES)
    findings.table("incubation", {**table, "undiagnosed": undiagnosed})
    doubt = f"that time a relative SD of {pace.log_sd:.0%}" + aside("--pace-sd")
    findings.assume(
        "The reports can hardly tell one time to AIDS from another, so no check catches a wrong "
        "one. " + _who_carries(pace, doubt),
        f"A time to AIDS 20% shorter or longer would move {answer} by {_changes(undiagnosed)}.",
    )
    if not isinstance(course, Stages):
        return

    entry = assumptions["entry_odds"]
    undiagnosed = entry.undiagnosed(model)
    shares = [course.tilted(odds).entering[0] for odds in _ENTRY_ODDS]
    findings.table("entry_shares", {"first_stage": shares, "undiagnosed": undiagnosed})
    doubt = f"its log odds an SD of {entry.log_sd:g}" + aside("--entry-sd")
    findings.assume(
        "The share that enters the first CD4 stage is assumed too"
        + aside("--entry-shares")
        + ". "
        + _who_carries(entry, doubt),
        f"A share of {shares[0]:.0%} or {shares[2]:.0%} entering the first stage would move "
        f"{answer} by {_changes(undiagnosed)}.",
    )


def _who_carries(assumption: Assumption, doubt: str) -> str:
    if not assumption.log_sd:
        return "The intervals take it as known."
    return "bayes gives " + doubt + "; maximum-likelihood takes it as known."


def _changes(undiagnosed: list[float]) -> str:
    lower, usual, higher = undiagnosed
    return f"{lower / usual - 1:+z.0%} or {higher / usual - 1:+z.0%}"
