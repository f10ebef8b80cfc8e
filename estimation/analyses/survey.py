"""`estimate survey`."""

from estimation.analyses.entry import analysis
from estimation.eradication.fitted import Projection, outlooks_of
from estimation.eradication.scenarios import Outlook
from estimation.errors import InputError
from estimation.infection.analysis import analyse
from estimation.infection.plan import Plan
from estimation.infection.reading.accuracy import parse_observation
from estimation.infection.reading.rows import SCHEMA, read_survey
from estimation.inference.model import Settings
from estimation.options.declaration import changed_flags, part_of
from estimation.options.survey import SurveyFuture, SurveyOptions
from estimation.results.record import Record
from estimation.tables.population import load_population
from estimation.tables.read import read_for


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
    test = parse_observation(options.sensitivity, options.specificity, options.reversion)
    people = load_population(options.country, options.population)
    for flag in changed_flags(options, SurveyFuture) if people is None else ():
        raise InputError(f"{flag} needs a population. Add --country or --population.")
    table = read_for(options, options.data, SCHEMA, options.command)
    survey, readings = read_survey(table, options)
    if options.mirror_at is not None and (readings is None or readings.unit != "mm"):
        raise InputError(f"{table.name} has no indurations in use. Leave out --mirror-at.")
    project = None
    if people is not None:
        future = part_of(options, SurveyFuture)
        outlook = Outlook(people, Settings.of(options), future, options.at)
        project = Projection(
            outlooks_of(outlook, table.group_keys(), table.notes), future.flat_before
        )
    findings = analyse(survey, readings, Plan.of(options, survey, test, project))
    asked = {"repeat-tests": options.repeat_tests, "mirror": options.mirror_at}
    findings.note_unasked([*(options.methods or ()), *filter(asked.get, asked)])
    findings.note_input(table.record())
    if readings is None:
        return findings.result(input=table.record())
    assay = {"unit": readings.unit, "cutoff": readings.cutoff, "zone": readings.zone}
    return findings.result(input=table.record(), assay=assay)
