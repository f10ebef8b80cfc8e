"""Tables that are laid out for the eye, as one row for each observation."""

import re
from collections.abc import Callable, Iterable

import pandas as pd

from estimation.errors import InputError, require_known
from estimation.messages import Text, advise, flag
from estimation.tables.ages import bands_behind_date, parse_age
from estimation.tables.cells import Cell, is_dash, is_missing, label, parses, plain, sex_of
from estimation.tables.headers import Schema, is_unit_column, role_of
from estimation.tables.numbers import is_number
from estimation.tables.sheet import Sheet
from estimation.tables.totals import is_total
from estimation.tables.units import denominator
from estimation.tables.years import parse_year

_PLURALS = {"year": "years", "age": "ages", "sex": "sexes"}
_CORNER = re.compile(r"^column 1$|age|year|年")
_YEAR_IN_HEADER = re.compile(r"[_. (]*(?<![0-9])((?:18|19|20)[0-9]{2})(?![0-9])[_.)]*")
_CELL = "\0"  # a wide table's cells go under this name, which no file can have, until they get one
# These are our own judgement.
SAMPLE_ROWS = 1000  # enough to tell what a column holds
_MOST_HEADER_ROWS = 3
_MOST_ROWS_IN_BLOCKS = 100_000


def _is_year(cell: Cell) -> bool:
    return parses(parse_year, cell) and not bands_behind_date(cell)


def _is_age(cell: Cell) -> bool:
    return parses(parse_age, cell) or bool(bands_behind_date(cell))


def _is_sex(cell: Cell) -> bool:
    return sex_of(label(cell)) is not None


def is_data(cell: Cell) -> bool:
    return is_number(cell) or _is_age(cell) or parses(parse_year, cell) or is_dash(cell)


_IS_KEY: dict[str, Callable[[Cell], bool]] = {"year": _is_year, "age": _is_age, "sex": _is_sex}


def stack(sheet: Sheet, header: pd.Series, above: pd.DataFrame, schema: Schema) -> pd.Series:
    """Make a column of any groups that run across the top, and of any that head blocks of rows.

    Returns the header of the new body.
    """
    header, group_rows = _header_rows(sheet, header, above, schema)
    headings = _take_block_headings(sheet)
    if group_rows is not None:
        header = _stack_across(sheet, header, group_rows)
    if headings is not None:
        name = _name_for(headings, "block", taken=header)
        key = max(sheet.body.columns) + 1
        sheet.body = sheet.body.copy()
        sheet.body[key] = headings[sheet.body.index].to_numpy()
        header[key] = name
        sheet.notes.append(f"The headings of blocks of rows were read as the column {name!r}.")
    sheet.stacked = headings is not None or group_rows is not None
    return header


def _take_block_headings(sheet: Sheet) -> pd.Series | None:
    """Each row's heading: the last row above it that holds one word and nothing else."""
    body = sheet.body
    if len(body) > _MOST_ROWS_IN_BLOCKS or body.shape[1] < 2 or (body.iloc[0] != "").sum() != 1:
        return None
    has_one_cell = (body != "").sum(axis=1) == 1
    lone_cells = body[has_one_cell].map(label).sum(axis=1)
    is_word = [not is_data(cell) and not is_missing(cell) for cell in lone_cells]
    headings = lone_cells[is_word]
    if len(headings) < 2 or headings.index[0] != body.index[0]:
        return None
    sheet.leave_out(pd.Series(body.index.isin(headings.index)), "heading of a block")
    return headings.reindex(body.index).ffill().astype(object)


