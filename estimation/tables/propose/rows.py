"""What a row is, and what each column without a role is for."""

import pandas as pd

from estimation.errors import InputError
from estimation.limits import MAX_GROUPS
from estimation.messages import blank, choice, question, to_fill_in
from estimation.tables import units, wordings
from estimation.tables.agencies import agency_of
from estimation.tables.apply.remarks import is_remark_column
from estimation.tables.cells import is_dash, label, plain
from estimation.tables.codes import is_result
from estimation.tables.headers import has_word, is_named, resembles, role_of
from estimation.tables.labels import (
    About,
    about,
    holds_words,
    key_columns,
    label_columns,
    region_and_labels,
    sample_of,
    telling_apart,
)
from estimation.tables.numbers import is_number
from estimation.tables.periods import written
from estimation.tables.propose.needs import fitting_columns
from estimation.tables.rates import unit_column
from estimation.tables.reading import guess
from estimation.tables.schema import NUMBER
from estimation.tables.sheet import Found
from estimation.tables.table import Table, name_some
from estimation.tables.totals import is_total

MEASUREMENTS = ("induration", "antigen", "value")  # the roles of what is measured in one person
_MEASURED = ("rate", "deaths", "population", "prevalence", "hiv", "aids", "concurrent", "value")
_STILL_LABELS = ("region", "bcg", "round")  # roles whose columns also tell rows apart
_KIND_OF_ROLE = {"rate": "rate", "deaths": "count"}
_HEADERS_OF_NUMBERS = "cases count counts number n value val total obsvalue"
# These are our own judgement.
_MOST_CODES = 50  # a column of bare numbers with more distinct values measures something
_MOST_INDICATORS = 50
_FEW_SHARED = 0.1  # of the rows, that have an earlier row's identifier
_LONG = 100_000  # rows; a longer table has no merged cells


def has_persons_columns(table: Table) -> bool:
    """Whether the columns are those of a list of people, which has no counts and no shares."""
    if table.schema.one_series:
        return not any(map(table.has, table.schema.values))
    if any(map(table.has, MEASUREMENTS)):
        return True
    return table.has("positive") and not any(map(table.has, ("tested", "negative", "prevalence")))


def what_a_row_is(table: Table) -> Found:
    """Decide whether a row is one person. This is the only place where that is judged."""
    if table.reading.rows_are is not None:
        return
    is_fraction = bool(table.reading.holding("fractions"))
    if is_fraction or not has_persons_columns(table):
        if table.has("positive", "tested") and not is_fraction and _holds_results(table):
            header = table.roles["positive"]
            yield question(
                f"column {header!r} holds results, and not numbers of people.",
                choice("each row is one person", "--rows-are", "people"),
                file=table.name,
                values=table.first_values([header, table.roles["tested"]]),
            )
        if any(map(table.has, (*table.schema.values, "negative"))):
            yield guess("a column holds counts, rates or shares", rows_are="counts")
    elif not table.schema.one_series:
        yield guess("it has results, and no numbers tested", rows_are="people")
    elif table.schema.tally is None and is_like_a_list(table):
        yield from as_list_of_people(table)


def _holds_results(table: Table) -> bool:
    cells = [cell for cell in sample_of(table, table.roles["positive"]) if not is_dash(cell)]
    return bool(cells) and all(is_result(cell) and not is_number(cell) for cell in cells)


def is_like_a_list(table: Table) -> bool:
    """Whether a series without counts has a row for each person, rather than counts unnamed."""
    if not table.has("year") or fitting_columns(table, table.schema.summed[0]):
        return False
    # Strata come as often in every year, and months or weeks come once each.
    rows_of_each = table.cells.groupby([*key_columns(table), *table.by]).size()
    if rows_of_each.nunique() > 1:
        return True
    dates = written(table.column("year"))[1].date.dropna()
    is_spaced = dates.dt.day.nunique() == 1 or dates.dt.day_of_week.nunique() == 1
    return rows_of_each.iloc[0] == 1 and len(dates) > 1 and not is_spaced


