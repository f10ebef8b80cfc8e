"""What a survey adds to the proposers: which test is meant, its weights, and what it needs."""

from functools import partial
from typing import Any

from estimation.errors import InputError
from estimation.limits import MAX_AGE
from estimation.messages import Choice, Flag, choice, command, flag, question, to_fill_in
from estimation.options.shared import ReadsTable, TableLike
from estimation.survey.options import SurveyRows, SurveyValues
from estimation.survey.reading.outcomes import measure_in_use
from estimation.survey.reading.stated_precision import brackets, limits
from estimation.tables import columns, units
from estimation.tables.headers import is_named, role_of
from estimation.tables.propose import Own
from estimation.tables.propose.needs import Need, ask_for, fitting_columns
from estimation.tables.propose.roles import as_headed
from estimation.tables.propose.rows import MEASUREMENTS
from estimation.tables.propose.units import AGE_ROLES
from estimation.tables.rates import limit_columns
from estimation.tables.read import Attempt, attempt_for
from estimation.tables.reading import guess
from estimation.tables.schema import Schema
from estimation.tables.sheet import Found
from estimation.tables.table import Table

SCHEMA = Schema(
    keys=("age", "age_min", "age_max", "year", "birth_year"),
    values=("tested", "positive", "prevalence", "induration"),
    others=(
        *("negative", "equivocal", "count", "mean_age", "cluster", "stratum", "weight"),
        *("value", "antigen", "antigen_2", "nil", "mitogen"),
        *("lower", "upper", "round", "bcg"),
    ),
    counted=(("count",), ("tested",), ("negative", "positive", "equivocal")),
)
# Surveys of young children take ages from 0, 6 or 9 months up to the fifth birthday.
_USUAL_FIRST_MONTHS = (0, 6, 9)
_FIVE_YEARS_IN_MONTHS = 60
# These are our own judgement.
_ROUNDED_SHARE = 0.01  # by which a stated share may be off
_MOST_CODES = 3  # for an unknown age, such as 998 and 999
_KILOGRAMS = (1, 250)
_GROWS_WITH_AGE = 0.5  # the rank correlation, over which a weight is that of the body


def attempt_survey(
    options: SurveyRows, data: TableLike, *typed: str, needs_year: bool = True
) -> Attempt:
    """Read a survey's table as far as possible. `typed` are the words before the file."""
    assert isinstance(options, ReadsTable)
    own = Own(
        roles=[partial(_one_test, options), _share_negative, _weights, _limits],
        rows=[_months],
        needs=[partial(_needs, options, needs_year)],
    )
    return attempt_for(options, data, SCHEMA, own, *typed)


def _one_test(options: SurveyRows, table: Table) -> Found:
    """Where several columns hold results, one is read, and the others get no role.

    The column that the user named comes first, and then a column of positives.
    """
    headed = as_headed(table)
    present = [role for role in ("positive", *MEASUREMENTS) if headed.has(role)]
    named = [role for role in present if role in table.reading.roles]
    is_cut = options.reads_values
    if not present and not any(map(headed.has, ("prevalence", "negative"))) and is_cut:
        titres = fitting_columns(headed, "value")
        if len(titres) == 1:
            yield guess("it is the one column that a cut-off can apply to", titres[0], role="value")
    tests = named or present
    if "positive" in tests and is_cut and not named and len(present) > 1:
        as_measured = choice("the measurements should be used", "--column", "positive=")
        finding = (
            flag("--mixture" if options.by_mixture else "--cutoff")
            + " needs the measurements, but the positive column is being used."
        )
        yield question(finding, as_measured, file=table.name)
    elif "positive" not in tests and len(tests) > 1 and tests != ["antigen", "value"]:
        choices = [_to_choose(headed, role, named) for role in tests]
        values = table.first_values(headed.roles[role] for role in tests)
        yield question("it has more than one test.", *choices, file=table.name, values=values)
    if headed.has("prevalence") and present == ["value"] and not named:
        tests = []  # beside a prevalence, a "value" is no person's measurement
    for role in set(present) - set(tests[:1]):
        yield guess("another column holds the results", headed.roles[role], role="")