def _header_rows(
    sheet: Sheet, header: pd.Series, above: pd.DataFrame, schema: Schema
) -> tuple[pd.Series, pd.DataFrame | None]:
    """The row that names the measures, and any rows that name each column's group."""
    is_measure = [role_of(cell) in (*schema.values, "negative") for cell in header]
    measures = header[is_measure]
    if measures.duplicated().any():
        return _groups_above(header.copy(), above, measures.index[0])
    across = header[[_is_age(cell) or _is_year(cell) for cell in header]]
    if measures.empty and across.duplicated().any():  # the same ages or years under each sex
        return _groups_above(header.copy(), above, across.index[0])
    if len(measures) and len(sheet.body) > 1:
        return _groups_below(header.copy(), sheet, measures.index[0])
    return header.copy(), None


def _groups_above(
    header: pd.Series, above: pd.DataFrame, first_measure: int
) -> tuple[pd.Series, pd.DataFrame | None]:
    """The groups are in the rows just above the header that have several names, as no title has."""
    has_several = (above.loc[:, first_measure:] != "").sum(axis=1) > 1
    unbroken_to_header = has_several[::-1].cummin()[::-1]
    group_rows = above[unbroken_to_header].tail(_MOST_HEADER_ROWS)
    if group_rows.empty:
        return header, None
    # The name of a column such as the year may stand higher than those of the measures.
    for key in header.index[(header.index < first_measure) & (header == "")]:
        header[key] = _lowest_name(group_rows[key])
    group_rows = group_rows.loc[:, first_measure:]
    # A row that says "Sex" over every column only names the row below it.
    says_one_thing = group_rows.nunique(axis=1) == 1
    if says_one_thing.all():
        return header, group_rows
    return header, group_rows[~says_one_thing]


def _groups_below(
    header: pd.Series, sheet: Sheet, first_measure: int
) -> tuple[pd.Series, pd.DataFrame | None]:
    """Each measure spans several columns, and the row below it names their groups."""
    groups = sheet.body.iloc[0].loc[first_measure:]
    measures_span = (header.loc[groups.index] == "").any() and (groups != "").all()
    if not measures_span or any(is_number(cell) and not _is_year(cell) for cell in groups):
        return header, None
    header.loc[groups.index] = header.loc[groups.index].mask(header == "").ffill()
    sheet.leave_out(pd.Series(sheet.body.index == groups.name), "second row of the header")
    return header, groups.to_frame().T


def _lowest_name(names: Iterable[Cell]) -> Cell:
    filled = [name for name in names if name != ""]
    return filled[-1] if filled else ""


def _columns_by_group(group_rows: pd.DataFrame) -> dict[tuple[str, ...], list[int]]:
    """A name holds to its right, until another starts beside or above it."""
    columns: dict[tuple[str, ...], list[int]] = {}
    group = [""] * len(group_rows)
    for key in group_rows:
        names = [label(cell) for cell in group_rows[key]]
        named_levels = [level for level, name in enumerate(names) if name]
        if named_levels:
            highest = named_levels[0]
            group = group[:highest] + names[highest:]
        columns.setdefault(tuple(group), []).append(key)
    return columns


def _group_labels(groups: list[tuple[str, ...]]) -> pd.DataFrame:
    """A row for each group. A row of codes over a row of names says the same thing twice."""
    lowest = [_lowest_name(group) for group in groups]
    if len(set(lowest)) == len(groups):
        return pd.DataFrame(lowest)
    return pd.DataFrame(groups)


def _stack_across(sheet: Sheet, header: pd.Series, group_rows: pd.DataFrame) -> pd.Series:
    """Put each group's columns below those of the group before it. Returns the new header."""
    columns_by_group = _columns_by_group(group_rows)
    labels = _group_labels(list(columns_by_group))
    shared = header.drop(group_rows.columns)
    measures = list(dict.fromkeys(header[group_rows.columns]))

    parts = []
    for keys, group in zip(columns_by_group.values(), labels.to_numpy(), strict=True):
        if header[keys].duplicated().any():
            raise InputError(
                f"{' '.join(group)!r} has two columns of one name.",
                "Put each group's name over its first column.",
                file=sheet.file,
                rows=[sheet.header_row],
            )
        measured = sheet.body[keys].set_axis(list(header[keys]), axis=1)
        measured = measured.reindex(columns=measures, fill_value="")
        group_cells = pd.DataFrame([group] * len(measured), measured.index)
        side_by_side = [sheet.body[shared.index], group_cells, measured]
        parts.append(pd.concat(side_by_side, axis=1, ignore_index=True))
    sheet.body = pd.concat(parts).astype(object)

    default = sheet.agency.group if sheet.agency else "group"
    group_names: list[str] = []
    for level in labels:
        group_names.append(_name_for(labels[level], default, taken=[*shared, *group_names]))
    shown = " and ".join(map(repr, group_names))
    sheet.notes.append(f"The groups across the top were read as the column {shown}.")
    return pd.Series([*shared, *group_names, *measures], dtype=object)


