"""What a table of HIV reports must have, and why some tables can give no answer."""

from collections.abc import Mapping

from estimation.errors import InputError
from estimation.hiv import bands
from estimation.hiv.options import HivOptions
from estimation.messages import Advice, Choice, Flag, Message, Text, flag, question, to_fill_in
from estimation.tables import columns
from estimation.tables.headers import has_word
from estimation.tables.propose.needs import Need, ask_for, fitting_columns
from estimation.tables.propose.rows import is_like_a_list
from estimation.tables.sheet import Found
from estimation.tables.table import Table
from estimation.tables.units import denominator

COUNTS = ("hiv", "aids", *columns.HIV_ROLES, "deaths")
FEWEST_YEARS = 5  # our judgement
_WHAT_IS_NEEDED = (
    "That needs a yearly count of late diagnoses, of people with AIDS when diagnosed, or of "
    "diagnoses by CD4 band."
)
_OF_PREVALENCE = "prevalence living plhiv plwh plwha plwdhi"


def rate_roles(table: Table) -> list[str]:
    """The roles whose headers say that they hold rates, as "HIV per 100,000" does."""
    return [role for role in COUNTS if table.has(role) and denominator(table.roles[role])]


def needs(options: HivOptions, counts: str | None, table: Table) -> Found:
    wanted = [Need("year column", [("year",)])]
    is_list = is_like_a_list(table) and not table.has("aids")
    if table.of_people:
        wanted.append(Need("column of each person's stage", [("concurrent",), ("cd4",)]))
    elif not _has_aids_alone(table):
        as_list = Choice("each row is one person", (Flag("--rows-are", "people"), Flag("--sum")))
        wanted.append(Need("hiv column", [("hiv",)], [as_list] if is_list else []))
        if not bands.in_table(table):
            wanted.append(Need("aids column", [("aids",), ("concurrent",), ("late",)]))
    asked = [found for found in ask_for(table, wanted) if isinstance(found, Message)]
    reason = _why_not_enough(table) if asked and not is_list else None
    if reason is not None:
        remedy = "If the file has such a column, name it. " + asked[0].remedy
        asked = [asked[0].changed(finding=reason, remedy=remedy + trend_instead(options, table))]
    yield from asked
    if not table.of_people:
        yield from bands.questions(table, counts)

    rates = [table.roles[role] for role in rate_roles(table)]
    if rates and options.population is None and not table.has("population"):
        yield question(
            f"column {rates[0]!r} holds rates, and the methods need numbers of people.",
            to_fill_in("you know how many people they are of", "--population", "N"),
            to_fill_in("a column has that number", "--column", "population=NAME"),
            file=table.name,
            values=table.first_values(rates),
        )
    if options.population is not None and table.has("hiv") and not rates:
        remedy = "Leave out " + flag("--population") + "."
        yield Message("no header says that its column holds rates.", remedy, file=table.name)


def _has_aids_alone(table: Table) -> bool:
    """Whether AIDS cases are all that the file has, or all that the user wants used."""
    may_have_hiv = table.reading.is_open("hiv") and fitting_columns(table, "hiv")
    others = table.has("hiv") or table.has("concurrent") or bands.in_table(table)
    return table.has("aids") and not (others or may_have_hiv)


def _why_not_enough(table: Table) -> str | None:
    """Explain a table that has only diagnoses, or only prevalence, and no column that may help."""
    could_help = [fitting_columns(table, role) for role in ("aids", "concurrent")]
    if not table.has("year") or table.of_people or table.has("aids") or any(could_help):
        return None
    if table.has("hiv"):
        return (
            "the undiagnosed cannot be estimated from diagnoses alone, because more testing and "
            f"more infection both raise them. {_WHAT_IS_NEEDED}"
        )
    is_prevalence = any(has_word(name, _OF_PREVALENCE) for name in table.cells)
    if is_prevalence and not fitting_columns(table, "hiv"):
        return (
            "the undiagnosed cannot be estimated from prevalence alone, because it does not show "
            "how long people wait for a diagnosis. That needs each year's new diagnoses, with a "
            "count of the late ones, of those with AIDS, or by CD4 band."
        )
    return None


def trend_instead(options: HivOptions, table: Table) -> Text:
    """The command for the trend in diagnoses, after a space. It is empty if it would not run."""
    header = table.roles.get("hiv", "")
    is_plain = table.reading.shape == "long" and not table.reading.holding("measures")
    if rate_roles(table) or not (is_plain or table.reading.values == "hiv"):
        return Text()
    if columns.readable_years(table.column("year")).nunique() < 3:
        return Text()
    flags = [Flag("--column", f"cases={header}") if is_plain else Flag("--values", "cases")]
    if options.columns and options.columns.get("year"):
        flags.append(Flag("--column", f"year={options.columns['year']}"))
    flags += [Flag("--by", name) for name in options.by]
    flags += [Flag("--where", condition) for condition in options.where]
    flags += [Flag("--sum")] * options.sum
    given = options.reading if isinstance(options.reading, Mapping) else {}
    if options.country or given.keys() - {"values"}:
        return Text(" The incidence analysis can give the trend in diagnoses.")
    command = Advice(tuple(flags), ("incidence", table.name))
    return Text(" For the trend in diagnoses, run: ", str(command))


def too_short(options: HivOptions, table: Table, years: int, name: str) -> InputError:
    return InputError(
        f"the series is too short, with {years} year(s) of {name} reports. People wait years for "
        "a diagnosis, so a few years' reports cannot show how many are still waiting.",
        f"Give at least {FEWEST_YEARS} years." + trend_instead(options, table),
        file=table.name,
    )
