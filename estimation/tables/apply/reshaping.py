"""Tables that are laid out for the eye, as one row for each observation."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd

from estimation.errors import InputError, require_known
from estimation.messages import advise, blank, flag
from estimation.tables.agencies import agency_of
from estimation.tables.ages import bands_behind_date, is_age
from estimation.tables.apply.layout import is_data
from estimation.tables.cells import Cell, is_missing, label, parses, plain, sex_of
from estimation.tables.headers import role_of
from estimation.tables.labels import holds_words, key_columns, label_columns
from estimation.tables.ledger import Why
from estimation.tables.schema import NUMBER
from estimation.tables.sheet import Sheet
from estimation.tables.table import Table
from estimation.tables.totals import is_total
from estimation.tables.years import MONTHS, parse_year

_YEAR_IN_HEADER = re.compile(r"[_. (]*(?<![0-9])((?:18|19|20)[0-9]{2})(?![0-9])[_.)]*")
IS_KEY: dict[str, Callable[[Cell], bool]] = {
    "sex": lambda cell: sex_of(label(cell)) is not None,
    "year": lambda cell: parses(parse_year, cell) and not bands_behind_date(cell),
    "age": is_age,
    "month": lambda cell: plain(cell)[:3] in MONTHS and plain(cell).rstrip(".").isalpha(),
    "quarter": lambda cell: bool(re.fullmatch(r"(?:q|qtr|quarter) ?[1-4]", plain(cell))),
}
_UNKNOWN = re.compile(r"unknown|not (?:stated|known|specified)|unspecified|missing|^n\.?s\.?$|不詳")
_CELL = "\0"  # a wide table's cells go under this name, which no file can have, until they get one
_MOST_HEADER_ROWS = 3  # our own judgement


def stack(sheet: Sheet) -> Sheet:
    """Make a column of any groups that run across the top, and of any that head blocks of rows."""
    reading = sheet.reading
    spanned = sheet.header.index[sheet.header.map(label) == reading.groups_from]
    group_rows = None
    if reading.groups_in == "row-above" and len(spanned):
        sheet, group_rows = _groups_above(sheet, spanned[0])
    elif reading.groups_in == "row-below" and len(spanned):
        sheet, group_rows = _groups_below(sheet, spanned[0])
    headings = block_headings(sheet.cells) if reading.blocks else pd.Series()
    rows = sheet.cells.index
    sheet = sheet.without(headings.index, "heading of a block")
    if group_rows is not None and len(group_rows):
        sheet = _stack_across(sheet, group_rows)
    if headings.empty:
        return sheet
    heading_of_row = headings.reindex(rows).ffill().fillna("").astype(object)
    name = _name_for(headings, "block", taken=sheet.header)
    key = max(sheet.cells.columns) + 1
    cells = sheet.cells.copy()
    cells[key] = pd.Series(heading_of_row[cells.index].to_numpy(), cells.index, dtype=object)
    header = pd.concat([sheet.header, pd.Series({key: name}, dtype=object)])
    note = f"The headings of blocks of rows were read as the column {name!r}."
    return sheet.noting(note, cells=cells, header=header, stacked=True)


def block_headings(body: pd.DataFrame) -> pd.Series:
    """The words of the rows that hold one word and nothing else."""
    lone_cells = body[(body != "").sum(axis=1) == 1].map(label).sum(axis=1)
    return lone_cells[[not is_data(cell) and not is_missing(cell) for cell in lone_cells]]


def rows_of_groups(above: pd.DataFrame, first: int) -> pd.DataFrame:
    """The rows just above the header that have several names from this column on."""
    has_several = (above.loc[:, first:] != "").sum(axis=1) > 1
    return above[has_several[::-1].cummin()[::-1]].tail(_MOST_HEADER_ROWS)


def _groups_above(sheet: Sheet, first: int) -> tuple[Sheet, pd.DataFrame]:
    header = sheet.header.copy()
    group_rows = rows_of_groups(sheet.above, first)
    # The name of a column such as the year may stand higher than those of the measures.
    for key in header.index[(header.index < first) & (header == "")]:
        header[key] = _lowest_name(group_rows[key])
    group_rows = group_rows.loc[:, first : header.index[-1]]
    # A row that says "Sex" over every column only names the row below it.
    says_one_thing = group_rows.nunique(axis=1) == 1
    if not says_one_thing.all():
        group_rows = group_rows[~says_one_thing]
    return replace(sheet, header=header), group_rows


def _groups_below(sheet: Sheet, first: int) -> tuple[Sheet, pd.DataFrame]:
    """Each measure spans several columns, and the row below it names their groups."""
    header = sheet.header.copy()
    groups = sheet.cells.iloc[0].loc[first:]
    header.loc[groups.index] = header.loc[groups.index].mask(header == "").ffill()
    sheet = replace(sheet, header=header).without([groups.name], "second row of the header")
    return sheet, groups.to_frame().T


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


def _stack_across(sheet: Sheet, group_rows: pd.DataFrame) -> Sheet:
    """Put each group's columns below those of the group before it."""
    header = sheet.header
    columns_by_group = _columns_by_group(group_rows)
    labels = _group_labels(list(columns_by_group))
    shared = header.drop(group_rows.columns)
    measures = list(dict.fromkeys(header[group_rows.columns]))

    parts = []
    for keys, group in zip(columns_by_group.values(), labels.to_numpy(), strict=True):
        if header[keys].duplicated().any():
            raise InputError(
                f"{' '.join(group)!r} has two columns of one name.",
                "To name the columns one by one, give " + advise("--shape", "long") + ".",
                file=sheet.name,
            )
        measured = sheet.cells[keys].set_axis(list(header[keys]), axis=1)
        measured = measured.reindex(columns=measures, fill_value="")
        group_cells = pd.DataFrame([group] * len(measured), measured.index)
        side_by_side = [sheet.cells[shared.index], group_cells, measured]
        parts.append(pd.concat(side_by_side, axis=1, ignore_index=True))

    agency = agency_of(sheet.reading)
    default = agency.group if agency else "group"
    group_names: list[str] = []
    for level in labels:
        group_names.append(_name_for(labels[level], default, taken=[*shared, *group_names]))
    shown = " and ".join(map(repr, group_names))
    return sheet.noting(
        f"The groups across the top were read as the column {shown}.",
        cells=pd.concat(parts).astype(object),
        header=pd.Series([*shared, *group_names, *measures], dtype=object),
        stacked=True,
    )


