"""`estimate survey`."""

from estimation.analyses.entry import analysis
from estimation.results.record import Record
from estimation.results.runner import Subject, run
from estimation.survey.analysis import analyse_group, compare_groups
from estimation.survey.options import SurveyOptions
from estimation.survey.study import read_study

SURVEY = Subject(read_study, analyse_group, compare_groups)


@analysis(SurveyOptions)
def fit_survey(options: SurveyOptions) -> Record:
    """Estimate the annual risk of infection and its trend from prevalence by age.

    The hazard in year t is h(t) = exp(s (t - 1900) + c), and the annual risk is 1 - exp(-h(t)).
    Someone of age a at time T is positive with probability 1 - exp(-h(T) (1 - exp(-s a)) / s).
    With `country` or `population`, each fit is also carried to the number of people infected,
    and to the year of eradication.

    >>> result = fit_survey("example:okinawa_1968", methods=["least-squares"], age_range=(0, 29))
    >>> result.estimates.query("quantity == 'c'").estimate.round(3).item()
    2.384
    """
    return run(SURVEY, options)