def _name_for(labels: pd.Series, default: str, taken: Iterable[Cell]) -> str:
    """The header of a new column: by what it holds, unless another has that name."""
    parts = [cell for cell in labels.unique() if not is_total(cell)]
    name = default
    for key in ("sex", "year", "age"):
        if parts and all(map(_IS_KEY[key], parts)):
            name = key
            break
    clashes = sum(plain(other).startswith(name) or role_of(other) == name for other in taken)
    if clashes:
        return f"{default} {clashes + 1}"
    return name


def lengthen(sheet: Sheet, schema: Schema) -> None:
    """Turn a table with years, ages or sexes across the top into a row for each cell."""
    body = sheet.body
    present = {role_of(name) for name in body} | set(sheet.given) | set(sheet.roles)
    if "year" not in present and _stack_years_in_headers(sheet, schema):
        return
    key = _key_across(sheet, schema, present)
    if key is None:
        if sheet.values:
            raise InputError(
                "no years, ages or sexes run across the top, so "
                + flag("--values")
                + " has no use.",
                "If other groups do, head each column with its measure, under a row of the groups.",
                file=sheet.file,
            )
        _name_the_corner(sheet, schema, present, crossed=False)
        return

    across = [name for name in body if _IS_KEY[key](name)]
    across += [name for name in body if is_total(name) or (key == "age" and is_missing(name))]
    beside = [name for name in body if name not in across]
    long = body.melt(beside, across, var_name=key, value_name=_CELL, ignore_index=False)
    sheet.body = _name_the_cells(long.astype(object), sheet, schema, key, beside)
    if key == "sex":
        sheet.stacked = True
    if len(beside) == 1 or beside[:1] == ["column 1"]:
        _name_the_corner(sheet, schema, present | {key}, crossed=len(beside) == 1)
    sheet.notes.append(f"The {_PLURALS[key]} run across the top; each cell was read as one {key}.")


def _stack_years_in_headers(sheet: Sheet, schema: Schema) -> bool:
    """Headers such as pos2001, n2001, pos2002, n2002 are one set of measures for each year."""
    measures_of: dict[str, dict[str, str]] = {}
    for name in sheet.body:
        year = _YEAR_IN_HEADER.search(name)
        measure = _YEAR_IN_HEADER.sub("", name).strip()
        if year and (role_of(measure) in schema.roles or measure in sheet.given.values()):
            measures_of.setdefault(year[1], {})[name] = measure
    if len(measures_of) < 2:
        return False
    dated = [name for measures in measures_of.values() for name in measures]
    shared = sheet.body.drop(columns=dated)
    years = [
        pd.concat([shared, sheet.body[list(measures)].rename(columns=measures)], axis=1).assign(
            year=year
        )
        for year, measures in measures_of.items()
    ]
    sheet.body = pd.concat(years).astype(object).fillna("")
    sheet.notes.append("The headers name years, and each year's columns were read together.")
    return True


