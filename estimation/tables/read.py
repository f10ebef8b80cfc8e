"""From a source to a `Table` that holds only rows of data, none of which overlaps another."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, flag
from estimation.options.shared import (
    ByCountry,
    Reading,
    ReadsTable,
    Summing,
    TableLike,
    WithPopulation,
)
from estimation.tables import columns, countries, units
from estimation.tables.cells import is_missing, label
from estimation.tables.conditions import restrict
from estimation.tables.formats import read_grid
from estimation.tables.headers import Schema, assign_roles, find_column, is_named, role_of
from estimation.tables.indicators import spread_indicators
from estimation.tables.labels import holds_words, key_columns, label_columns, telling_apart
from estimation.tables.layout import find_layout
from estimation.tables.nested_ages import keep_one_set_of_ages
from estimation.tables.numbers import is_number, limit_of
from estimation.tables.rates import choose_measure
from estimation.tables.remarks import heed_remarks
from estimation.tables.sheet import Sheet
from estimation.tables.source import Source, open_source
from estimation.tables.summary_rows import keep_one_set
from estimation.tables.table import Table
from estimation.tables.text import LEGACY_ENCODINGS
from estimation.tables.typed import year_and_share

_MOST_ROWS_WITH_MERGED_CELLS = 100_000
_LONGEST_TITLE = 120  # letters
_SAMPLE = 1000  # rows by which a column is judged
_ROUNDS = set("0123456789")
_MOST_YEARS = 200  # a column with more distinct cells holds dates
_LONG_LIST = 20  # rows, from which numbers that only rise are taken for serial numbers


@dataclass(frozen=True)
class Request:
    """What the user said of a table.

    Attributes:
        roles: The column of each role that they named.
        country: The one whose rows to keep, if the file has countries.
        country_column: A column of countries that its header does not give away.
        per: The denominator of the rates.
        completed: The part years that they scale up.
    """

    roles: Mapping[str, str] = field(default_factory=dict)
    by: Sequence[str] = ()
    where: Sequence[str] = ()
    reading: Reading = field(default_factory=Reading)
    country: str | None = None
    country_column: str | None = None
    per: float | None = None
    age_unit: str | None = None
    completed: Sequence[float] = ()
    command: tuple[str, ...] = ()


def read_for(
    options: ReadsTable,
    data: TableLike,
    schema: Schema,
    *command: str,
    per: float | None = None,
    age_unit: str | None = None,
) -> Table:
    """A command's main table, as its options say. `command` is as it is typed before the file."""
    request = Request(
        roles=options.columns or {},
        by=options.by,
        where=list(options.where),
        reading=options.how_to_read,
        country=options.country,
        per=per,
        age_unit=age_unit,
        command=command,
    )
    if isinstance(options, ByCountry) and options.country_column is not None:
        if options.country is not None or options.population is not None:
            finding = flag("--country-column") + " gives each country's population."
            raise InputError(finding, "Give no other.")
        request = replace(request, country_column=options.country_column)
    if isinstance(options, Summing):
        request = replace(request, completed=_years_completed(options.complete))
    table = read_table(data, schema, request)
    if options.country and not table.country_columns and not isinstance(options, WithPopulation):
        raise InputError(
            "no column names countries.", "Leave out " + flag("--country") + ".", file=table.name
        )
    return table


def _years_completed(given: Iterable[Any]) -> list[float]:
    return [year for _text, year, _share in map(year_and_share, given)]


def read_sheet(
    source: Source, schema: Schema, roles: Mapping[str, str] | None, reading: Reading
) -> tuple[Sheet, dict[str, Any]]:
    """The cells under their headers, before any row is judged, and the facts of the file."""
    given = {schema.role_for(role): name for role, name in (roles or {}).items()}
    values = "deaths" if reading.values == schema.events else reading.values
    grid = read_grid(source, reading)
    return find_layout(grid, schema, given, values, source.name), dict(grid.facts)