def _to_choose(table: Table, role: str, named: list[str]) -> Choice:
    flags = [Flag("--column", f"{other}=") for other in named if other != role]
    header = table.roles[role]
    return Choice(f"you want {header!r}", tuple(flags) or (Flag("--column", f"{role}={header}"),))


def _share_negative(table: Table) -> Found:
    """Beside the numbers tested and positive, a column of negatives may hold their share."""
    table = as_headed(table)
    if not table.has("tested", "positive", "negative"):
        return
    positive = columns.readable_numbers(table, "positive")
    share_negative = 1 - positive / columns.readable_numbers(table, "tested")
    stated = columns.readable_numbers(table, "negative")
    gaps = [(stated / whole - share_negative).abs().max() for whole in (1, 100)]
    if (stated % 1 > 0).any() and min(gaps) < _ROUNDED_SHARE:
        yield guess("it is the share negative, and no count", table.roles["negative"], role="")


def _limits(table: Table) -> Found:
    """Columns headed "lower" and "upper" may be of ages, so they must hold each prevalence."""
    table = as_headed(table)
    role = next(filter(table.has, ("prevalence", "positive")), None)
    if role is None or (role == "positive" and not table.has("tested")):
        return
    lower, upper = limit_columns(table, role)
    if lower is None or upper is None:
        return
    shares = columns.readable_numbers(table, role).dropna()
    if role == "positive":
        shares = shares / columns.readable_numbers(table, "tested")[shares.index]
    table = table.with_role("lower", lower).with_role("upper", upper)
    either = (shares, shares / 100) if role == "prevalence" else (shares,)
    if any(brackets(*limits(table, each), each).all() for each in either):
        yield guess("it is the prevalence's lower limit", lower, role="lower")
        yield guess("it is the prevalence's upper limit", upper, role="upper")


def _weights(table: Table) -> Found:
    """A column headed "weight" may be in kilograms."""
    if not table.reading.is_open("weight"):
        return
    table = as_headed(table)
    if not table.has("weight") or not is_named(table.roles["weight"], "weight weights"):
        return
    header = table.roles["weight"]
    as_sampling = choice("it is the sampling weight", "--column", f"weight={header}")
    as_body = choice("it is body weight", "--column", "weight=")
    if _is_like_kilograms(table):
        doubt = question(
            f"Column {header!r} grows with age, like body weight, and was not used.", as_sampling
        )
        yield guess("it is like body weight", header, doubt, role="")
    elif any(is_named(other, "height bmi 身長") for other in table.cells):
        finding = f"column {header!r} may be body weight."
        values = table.first_values([header])
        yield question(finding, as_body, as_sampling, file=table.name, values=values)
    elif not (table.has("cluster") or table.has("stratum")):
        doubt = question(f"Column {header!r} was taken as each row's sampling weight.", as_body)
        yield guess("its header says so", header, doubt, role="weight")


def _is_like_kilograms(table: Table) -> bool:
    """Whether the weights rise with age, and also differ between people of one age."""
    weights = columns.readable_numbers(table, "weight").dropna()
    if not table.has("age") or weights.empty or not weights.between(*_KILOGRAMS).all():
        return False
    ages = columns.readable_numbers(table, "age")[weights.index]
    if ages.nunique() < 2 or weights.nunique() <= 2 * ages.nunique():
        return False
    return bool(ages.rank().corr(weights.rank()) > _GROWS_WITH_AGE)