def _name_for(labels: pd.Series, default: str, taken: Iterable[Cell]) -> str:
    """The header of a new column: by what it holds, unless another has that name."""
    parts = [cell for cell in labels.unique() if not is_total(cell)]
    name = default
    for key in ("sex", "year", "age"):
        if parts and all(map(IS_KEY[key], parts)):
            name = key
            break
    clashes = sum(plain(other).startswith(name) or role_of(other) == name for other in taken)
    if clashes:
        return f"{default} {clashes + 1}"
    return name


def columns_across(sheet: Sheet, key: str) -> list[str]:
    """The headers that are years, ages, sexes or months, with those of their total and unknown."""
    names = [name for name in sheet.cells if sheet.reading.column(name).use != "ignore"]
    if key == "group":
        return [name for name in names if name in (sheet.reading.across_names or ())]
    across = [name for name in names if IS_KEY[key](name)]
    totals = list(filter(is_total, names))
    later = names[names.index(across[0]) :] if across else []
    odd = []
    if key == "age" or (key == "sex" and not totals):  # or the total holds those of unknown sex
        odd = [name for name in later if _is_unknown(name)]
    if key == "age":  # one that cannot be read, such as "75plus", is asked about later
        odd += [name for name in later if name[:1].isdigit()]
    return list(dict.fromkeys([*across, *totals, *odd]))


def _is_unknown(header: str) -> bool:
    return is_missing(header) or bool(_UNKNOWN.search(plain(header)))


def lengthen(sheet: Sheet) -> Sheet:
    """Turn a table with years, ages or groups across the top into a row for each cell."""
    reading = sheet.reading
    key = reading.across
    if reading.shape != "across" or key is None:
        return sheet
    if key.startswith("measure-and-"):
        return _stack_keys_in_headers(sheet, key.removeprefix("measure-and-"))
    across = columns_across(sheet, key)
    if not across:
        remedy = "If it has one row for each observation, give " + advise("--shape", "long") + "."
        raise InputError(f"no {key} runs across the top.", remedy, file=sheet.name)
    beside = [name for name in sheet.cells if name not in across]
    name = _name_for(pd.Series(), key, taken=[name for name in beside if name == key])
    long = sheet.cells.melt(beside, across, var_name=name, value_name=_CELL, ignore_index=False)
    if key == "age":
        unknown = [header for header in across if _is_unknown(header) and not is_missing(header)]
        long[name] = long[name].replace(unknown, "Unknown")
    return sheet.noting(
        f"The {key}s run across the top; each cell was read as one {key}.".replace("sexs", "sexes"),
        cells=_name_the_cells(long.astype(object), sheet),
        stacked=sheet.stacked or key in ("sex", "group"),
    )


