"""Match the reading's names to the file's columns, and rewrite the cells as the reading says."""

import re
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from estimation.errors import InputError, require_known, suggest
from estimation.messages import Message, choice, flag, question, to_fill_in
from estimation.tables.agencies import agency_of
from estimation.tables.cells import Cell, label, plain
from estimation.tables.codes import code_of
from estimation.tables.headers import find_column, list_columns
from estimation.tables.ledger import Ledger
from estimation.tables.reading import TYPED, Column, Reading
from estimation.tables.schema import NUMBER
from estimation.tables.sheet import Sheet
from estimation.tables.table import Table, name_some
from estimation.tables.text import LEGACY_ENCODINGS
from estimation.tables.years import as_iso, era_of

_COUNT = r"[0-9]+(?:[,. ][0-9]{3})*"
FRACTION = re.compile(rf"(?:^|\()({_COUNT}) ?/ ?({_COUNT})(?: ?\(|\)|$)")  # 18/120, 15.0 (18/120)
_YEAR_OF_ERA = re.compile(r"[0-9]{1,2}年?")
_TIME_OF_DAY = re.compile(r"(?<=^[0-9]{4}-[0-9]{2}-[0-9]{2})[ T][0-9]{2}:.*")
_LONGEST_TITLE = 120  # letters


def as_table(sheet: Sheet) -> Table:
    """Return the table with its values recoded, and without the columns that are ignored."""
    reading = _with_files_names(sheet)
    for role in (*reading.roles, *(reading.no_roles or ())):
        said = sheet.schema.said(sheet.schema.role_for(role))
        if role != NUMBER:
            require_known("column role", said, sheet.schema.choices, about="--column")
    cells = sheet.cells.drop(columns=reading.used_as("ignore")).reset_index(drop=True)
    if cells.empty:
        raise InputError("every column is ignored.", "Keep some.", file=sheet.name)
    ledger = Ledger(np.zeros(len(cells), np.int16), dict(sheet.lines), notes=_notes(sheet))
    for name in cells:
        cells[name], reading = _recoded(cells[name], reading, ledger, sheet.name)
    agency = agency_of(reading)
    numbers = sheet.cells.index.to_numpy()
    table = Table(
        name=sheet.name,
        cells=cells,
        row_numbers=numbers,
        whole=cells,
        whole_numbers=numbers,
        reading=Reading(),
        schema=sheet.schema,
        facts=_facts(sheet),
        ledger=ledger,
        roles={},
        text=sheet.text,
        stacked=sheet.stacked,
        years_covered=tuple(agency.years(sheet)) if agency and agency.years else (),
    )
    return table.read_as(reading)


def _facts(sheet: Sheet) -> dict[str, object]:
    facts = dict(sheet.facts)
    if sheet.lines.get("title above the header"):
        facts["title"] = " ".join(sheet.text[0].removeprefix("#").split())[:_LONGEST_TITLE]
    if agency_of(sheet.reading):
        facts["layout"] = sheet.reading.layout
    return facts


def _notes(sheet: Sheet) -> list[str]:
    notes = list(sheet.notes)
    if agency_of(sheet.reading):
        notes.insert(0, f"The file is in the layout of {sheet.reading.layout}.")
    encoding = sheet.facts.get("encoding")
    if encoding in LEGACY_ENCODINGS:
        finding = f"The file is not UTF-8 and was read as {encoding}."
        notes.append(Message(finding, "If names look wrong, give " + flag("--encoding") + "."))
    return notes


def _with_files_names(sheet: Sheet) -> Reading:
    """Users may type a header in another case, or name a column by its role."""
    given = sheet.reading
    headers = list(sheet.cells)
    reading = replace(given, columns={})
    questions = []
    for name, column in given.columns.items():
        decided = {field.name: getattr(column, field.name) for field in fields(Column)}
        decided = {key: value for key, value in decided.items() if value is not None}
        try:
            header, decided = _header_for(name, decided, given, headers, sheet.name)
        except InputError:
            if _is_needed(name, given):
                questions.append(_ask_for_column(name, column, sheet))
            continue
        if column.role and reading.column(header).role and not given.settled:
            raise InputError(
                f"column {header!r} is given two roles.", "Give it one.", file=sheet.name
            )
        reading = replace(reading, columns={**reading.columns, header: reading.column(header)})
        for key, value in decided.items():
            reading = reading.changed(given.origin(key, name), header, **{key: value})
    if questions:
        raise InputError.asking(questions)
    return reading


def _header_for(
    name: str, decided: dict[str, object], reading: Reading, headers: list[str], file: str
) -> tuple[str, dict[str, object]]:
    """A header may have a colon in it, at which --recode was split too early."""
    recode = reading.column(name).recode or {}
    for header in headers if name not in headers else ():
        rest = header.removeprefix(f"{name}:") + ":"
        if recode and header.startswith(f"{name}:") and all(old.startswith(rest) for old in recode):
            return header, {"recode": {old.removeprefix(rest): new for old, new in recode.items()}}
    if name not in headers and name in reading.roles:
        name = reading.roles[name]
    return find_column(name, headers, file), decided


