"""What a table of published risks adds to the proposers, and the roles that it needs."""

from estimation.errors import InputError
from estimation.messages import choice, command, question, to_fill_in
from estimation.risk.options import RiskOptions
from estimation.tables import columns, units
from estimation.tables.cells import label, plain
from estimation.tables.headers import is_named, role_of
from estimation.tables.numbers import has_percent_sign
from estimation.tables.propose import Own
from estimation.tables.propose.needs import Need, ask_for
from estimation.tables.propose.roles import as_headed
from estimation.tables.rates import limit_columns
from estimation.tables.read import Attempt, attempt_for
from estimation.tables.reading import guess
from estimation.tables.schema import Schema
from estimation.tables.sheet import Found
from estimation.tables.table import Table

SCHEMA = Schema(
    keys=("year",),
    values=("risk", "disease_prevalence"),
    others=("lower", "upper", "log_sd", "tested", "mean_age", "age", "kind", "hiv_share"),
)
# These are our judgement.
_HIGHEST_RISK = 0.15  # hardly any on record is higher, so a larger bare number is a percentage
_LEAST_PERCENTAGE = 0.001  # one in 100,000 a year, which no survey is large enough to measure
_EITHER_UNIT = (0.06, 0.5)  # a table whose highest bare risk lies here could be in either unit
# A typical prevalence under the first is a proportion, and from the second it is per 100,000.
_UNIT_UNCLEAR = (0.02, 2)


def attempt_risks(options: RiskOptions) -> Attempt:
    """Read a table of risks as far as possible."""
    own = Own(roles=[_further_roles], needs=[_needs, _units_of_risk, _units_of_disease])
    return attempt_for(options, options.data, SCHEMA, own, options.command)


def _further_roles(table: Table) -> Found:
    table = as_headed(table)
    for name in table.unused:
        is_of_disease = role_of(name) == "prevalence" and units.denominator(name) == units.PER
        if is_of_disease and not table.has("disease_prevalence"):
            yield guess("it is a prevalence per 100,000", name, role="disease_prevalence")
            table = table.with_role("disease_prevalence", name)
        cells = table.cells[name].unique() if is_named(name, "type kind source method") else ()
        if {"prevalence", "disease prevalence"} & set(map(plain, cells)):
            yield guess("it says which risks came from prevalence", name, role="kind")
    for role in [role for role in SCHEMA.values if table.has(role)][:1]:
        for end, header in zip(("lower", "upper"), limit_columns(table, role), strict=True):
            if header is not None:
                yield guess("its header says so", header, role=end)


def _needs(table: Table) -> Found:
    if not any(map(table.has, SCHEMA.values)):
        _refuse_other_tables(table)
    measures = [("risk",), ("disease_prevalence",)]
    return ask_for(table, [Need("year column", [("year",)]), Need("column of risks", measures)])


def _refuse_other_tables(table: Table) -> None:
    """Point a table without risks to the analysis that it suits, if we know of one."""
    roles = {role_of(header) for header in table.unused}
    has_test_results = bool(roles & {"positive", "induration", "value"})
    has_prevalence_by_age = "prevalence" in roles and table.has("age")
    if has_test_results or has_prevalence_by_age:
        raise InputError(
            f"{table.name} has no risks, but seems to hold a survey's own results.",
            "Fit those with " + command("survey") + ", or fit_survey in Python.",
        )
    if "WHO tuberculosis" in table.facts.get("layout", ""):
        raise InputError(
            f"{table.name} has no prevalence, which WHO gave as e_prev_100k only up to its "
            "report of 2015.",
            "Use that edition, or forecast cases with " + command("incidence") + ".",
        )


def _units_of_risk(table: Table) -> Found:
    """Judge risks that name no unit by their size, with a doubt if it is a near thing."""
    if not table.has("risk") or table.reading.units or units.denominator(table.roles["risk"]):
        return
    risks = columns.file_numbers(table, "risk")
    bare = risks[[not has_percent_sign(cell) for cell in risks.index]]
    bare = bare[bare > 0]
    highest = bare.max()
    is_percent = bool(highest > _HIGHEST_RISK)
    is_near = _EITHER_UNIT[0] < highest < _EITHER_UNIT[1]
    if columns.is_marked_percent(table, "risk"):
        # A spreadsheet keeps a cell that shows 1.2% as 0.012, even under a header that says %.
        must_ask = table.facts.get("sheet") is not None and highest <= _HIGHEST_RISK
        is_percent, is_near = True, False
    else:
        if is_near and bare.min() < _LEAST_PERCENTAGE:
            is_percent = is_near = False
        must_ask = is_near and is_percent and bare.median() <= _EITHER_UNIT[0]
    is_bare = table.column("risk").isin(bare.index)
    if must_ask and is_bare.any():
        problem = "could be a percentage or a proportion"
        yield table.question(is_bare, "risk", problem, columns.AS_PROPORTION, columns.AS_PERCENT)
        return
    doubt = question(
        f"Column {table.roles['risk']!r} names no unit, and its {label(highest)} was read as "
        f"{highest if is_percent else 100 * highest:g}%.",
        columns.AS_PROPORTION if is_percent else columns.AS_PERCENT,
    )
    unit = "percent" if is_percent else "proportion"
    yield guess("the size of the risks shows it", "", doubt if is_near else None, units=unit)


def _units_of_disease(table: Table) -> Found:
    """Per how many people the prevalence of disease is, where neither header nor cells say."""
    role = "disease_prevalence"
    if not table.has(role) or table.reading.per or units.denominator(table.roles[role]):
        return
    if columns.is_marked_percent(table, role):
        yield guess("it has per cent signs", per=100)
        return
    values = columns.file_numbers(table, role)
    typical = values[values > 0].median()
    if _UNIT_UNCLEAR[0] <= typical < _UNIT_UNCLEAR[1]:
        yield question(
            f"nothing gives the unit of column {table.roles[role]!r}, and {typical:g} could be a "
            "percentage or per 1,000.",
            choice("it is a percentage", "--per", 100),
            choice("it is per 1,000", "--per", 1000),
            to_fill_in("it has another denominator", "--per", "N"),
            file=table.name,
        )
    else:
        yield guess("the size of the prevalence shows it", per=1 if typical < 1 else units.PER)