def _key_across(sheet: Sheet, schema: Schema, present: set[str | None]) -> str | None:
    """Which of year, age and sex has no column of its own, but heads several."""
    keys: list[str] = [key for key in ("year", "age") if key in schema.keys]
    roles = {role_of(name) for name in sheet.body if not is_total(name)} | set(sheet.given)
    if roles.isdisjoint(schema.values):  # beside a measure, the sexes are only its parts
        keys.append("sex")
    for key in keys:
        headed = [name for name in sheet.body if role_of(name) is None and _IS_KEY[key](name)]
        if key not in present and len(headed) > 1:
            return key
    return None


def _name_the_cells(
    long: pd.DataFrame, sheet: Sheet, schema: Schema, key: str, beside: list[str]
) -> pd.DataFrame:
    """What a wide table's cells hold is said by a column beside them, or by the user."""
    said = [schema.said(role) for role in schema.values]
    in_corner = denominator(beside[0]) if beside and "rate" in schema.values else None
    if in_corner and sheet.values in (None, "rate"):  # as in "Deaths per 100,000"
        sheet.hints.per = in_corner
        sheet.notes.append(f"The cells were read as rates, as {beside[0]!r} says.")
        return long.rename(columns={_CELL: "rate"})
    for name in beside:
        if all(role_of(cell) in schema.values for cell in sheet.body[name].unique()):
            return _spread(long, name, sheet.file)
    if sheet.values is not None:
        require_known(flag("--values") + " role", schema.said(sheet.values), said)
        return long.rename(columns={_CELL: schema.said(sheet.values)})
    if "rate" in schema.values and any(map(is_unit_column, beside)):
        return long[long[_CELL] != ""].rename(columns={_CELL: "value"})
    remedy = "Say so with " + flag("--values") + f", one of: {', '.join(said)}."
    if "hiv" in schema.values:  # which needs two series, so one word cannot name them
        remedy = Text("Add a column that names each row's series, as HIV or AIDS.")
    numbers = [label(cell) for cell in long[_CELL].unique() if is_number(cell)]
    if "rate" in schema.values and any(map(denominator, sheet.text)):
        remedy += " Its title speaks of rates: if they are, give "
        remedy += advise("--values", "rate") + "."
    elif "deaths" in schema.values and all(map(str.isdecimal, numbers)):
        remedy += " They are whole numbers: if they are counts, give "
        remedy += advise("--values", schema.events) + "."
    raise InputError(
        f"the {_PLURALS[key]} run across the top, but nothing says what the cells hold.",
        remedy,
        file=sheet.file,
    )


def _name_the_corner(sheet: Sheet, schema: Schema, present: set[str | None], crossed: bool) -> None:
    """The corner of a table is often empty, or, if it is `crossed`, names both of its sides."""
    name = sheet.body.columns[0]
    is_corner = _CORNER.search(plain(name)) if crossed else name == "column 1"
    if not is_corner:
        return
    cells = sheet.body.iloc[:SAMPLE_ROWS, 0].unique()
    keys = ["year"]
    # Row names count up too, so bare numbers are ages only in a cross-table.
    if crossed or not all(map(is_number, cells)):
        keys.append("age")
    for key in keys:
        is_lacking = key in schema.keys and key not in present
        if is_lacking and all(_IS_KEY[key](cell) or is_total(cell) for cell in cells):
            sheet.body = sheet.body.rename(columns={name: key})
            return


def _spread(long: pd.DataFrame, measure: str, file: str) -> pd.DataFrame:
    """Give each measure that a wide table names down its side a column of its own."""
    keys = [name for name in long if name not in (measure, _CELL)]
    repeated = long.duplicated([*keys, measure])
    if repeated.any():
        raise InputError(
            f"repeats an earlier row's {measure!r}.",
            "Name the group on every row.",
            file=file,
            rows=[long.index[repeated][0]],
        )
    wide = long.drop_duplicates(keys)[keys]
    for name, rows in long.groupby(measure, sort=False):
        matched = wide[keys].merge(rows, how="left", on=keys)[_CELL]
        wide[label(name)] = matched.where(matched.notna(), "").to_numpy()
    return wide