def read_table(data: TableLike, schema: Schema, request: Request | None = None) -> Table:
    source = open_source(data)
    request = request or Request()
    sheet, facts = read_sheet(source, schema, request.roles, request.reading)
    table = _with_roles(sheet, facts, schema, request)

    def reread(roles: Mapping[str, str]) -> Table:
        return read_table(source, schema, replace(request, roles={**request.roles, **roles}))

    table.reread = reread
    is_short = len(table.cells) <= _MOST_ROWS_WITH_MERGED_CELLS
    if is_short and sheet.agency is None and not _is_by_person(table):
        _fill_merged(table)
    table.unfiltered = table.cells.copy(deep=False)
    years_in_file = _years_listed(table)

    _keep_rows_asked_for(table, request)
    if "rate" in schema.values:
        choose_measure(table)
    spread_indicators(table)
    countries.group_by_country(table)
    if sheet.stacked or (schema.one_series and sheet.agency is not None):
        _group_series(table)
    if table.has("age"):
        keep_one_set_of_ages(table)
    keep_one_set(table, _is_by_person(table))
    _leave_out_undated(table)

    heed_remarks(table, yearly=schema.one_series)
    _doubt_units_outside(table)
    _keep_hidden_years_inside(table, years_in_file)
    return table


def _with_roles(sheet: Sheet, facts: dict[str, Any], schema: Schema, request: Request) -> Table:
    headers = list(sheet.body)
    file = sheet.file
    grouping = [*filter(None, [request.country_column]), *request.by]
    by = list(dict.fromkeys(find_column(name, headers, file) for name in grouping))
    # Grouping by year or by stratum does not take that role away.
    reserved = [name for name in by if role_of(name) in schema.values]
    reserved += [name for name in headers if _cannot_have_its_role(sheet.body[name])]
    if "tested" in schema.values:
        reserved += _bands_beside_single_ages(sheet.body)
    headers_given = {find_column(name, headers, file) for name in sheet.given.values() if name}
    settled = {
        role: name
        for role, name in sheet.roles.items()
        if role in schema.roles and name not in headers_given
    }
    hints = replace(
        sheet.hints,
        per_given=request.per,
        completed=request.completed,
        age_unit=request.age_unit or sheet.hints.age_unit,
    )
    table = Table(
        name=file,
        cells=sheet.body.reset_index(drop=True),
        row_numbers=sheet.body.index.to_numpy(),
        roles=assign_roles(headers, schema, settled | dict(sheet.given), reserved, file),
        by=by,
        reading=request.reading,
        facts=facts,
        schema=schema,
        left_out=sheet.left_out,
        notes=sheet.notes,
        doubts=sheet.doubts,
        hints=hints,
        text=sheet.text,
        named=set(sheet.given),
        command=request.command,
    )
    table.country_columns = (
        by[:1] if request.country_column else countries.find_country_columns(table)
    )
    _record_facts(table, sheet)
    return table


def _record_facts(table: Table, sheet: Sheet) -> None:
    table.facts["header_row"] = sheet.header_row or None
    if sheet.left_out.get("title above the header") and sheet.text:
        table.facts["title"] = " ".join(sheet.text[0].removeprefix("#").split())[:_LONGEST_TITLE]
    if sheet.agency is not None:
        table.facts["layout"] = sheet.agency.name
        table.notes.insert(0, f"The file is in the layout of {sheet.agency.name}.")
    encoding = table.facts.get("encoding")
    if table.reading.encoding is None and encoding in LEGACY_ENCODINGS:
        table.notes.append(
            Message(
                f"The file is not UTF-8 and was read as {encoding}.",
                "If names look wrong, give " + flag("--encoding") + ".",
            )
        )


def _cannot_have_its_role(column: pd.Series) -> bool:
    """Whether its cells belie its header.

    An "antigen" may hold names, a "year" the rounds of a study, and a "number" that of the row.
    """
    header = str(column.name)
    written = [cell for cell in column.head(_SAMPLE).unique() if not is_missing(cell)]
    if role_of(header) == "year":
        return bool(written) and all(label(cell) in _ROUNDS for cell in written)
    if role_of(header) in ("antigen", "population") or is_named(header, "samplenumber sampleno"):
        return bool(written) and not any(is_number(cell) or limit_of(cell) for cell in written)
    if not is_named(header, "number") or len(column) < 3:
        return False
    steps = pd.to_numeric(column, errors="coerce").diff().iloc[1:]
    only_rises = len(column) > _LONG_LIST and (steps > 0).all()
    return bool(only_rises or (steps == 1).all())


