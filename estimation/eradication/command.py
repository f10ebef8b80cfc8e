"""`estimate eradication`."""

from estimation.analyses.entry import analysis
from estimation.eradication.chained import add_chained
from estimation.eradication.declines import add_declines
from estimation.eradication.options import EradicationOptions
from estimation.eradication.reading import parse_declines, read_age_weights
from estimation.eradication.scenarios import Outlook
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.messages import blank
from estimation.results.findings import Findings
from estimation.results.record import Record
from estimation.tables.population import load_population
from estimation.tables.reading import Reading
from estimation.tables.saved import from_plain, to_plain


@analysis(EradicationOptions)
def project_eradication(options: EradicationOptions) -> Record:
    """Find the year in which under `threshold` of a population is infected with tuberculosis.

    The share infected at age j in year i is 1 minus the product, over ages k < j, of
    1 - W(k) P(i - j + k). P is the annual risk, and W the weight for the age at exposure.

    If `risk` is the result of a survey or of published risks, its leading curve gives the risk up
    to the first decline, draw by draw.

    >>> result = project_eradication(risk=0.04, declines=[(1947, 0.10)], country="Japan")
    >>> result.estimates.query("quantity == 'eradication_year'").estimate.iloc[0].item()
    2057.0
    """
    declines = parse_declines(options.declines)
    given = from_plain(options.reading)
    source: object = options.risk
    if isinstance(source, Record) and options.age_weights is not None:
        raise InputError("A fitted risk has its own effect of age.", "Leave out age_weights.")
    population = load_population(options.country, options.population, given)
    if population is None:
        ways = blank("--country", "NAME") + " or " + blank("--population", "FILE")
        raise InputError("Eradication needs a population.", "Give " + ways + ".")
    outlook = Outlook(population, Settings.of(options), options, options.at, decades=True)
    findings = Findings(options.level)
    weights = None
    readings = {"population": population.reading} if population.reading else {}
    if options.age_weights is not None:
        weights, readings["age_weights"] = read_age_weights(
            options.age_weights, given, options.risk, findings
        )
    if isinstance(source, Record):
        add_chained(findings, source, declines, outlook)
    else:
        add_declines(findings, options.risk, declines, weights, outlook)
    if not readings:
        return findings.result()
    return findings.result(reading=to_plain(Reading(tables=readings)))