def _months(table: Table) -> Found:
    """Ages from 6 to 59 are usually months, and ages in the hundreds may be months or days."""
    role = next(filter(table.has, AGE_ROLES), None)
    if role is None or table.reading.age_unit or units.age_unit(table.roles[role]):
        return
    header = table.roles[role]
    in_unit = {
        unit: choice(f"they are {unit}", "--age-unit", unit) for unit in ("months", "days", "years")
    }
    place: dict[str, Any] = {"file": table.name, "values": table.first_values([header])}
    try:
        bands = columns.ages(table)
    except InputError:
        numbers = columns.readable_numbers(table, role).dropna()
        if numbers[numbers > MAX_AGE].nunique() > _MOST_CODES:
            possible = [in_unit["months"]] if numbers.max() <= 12 * MAX_AGE else []
            finding = f"the ages in column {header!r} run up to {numbers.max():g}."
            raise InputError(question(finding, *possible, in_unit["days"], **place)) from None
        return
    youngest = bands.lower.min()
    if youngest not in _USUAL_FIRST_MONTHS or bands.upper.max() != _FIVE_YEARS_IN_MONTHS:
        return
    finding = f"The ages in column {header!r} run from {youngest:g} to 59, as months do."
    if youngest > 0:
        yield question(finding, in_unit["months"], in_unit["years"], **place)
    elif (bands.upper - bands.lower == 1).all():
        doubt = question(f"{finding} They were read as years.", in_unit["months"])
        yield guess("nothing says that they are months", "", doubt, age_unit="years")


def _needs(options: SurveyRows, needs_year: bool, table: Table) -> Found:
    """Ask for the results, the year, the ages and the cut-off, whichever are lacking."""
    needs = _needs_for_results(table, options)
    if not needs[0].is_met(table):
        _refuse_published_figures(table)
    if options.year is None and needs_year:
        one_year = to_fill_in("all were tested in one year", "--year", "YEAR")
        needs.append(Need("survey year", [("year",), ("birth_year", "age")], [one_year]))
    if options.age is None:
        by_birth = ("birth_year",) if options.year else ("birth_year", "year")
        one_band = to_fill_in("all are in one band of ages", "--age", "BAND")
        needs.append(
            Need("age column", [("age",), ("age_min",), ("mean_age",), by_birth], [one_band])
        )
    yield from ask_for(table, needs)
    if measure_in_use(table, options) == "value" and not options.reads_values:
        header = table.roles["value"]
        choices = [to_fill_in("you know the least positive one", "--cutoff", "VALUE")]
        if isinstance(options, SurveyValues):
            choices.append(choice("the data should show who is infected", "--mixture"))
        values = table.first_values([header])
        yield question(
            f"column {header!r} holds measured values.", *choices, file=table.name, values=values
        )


def _needs_for_results(table: Table, options: SurveyRows) -> list[Need]:
    """The ways of giving results come likeliest first, since the first is suggested."""
    if measure_in_use(table, options) == "antigen":
        return [Need("nil tube", [("nil",)]), Need("mitogen tube", [("mitogen",)])]
    of_counts = [
        ("positive", "tested"),
        ("prevalence",),
        ("negative", "tested"),
        ("positive", "negative"),
    ]
    of_people: list[tuple[str, ...]] = [("positive",), ("induration",), ("value",), ("antigen",)]
    ways = [of_counts[0], of_people[0], of_counts[1], *of_people[1:], *of_counts[2:]]
    if options.reads_values:
        of_people = [("value",), ("induration",), ("positive",), ("antigen",)]
        ways = [*of_people, *of_counts]
    by_kind = {"people": of_people, "counts": of_counts, None: ways}
    is_given = table.reading.origin("rows_are").by == "user"
    return [Need("column of results", by_kind[table.reading.rows_are if is_given else None])]


def _refuse_published_figures(table: Table) -> None:
    for header in table.unused:
        if role_of(header) in ("risk", "disease_prevalence"):
            raise InputError(
                f"{table.name} has no test results, but column {header!r} seems to give "
                "published figures by year.",
                "Fit those with " + command("risk") + ", or fit_risks in Python.",
            )