def _bands_beside_single_ages(body: pd.DataFrame) -> list[str]:
    """Of a survey's columns of ages, those of bands give way to the one of single years."""
    of_ages = [name for name in body if role_of(name) == "age"]
    single = []
    for name in of_ages:
        written = [cell for cell in body[name].head(_SAMPLE).unique() if not is_missing(cell)]
        if all(map(is_number, written)):
            single.append(name)
    if len(single) != 1:
        return []
    bands = [name for name in of_ages if name not in single]
    return [name for name in bands if body[name].nunique() < body[single[0]].nunique()]


def _is_by_person(table: Table) -> bool:
    """In a list of persons an empty cell is a missing value, and no row is a total."""
    if table.schema.one_series:
        return not any(map(table.has, table.schema.values))
    if any(map(table.has, ("induration", "value", "antigen"))):
        return True
    return table.has("positive") and not (table.has("tested") or table.has("negative"))


def _leave_out_undated(table: Table) -> None:
    """Long lists always have some. In a short table, an empty year is refused where it is read."""
    if not table.has("year"):
        return
    cells = table.column("year").unique()
    if _is_by_person(table) or len(cells) > _MOST_YEARS:
        undated = table.column("year").isin(list(filter(is_missing, cells)))
        table.leave_out(undated, "date missing", doubtful=True)


def _keep_rows_asked_for(table: Table, request: Request) -> None:
    restrict(table, request.where)
    if request.country is not None and table.country_columns:
        countries.keep_country(table, request.country)


def _group_series(table: Table) -> None:
    """In a known layout, the columns that tell its series apart need not be named with --by."""
    keys = table.cells[list(dict.fromkeys(key_columns(table) + table.by))]
    candidates = [name for name in label_columns(table) if holds_words(table, name)]
    if table.has("region") and table.roles["region"] not in table.by:
        candidates.insert(0, table.roles["region"])
    needed = telling_apart(table, keys, candidates)
    if needed:
        table.by += needed
        table.notes.append(f"Each {' and '.join(map(repr, needed))} is a series of its own.")


def _fill_merged(table: Table) -> None:
    """Fill down a column that names each group once, on its first row."""
    design = [
        table.roles[role] for role in ("sex", "cluster", "stratum", "region") if table.has(role)
    ]
    words = [name for name in label_columns(table) if holds_words(table, name)]
    for name in dict.fromkeys(key_columns(table) + design + table.by + words):
        column = table.cells[name]
        empty = column == ""
        named_twice = (~empty & (column == column.shift())).any()
        # One gap in a column of ages or years is a missing value, not a merged cell.
        is_block = empty.sum() >= (~empty).sum() and not empty.iloc[0]
        is_remark = name in table.unused and (~empty).sum() == 1
        if is_block and not (named_twice or is_remark or name == table.roles.get("age_max")):
            table.cells[name] = column.mask(empty).ffill()
            table.notes.append(f"Empty cells of column {name!r} repeat the value above them.")


def _doubt_units_outside(table: Table) -> None:
    for line in table.text:
        roles = []
        if units.denominator(line) is not None:
            roles.append("prevalence")
        if units.multiplier(line) != 1:
            roles.append("population")
        for role in filter(table.has, roles):
            header = table.roles[role]
            if not units.denominator(header) and units.multiplier(header) == 1:
                table.doubts.append(
                    Message(
                        f"The line {line[:80]!r} names units, which were not applied.",
                        f"If they are those of column {header!r}, write them in its header.",
                    )
                )


def _years_listed(table: Table) -> set[float]:
    if not table.hints.hidden_years:
        return set()
    return set(columns.years(replace(table, notes=[]), as_point=False))


def _keep_hidden_years_inside(table: Table, years_in_file: set[float]) -> None:
    """Hidden years are those whose rows a publisher may have suppressed for their small counts.

    A year that was left out is not one of them, and nor are those beyond it.
    """
    kept = _years_listed(table)
    hidden = set(table.hints.hidden_years)
    for gone in years_in_file - kept:
        hidden.discard(gone)
        if kept and gone > max(kept):
            hidden = {year for year in hidden if year < gone}
        if kept and gone < min(kept):
            hidden = {year for year in hidden if year > gone}
    table.hints.hidden_years = [year for year in table.hints.hidden_years if year in hidden]
