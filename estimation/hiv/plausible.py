"""The witness of an HIV estimate: the last five years' diagnoses."""

import numpy as np

from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.model.reports import Reports
from estimation.inference.arrays import Values
from estimation.results.findings import Findings
from estimation.results.witness import Witness, judge, leading_row

# All of these are our judgement.
_YEARS = 5
# By the number of last years: the factor by which a smooth curve may rightly miss them together.
# A curve that starts above the five and ends below them has their sum right, so the last two count.
_MOST_MISFIT = {_YEARS: 1.2, 2: 1.4}
_POISSON_SDS = 4
_MOST_YEARS_OF_DIAGNOSES = 50  # that the undiagnosed may amount to


def of_back_calculation(findings: Findings, model: BackCalculation, fit: Values) -> None:
    """A fit that does not give the diagnoses that were made cannot give those not yet made."""
    reports = model.reports
    if not len(_recent(reports)):
        return
    expected = fit["diagnoses"][0, model.reported]
    compared = [_beside_last(years, reports, expected) for years in _MOST_MISFIT]
    missed = [(witness, mean) for witness, mean in compared if not witness.allows(mean, mean)]
    witness, mean = missed[0] if missed else compared[0]
    answer = {"estimate": mean, "lower": mean, "upper": mean}
    judge(findings, witness, answer, f"The back-calculation expects {mean:,.0f}.")


def _beside_last(years: int, reports: Reports, expected: np.ndarray) -> tuple[Witness, float]:
    """What the last years' diagnoses allow, and the fit's yearly mean over the same years."""
    recent = _recent(reports, years)
    observed = reports.diagnoses[recent].sum()
    chance = _POISSON_SDS * np.sqrt(observed + 1)
    least = (observed - chance) / _MOST_MISFIT[years] / len(recent)
    most = (observed + chance) * _MOST_MISFIT[years] / len(recent)
    return Witness(_says(reports, years), least, most), float(expected[recent].mean())


def of_sums(findings: Findings, reports: Reports, methods: tuple[str, ...]) -> None:
    answer = leading_row(findings, "undiagnosed", methods, year=reports.years[-1])
    if answer is None:
        return
    yearly = reports.diagnoses[_recent(reports)].mean()
    witness = Witness(_says(reports), 0, _MOST_YEARS_OF_DIAGNOSES * (yearly + 1))
    judge(findings, witness, answer, f"The sums give {answer['estimate']:,.0f} undiagnosed.")


def _recent(reports: Reports, years: int = _YEARS) -> np.ndarray:
    return np.flatnonzero(np.isfinite(reports.diagnoses))[-years:]


def _says(reports: Reports, years: int = _YEARS) -> str:
    recent = _recent(reports, years)
    first, last = reports.years[recent[[0, -1]]]
    yearly = reports.diagnoses[recent].mean()
    return f"From {first} to {last}, about {yearly:,.0f} people a year were diagnosed with HIV."
