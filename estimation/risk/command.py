"""`estimate risk`."""

from estimation.analyses.entry import analysis
from estimation.results.record import Record
from estimation.results.runner import Subject, run
from estimation.risk.analysis import analyse_group, report_totals, state_assumptions
from estimation.risk.options import RiskOptions
from estimation.risk.study import read_study

RISK = Subject(read_study, analyse_group, state_assumptions, report_totals)


@analysis(RiskOptions)
def fit_risks(options: RiskOptions) -> Record:
    """Draw Styblo's line, log h = s (t - 1900) + c, through published annual risks of infection.

    The hazard h is -log(1 - risk), and a survey is dated at the middle of its subjects' lives. A
    prevalence of disease is turned into a hazard by Styblo's ratio. With a population, each fit is
    also carried to the number of people infected, and to the year of eradication.

    >>> import pandas as pd
    >>> made_up = pd.DataFrame({"year": [1980, 1990, 2000], "risk": [0.02, 0.01, 0.005]})
    >>> result = fit_risks(made_up, methods=["least-squares"])
    >>> result.estimates.query("quantity == 's'").estimate.round(3).item()
    -0.07
    """
    return run(RISK, options)
