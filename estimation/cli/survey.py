from typing import Annotated

from estimation.cli import flags as f
from estimation.cli.flags import FUTURE, flag
from estimation.cli.running import run

AGES, PERSONS, TEST, CURVES = "Ages and years", "One row a person", "The test", "Risk curves"


def survey(
    data: f.Data,
    year: Annotated[str | None, flag("The survey's year, if the file has none.", "YEAR")] = None,
    by: f.By = None,
    methods: Annotated[
        list[str] | None, f.methods("styblo, least-squares, maximum-likelihood or bayes")
    ] = None,
    country: f.Country = None,
    population: f.Population = None,
    json: f.Json = False,
    out: f.Out = None,
    level: f.Level = None,
    seed: f.Seed = None,
    age_range: Annotated[
        str | None, flag("Use only these ages, like 0:29.", "FIRST:LAST", AGES)
    ] = None,
    exact_ages: Annotated[
        bool, flag("Read 6 as exactly 6, and a band as its midpoint.", None, AGES, "--exact-ages")
    ] = False,
    oldest_age: Annotated[float | None, flag("The last age of an open band.", "AGE", AGES)] = None,
    age: Annotated[str | None, flag("Everyone's age, if the file has none.", "BAND", AGES)] = None,
    to: Annotated[int | None, flag("Extend the risk curve to this year.", "YEAR", AGES)] = None,
    where: Annotated[
        list[str] | None,
        flag("Keep only these rows; != leaves out. Repeats.", "COL=VALUE", PERSONS),
    ] = None,
    codes: Annotated[
        str | None, flag("Codes for positive and negative.", "POS:NEG", PERSONS)
    ] = None,
    cutoff: Annotated[
        float | None, flag("Least positive induration. Default 10.", "MM", PERSONS)
    ] = None,
    mirror_at: Annotated[float | None, flag("The mode of true reactions.", "MM", PERSONS)] = None,
    sensitivity: Annotated[str | None, flag("Like 0.9, or counts like 90/100.", "P", TEST)] = None,
    specificity: Annotated[
        str | None, flag("Like 0.99, or counts like 198/200.", "P", TEST)
    ] = None,
    reversion: Annotated[str | None, flag("Yearly rate of reversion.", "RATE[:SD]", TEST)] = None,
    repeat_tests: Annotated[
        bool, flag("Add the risk between two tests of a cohort.", None, TEST, "--repeat-tests")
    ] = False,
    curves: Annotated[
        list[str] | None,
        flag(
            "exponential (default), constant, piecewise, random-walk or age. Repeat to compare.",
            "NAME",
            CURVES,
            "--curve",
        ),
    ] = None,
    breaks: Annotated[
        list[float] | None,
        flag("A step of the piecewise curve. Repeats.", "YEAR", CURVES, "--break"),
    ] = None,
    fixed_s: Annotated[float | None, flag("Hold s at this value.", "S", CURVES)] = None,
    pool: Annotated[
        bool, flag("Partially pool the groups of --by.", None, CURVES, "--pool")
    ] = False,
    hold_population: f.HoldPopulation = None,
    threshold: f.Threshold = None,
    flat_before: Annotated[
        int | None, flag("Hold the risk flat before this.", "YEAR", FUTURE)
    ] = None,
    slow_after: f.SlowAfter = None,
    slowdown: f.Slowdown = None,
    wander: f.Wander = None,
    columns: f.Columns = None,
    sheet: f.Sheet = None,
    encoding: f.Encoding = None,
    decimal: f.Decimal = None,
    units: f.Units = None,
    dash: f.Dash = None,
    values: f.Values = None,
    priors: f.Priors = None,
    draws: f.Draws = None,
    sampler: f.Sampler = None,
) -> None:
    """The annual risk of infection and its trend, from prevalence by age.

    FILE has age and year, with tested and positive, or prevalence, or one row a person.
    With --country or --population, it also gives the year of eradication.
    """
    run("fit_survey", locals())