def as_list_of_people(table: Table) -> Found:
    """Counting the rows of a table that holds counts would be far wrong, so the user confirms."""
    yield guess("it has no counts, and its years have many rows", rows_are="people")
    if not table.reading.sum:
        said = table.schema.said(table.schema.summed[0])
        yield question(
            "its rows seem to be people, and not years.",
            choice("each row is one person", "--sum"),
            to_fill_in("a column holds the counts", "--column", f"{said}=NAME"),
            file=table.name,
            values=table.first_values(table.unused),
        )


def identifiers(table: Table) -> Found:
    """An identifier that often comes in different rows cannot show that two rows are copies."""
    if not table.of_people:
        return
    for name in (name for name in table.unused if role_of(name) == "id"):
        again = table.sharing_a_value(name)
        is_copy = again.duplicated()
        shared = again[name][~is_copy].duplicated().sum()
        if not is_copy.any() or shared <= _FEW_SHARED * len(table.cells):
            yield guess("its header says so", name, role="id")
            return


def merged_cells(table: Table) -> Found:
    """A column that names each group once, on its first row, is filled down."""
    is_list = table.of_people or has_persons_columns(table)
    if is_list or len(table.cells) > _LONG or agency_of(table.reading):
        return
    design = [
        table.roles[role]
        for role in ("sex", "cluster", "stratum", *_STILL_LABELS)
        if table.has(role)
    ]
    gapped = [name for name in table.unused if (table.cells[name] == "").any()]
    words = [name for name in gapped if _is_label(table, name) and holds_words(table, name)]
    for name in dict.fromkeys([*key_columns(table), *design, *table.by, *words]):
        column = table.cells[name]
        empty = column == ""
        named_twice = (~empty & (column == column.shift())).any()
        # One gap in a column of ages or years is a missing value, not a merged cell.
        is_block = empty.sum() >= (~empty).sum() and not empty.iloc[0]
        is_remark = name in table.unused and (~empty).sum() == 1
        if is_block and not (named_twice or is_remark or _is_spoken_for(table, name)):
            yield guess("it names each block of rows once", name, fill_down=True)


def _is_spoken_for(table: Table, header: str) -> bool:
    """Whether its empty cells have a meaning already."""
    column = table.reading.column(header)
    recode = column.recode or {}
    said = [*(column.totals or ()), *recode, *recode.values()]
    is_kept = f"{header}=" in (table.reading.where or ())
    return "" in said or is_kept or header == table.roles.get("age_max")


def one_measure(table: Table) -> Found:
    """Where a column says what each row's number is, keep the rates, or else the counts."""
    if "rate" not in table.schema.values:
        return
    wanted = "incidence" if table.schema.events == "cases" else "deaths"
    for name in (name for name in table.unused if is_named(name, "measure measurename")):
        values = tuple(cell for cell in table.cells[name].unique() if plain(cell) == wanted)
        if values and table.cells[name].nunique() > 1:
            reason = f"the other measures are not {wanted}"
            yield guess(reason, name, use="keep", values=values, holds="measures")
            table = table.only(table.cells[table.cells[name].isin(values)])
        elif not values and table.only_value(name):
            doubt = question(f"The measure is {table.only_value(name)!r}, and not {wanted}.")
            yield guess("it has one value", name, doubt, use="label")
    header = unit_column(table)
    if header is not None and not table.has("rate", "deaths"):
        yield from _rates_or_counts(table, header)


def _rates_or_counts(table: Table, header: str) -> Found:
    kinds = {label(cell): units.kind_of_number(cell) for cell in table.cells[header].unique()}
    role = next(filter(table.has, _KIND_OF_ROLE), None)
    if role is None:
        numbers = [name for name in table.unused if is_named(name, "value val obsvalue")]
        if not numbers:
            return
        only_counts = "count" in kinds.values() and "rate" not in kinds.values()
        role = "deaths" if only_counts else "rate"
        yield guess(f"column {header!r} says so", numbers[0], role=table.schema.said(role))
    kind = _KIND_OF_ROLE[role]
    values = tuple(cell for cell in kinds if kinds[cell] == kind)
    if values and len(values) < len(kinds):
        reason = f"only those rows hold a {kind}"
        yield guess(reason, header, use="keep", values=values, holds="measures")
    elif not values and not table.reading.per:
        raise InputError(
            f"column {header!r} says that the numbers are {name_some(kinds, 3)}, "
            f"which is no {kind}.",
            "If they are rates after all, give their denominator with " + blank("--per", "N") + ".",
            file=table.name,
        )