def _is_needed(name: str, reading: Reading) -> bool:
    """A saved reading also lists columns that next year's file may well lack."""
    column = reading.column(name)
    if column.role or column.values or column.use == "group":
        return True
    was_typed = any(key[0] == name and origin == TYPED for key, origin in reading.origins.items())
    return was_typed and column != Column() and not (reading.settled and column.use == "ignore")


def _ask_for_column(name: str, column: Column, sheet: Sheet) -> Message:
    headers = list(sheet.cells)
    choices = []
    if column.role and sheet.reading.origin("role", name) != TYPED:
        meaning = f"another column has the role {column.role}"
        choices.append(to_fill_in(meaning, "--column", f"{column.role}=NAME"))
    if sheet.reading.settled:
        choices.append(choice("this file can do without it", "--ignore", name))
    finding = f"no column {name!r}.{suggest(name, headers)} {list_columns(headers)}"
    values = {name: list(map(label, sheet.cells[name].head(3))) for name in headers}
    return question(finding, *choices, file=sheet.name, values=values)


def cells_called(column: pd.Series, value: str) -> list[Cell]:
    """The cells that a user means by a value: those that are exactly it, or else equal to it."""
    cells = column.unique()
    exact = [cell for cell in cells if label(cell) == value]
    return exact or [cell for cell in cells if code_of(cell) == code_of(value)]


def _recoded(
    column: pd.Series, reading: Reading, ledger: Ledger, file: str
) -> tuple[pd.Series, Reading]:
    """Return the new cells, and the reading with its totals spelt as the file spells them."""
    name = str(column.name)

    def called(key: str, value: str) -> list[Cell]:
        cells = cells_called(column, value)
        if not cells and reading.origin(key, name) == TYPED and not reading.settled:
            values = [label(cell) for cell in column.unique()]
            finding = f"no row of column {name!r} has {value!r}.{suggest(value, values)}"
            raise InputError(finding, f"Its values are {name_some(values, 10)}.", file=file)
        return cells

    changes = {}
    for old, new in (reading.column(name).recode or {}).items():
        for cell in called("recode", old):
            changes[cell] = new
            meaning = repr(new) if new else "unknown"
            ledger.notes.append(f"In column {name!r}, {old!r} was read as {meaning}.")
    if changes:
        column = column.map(lambda cell: changes.get(cell, cell)).astype(object)
    totals = reading.column(name).totals
    if totals:
        spelt = [label(cell) for value in totals for cell in called("totals", value) or [value]]
        reading = reading.changed(reading.origin("totals", name), name, totals=tuple(spelt))
    return column, reading


def tidy(table: Table) -> Table:
    """Fill down merged cells, write dates in one way, and split cells such as 18/120."""
    reading = table.reading
    cells = table.cells.copy(deep=False)
    roles = dict(table.roles)
    for name in table.cells:
        if reading.column(name).fill_down:
            cells[name] = cells[name].mask(cells[name] == "").ffill().fillna("").astype(object)
            table.note(f"Empty cells of column {name!r} repeat the value above them.")
        if name in (roles.get("year"), roles.get("date")):
            cells[name] = _plain_dates(_with_eras(cells[name]), table)
        if reading.column(name).holds == "fractions":
            parts = cells[name].map(plain).str.extract(FRACTION).replace(r"\D", "", regex=True)
            roles = {role: other for role, other in roles.items() if other != name}
            roles |= {"positive": name, "tested": f"{name} (tested)"}
            cells[name] = parts[0].astype(object).fillna(cells[name])
            cells[roles["tested"]] = parts[1].astype(object).fillna("")
            table.note(f"Column {name!r} was read as positive over tested.")
    return replace(table, cells=cells, whole=cells, roles=roles)


def _with_eras(column: pd.Series) -> pd.Series:
    """Official Japanese tables name the era once: 平成12年, 13, 14."""
    if not any(map(era_of, column.head(1000).unique())):
        return column
    lacks_era = column.map(lambda cell: bool(_YEAR_OF_ERA.fullmatch(plain(cell))))
    era_above = column.map(era_of).ffill().fillna("")
    return column.mask(lacks_era, era_above + column.map(label)).astype(object)


def _plain_dates(column: pd.Series, table: Table) -> pd.Series:
    """A date is local, so its time of day and its time zone are dropped."""
    style = table.reading.dates
    codes, cells = pd.factorize(column)
    dates = [_TIME_OF_DAY.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
    if style is not None:
        dates = [as_iso(cell, style) for cell in dates]
        changed = [(old, new) for old, new in zip(cells, dates, strict=True) if old != new]
        for old, new in changed[:1]:
            table.note(f"The date {label(old)!r} was read as {new}, and others likewise.")
    return pd.Series(np.array(dates, object)[codes], column.index, dtype=object)
