"""`estimate vaccination`."""

from estimation.analyses.entry import analysis
from estimation.results.record import Record
from estimation.results.runner import Subject, run
from estimation.vaccination.analysis import analyse_group
from estimation.vaccination.options import VaccinationOptions
from estimation.vaccination.study import read_study

VACCINATION = Subject(read_study, analyse_group)


@analysis(VaccinationOptions)
def assess_vaccination(options: VaccinationOptions) -> Record:
    """Find who stays susceptible to rubella under a lasting vaccination policy.

    With the death rate m = 1 / life expectancy, and sex j vaccinated at age A(j) with coverage
    v(j), the force of infection L solves m - (m / 2) sum v(j) exp(-(L + m) A(j)) = (L + m) / R0.
    The share susceptible at age a is exp(-L a), times 1 - v(j) from age A(j).

    >>> result = assess_vaccination(r0=7, life_expectancy=80, girls=(14, 0.9))
    >>> result.estimates.query("quantity == 'force_of_infection'").estimate.round(7).item()
    0.0609113
    """
    return run(VACCINATION, options)