def labels(table: Table) -> Found:
    for name in [*table.unused, *filter(None, map(table.roles.get, _STILL_LABELS))]:
        if table.reading.column(name).use is None and _is_label(table, name):
            yield guess("it says what a row is about", name, use="label")


def _is_label(table: Table, header: str) -> bool:
    if is_remark_column(header) or has_word(header, wordings.STATISTICS):
        return False
    if role_of(header) == "id" and table.cells[header].head(_LONG).is_unique:
        return False
    cells = sample_of(table, header)
    if not cells:
        return False
    if not all(is_number(cell) or is_dash(cell) for cell in cells):
        return table.cells[header].nunique() <= MAX_GROUPS
    if is_total(table.cells[header].iloc[-1]):
        return True
    if not all(label(cell).isdecimal() for cell in cells):
        return False
    if any(resembles(header, role, table.schema.events) for role in _MEASURED):
        return False
    distinct = table.cells[header].nunique()
    if about(table, header) is not About.UNKNOWN:
        return distinct <= MAX_GROUPS
    return distinct <= min(_MOST_CODES, len(table.cells) / 2)


def measures_down_the_side(table: Table) -> Found:
    """In a long table, a column of indicators may say what each row's number counts."""
    schema = table.schema
    if not schema.one_series or not table.has("year") or any(map(table.has, schema.values)):
        return
    numbers = [name for name in table.unused if is_named(name, _HEADERS_OF_NUMBERS)]
    open_roles = set(schema.roles) - set(schema.keys) - set(table.roles)
    for name in label_columns(table) if len(numbers) == 1 else ():
        cells = table.cells[name].unique()
        if len(cells) > _MOST_INDICATORS or has_word(name, "stage"):
            continue
        roles = {cell: str(role_of(cell)) for cell in cells if role_of(cell) in open_roles}
        if len(set(roles.values())) == len(roles) > 1:
            yield guess("its cells name measures", name, measures=roles, holds="measures")
            yield guess(f"column {name!r} says what it counts", numbers[0], role=NUMBER)
            return


def groups(table: Table) -> Found:
    """Each country is a group. So is each series of a known layout, or of a table of blocks."""
    by = list(table.by)
    countries = table.country_columns
    if countries and set(countries).isdisjoint(by) and table.cells[countries[0]].nunique() > 1:
        doubt = None
        if table.of_people and table.schema.one_series:  # a register may give the place of birth
            doubt = question(
                f"Each country in column {countries[0]!r} was analysed apart.",
                choice("that is only where people come from", "--ignore", countries[0]),
            )
        yield guess("it names several countries", countries[0], doubt, use="group")
        by.append(countries[0])
    if not (table.stacked or (table.schema.one_series and agency_of(table.reading))):
        return
    set_aside = table.reading.no_roles or ()
    names = [name for name in region_and_labels(table) if name not in by]
    names = [
        name for name in names if name == table.roles.get("region") or holds_words(table, name)
    ]
    # The user has asked to add up the ages that they set aside, and any column marked so.
    summed = [name for name in names if table.reading.sum and role_of(name) in set_aside]
    summed += [name for name in table.reading.used_as("sum") if name in table.cells]
    periods = [
        table.roles[role] for role in ("date", "week", "month", "quarter") if table.has(role)
    ]
    keys = pd.DataFrame(
        {name: table.cells[name] for name in (*key_columns(table), *by, *summed, *periods)}
    )
    for name in telling_apart(table, keys, [name for name in names if name not in summed]):
        yield guess("it tells the series apart", name, use="group")