def key_in_header(header: str, key: str) -> tuple[str, str] | None:
    """The year or the sex in a header such as "pos2001" or "Male tested", and the rest of it."""
    if key == "year":
        year = _YEAR_IN_HEADER.search(header)
        return (year[1], _YEAR_IN_HEADER.sub("", header).strip()) if year else None
    words = re.split(r"[ _.,()-]+", header)
    sexes = list(filter(IS_KEY["sex"], words))
    if len(sexes) != 1:
        return None
    return sexes[0], " ".join(word for word in words if word != sexes[0]).strip()


def _stack_keys_in_headers(sheet: Sheet, key: str) -> Sheet:
    """Headers such as pos2001, n2001, pos2002, n2002 are one set of measures for each year."""
    measures_of: dict[str, dict[str, str]] = {}
    for name in sheet.cells:
        found = key_in_header(name, key)
        if found and found[1] in (sheet.reading.across_names or ()):
            measures_of.setdefault(found[0], {})[name] = found[1]
    shared = sheet.cells.drop(columns=[name for names in measures_of.values() for name in names])
    parts = []
    for value, names in measures_of.items():
        measured = sheet.cells[list(names)].rename(columns=names)
        parts.append(pd.concat([shared, measured], axis=1).assign(**{key: value}))
    return sheet.noting(
        f"The headers name the {key}, and each {key}'s columns were read together.",
        cells=pd.concat(parts or [shared]).astype(object).fillna(""),
        stacked=sheet.stacked or key == "sex",
    )


def _name_the_cells(long: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """The reading gives the role of a wide table's cells, or names the column that gives it."""
    reading = sheet.reading
    if reading.measures_in in long:
        keys = [name for name in long if name not in (reading.measures_in, _CELL)]
        repeated = long.duplicated([*keys, reading.measures_in])
        if repeated.any():
            raise InputError(
                f"repeats an earlier row's {reading.measures_in!r}.",
                "To keep the rows apart, name their role with " + blank("--values", "ROLE") + ".",
                file=sheet.name,
                rows=[long.index[repeated][0]],
            )
        return _spread(long, keys, str(reading.measures_in), _CELL)
    if reading.values == "value":  # a column of units says what each cell is
        return long[long[_CELL] != ""].rename(columns={_CELL: "value"})
    schema = sheet.schema
    name = schema.said(schema.role_for(reading.values or ""))
    require_known(flag("--values") + " role", name, map(schema.said, schema.values))
    return long.rename(columns={name: f"{name}, beside", _CELL: name})


def _spread(long: pd.DataFrame, keys: list[str], measure: str, number: str) -> pd.DataFrame:
    """Give each value of the column `measure` a column of its own, which holds its numbers."""
    wide = long.drop_duplicates(keys)[keys]
    for name, rows in long.groupby(measure, sort=False):
        matched = wide[keys].merge(rows[[*keys, number]], how="left", on=keys)[number]
        cells = matched.where(matched.notna(), "").to_numpy()
        wide[label(name)] = pd.Series(cells, wide.index, dtype=object)
    return wide


def spread_measures(table: Table) -> Table:
    """Where a column says what each row's number counts, give each measure a column of its own."""
    indicator = next((name for name in table.cells if table.reading.column(name).measures), None)
    if indicator is None or not table.has(NUMBER):
        return table
    roles = table.reading.column(indicator).measures or {}
    others = [name for name in label_columns(table) if holds_words(table, name)]
    names = dict.fromkeys([*key_columns(table), *table.by, *others])
    keys = [name for name in names if name != indicator]
    table = table.without(~table.cells[indicator].isin(roles), "another indicator", Why.ASKED)
    repeated = table.cells.duplicated([*keys, indicator])
    table.refuse_rows(repeated, indicator, "is given twice for one year")

    number = table.roles[NUMBER]
    table.note(f"Column {indicator!r} says what each number in {number!r} counts.")
    wide = _spread(table.cells, keys, indicator, number).reset_index(drop=True)
    kept = {role: name for role, name in table.roles.items() if name in wide}
    made = {table.schema.role_for(role): name for name, role in roles.items() if name in wide}
    into = table.cells.groupby(keys, sort=False).ngroup()
    by = tuple(name for name in table.by if name != indicator)
    return table.merged(wide, into, roles=kept | made, by=by)
