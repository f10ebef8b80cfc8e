"""Find the table inside a grid: its header, its body, and years or ages across the top."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from estimation.errors import InputError, require_known
from estimation.tables.ages import bands_behind_date, parse_age
from estimation.tables.cells import Cell, is_dash, is_missing, label, parses, plain
from estimation.tables.formats import Grid
from estimation.tables.headers import Schema, role_of, same_name
from estimation.tables.numbers import is_number
from estimation.tables.totals import is_total
from estimation.tables.years import parse_year

_HEADER_SEARCH_ROWS = 100
_NOTE = re.compile(r"[#*†‡※]|\(?[0-9a-z]\) |\(?(?:notes?|sources?)\b|\(?(?:注|資料|出典|出所|備考)")


@dataclass
class Layout:
    """The body under its headers. A wide table repeats a row number once for each column."""

    body: pd.DataFrame
    header_row: int
    left_out: dict[str, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)  # of the titles and notes left out


def _is_age(cell: Cell) -> bool:
    return parses(parse_age, cell) or bool(bands_behind_date(cell))


def _is_data(cell: Cell) -> bool:
    return is_number(cell) or _is_age(cell) or parses(parse_year, cell) or is_dash(cell)


def find_layout(
    grid: Grid, schema: Schema, given: Mapping[str, str], values: str | None, file: str
) -> Layout:
    filled = grid.cells != ""
    cells = grid.cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError(f"{file}: the table is empty. It needs a header and rows.")
    header_row = _header_row(cells, schema, given) if grid.header_row is None else grid.header_row
    header, body = cells.loc[header_row], cells.loc[header_row + 1 :]
    layout = Layout(body, header_row)
    layout.left_out["title above the header"] = list(cells.index[cells.index < header_row])
    _drop_notes(layout, header)
    for number in [number for rows in layout.left_out.values() for number in rows][:200]:
        layout.text.append(" ".join(label(cell) for cell in cells.loc[number]).strip())
    if layout.body.empty:
        raise InputError(f"{file}: no rows of data under the header. Add them.")
    _name_columns(layout, _with_units(layout, header), file)
    _lengthen(layout, schema, given, values, file)
    return layout


def _header_row(cells: pd.DataFrame, schema: Schema, given: Mapping[str, str]) -> int:
    def score(row: pd.Series) -> tuple[int, int]:
        used = [cell for cell in row if cell != ""]
        named = {role_of(cell) for cell in used} & set(schema.roles)
        named |= {role for role, name in given.items() if any(same_name(c, name) for c in used)}
        years = {cell for cell in used if parses(parse_year, cell)}
        bands = {cell for cell in used if not is_number(cell) and parses(parse_age, cell)}
        across = max(len(years), len(bands)) >= max(2, len(used) - 3, len(used) / 2)
        words = sum(not _is_data(cell) for cell in used)
        return (len(named) + 2 * across if len(used) > 1 else 0), min(words, 2)

    scores = {number: score(row) for number, row in cells.head(_HEADER_SEARCH_ROWS).iterrows()}
    # A row of counts can pass for years, so the header is never below the first row of data.
    best = max(scores, key=lambda number: scores[number])
    for number, row in cells.loc[:best].iterrows():
        if sum(map(_is_data, row)) > 1 and any(scores[n][0] for n in scores if n <= number):
            return int(max((n for n in scores if n <= number), key=lambda n: scores[n]))
    return int(best)


def _drop_notes(layout: Layout, header: pd.Series) -> None:
    """Leave out comments anywhere, repeated headers, and text below the table."""
    body = layout.body
    first = body.iloc[:, 0]
    comments = [cell for cell in first.unique() if isinstance(cell, str) and cell.startswith("# ")]
    repeated = body[first == header.iloc[0]].eq(header).all(axis=1)
    layout.left_out["comment"] = list(body.index[first.isin(comments)])
    layout.left_out["repeated header"] = list(repeated.index[repeated])
    body = body.drop(layout.left_out["comment"] + layout.left_out["repeated header"])

    def is_note(row: pd.Series) -> bool:
        used = [cell for cell in row if not is_missing(cell)]
        if used and _NOTE.match(plain(used[0])):
            return True
        return bool(used) and not any(_is_data(cell) for cell in used) and len(used) < len(row)

    end = len(body)
    while end and len(body) - end < _HEADER_SEARCH_ROWS and is_note(body.iloc[end - 1]):
        end -= 1
    layout.left_out["note below the table"] = list(body.index[end:])
    layout.body = body.iloc[:end]


def _with_units(layout: Layout, header: pd.Series) -> pd.Series:
    """Join to the header a row of units below it: words that recur nowhere in their columns."""
    first, rest = layout.body.iloc[0], layout.body.iloc[1:1000]
    if first.iloc[0] == "":  # a dash then stands for no unit
        first = first.mask(first.map(is_dash).astype(bool), "")
    units = first[first != ""]
    if rest.empty or any(
        _is_data(cell) or is_missing(cell) or is_total(cell) or (rest[key] == cell).any()
        for key, cell in units.items()
    ):
        return header
    layout.left_out["units of the header"], layout.body = [first.name], layout.body.iloc[1:]
    return header.combine(
        first, lambda name, unit: f"{label(name)} ({unit.strip('()')})".strip() if unit else name
    )


def _name_columns(layout: Layout, header: pd.Series, file: str) -> None:
    body = layout.body
    names = [label(cell) for cell in header]
    if names[-1] == "" and names[0] != "" and _counts_rows(body.iloc[:, 0]):
        names = ["", *names[:-1]]  # R's write.table gives its row names no header cell
    kept: dict[str, pd.Series] = {}
    for position, name in enumerate(names):
        column = body.iloc[:, position]
        used = column[column != ""]
        if re.fullmatch(r"(?:Unnamed: \d+)?", name):
            if used.empty:
                continue
            if not any(names[position:]) and any(map(is_number, used.unique())):
                number = used[used.map(is_number)]
                raise InputError(
                    f"{file}, row {number.index[0]}: {label(number.iloc[0])!r} lies past the last "
                    "header. Name that column, or quote any number that holds the separator."
                )
            name = f"column {position + 1}"
        if name in kept and not kept[name].equals(column):
            if role_of(name):
                raise InputError(
                    f"{file}, row {layout.header_row}: two columns are named {name!r}. Rename "
                    "one, or stack the tables and add a column that names the group."
                )
            name = f"{name} (column {position + 1})"
        kept[name] = column
    layout.body = pd.DataFrame(kept, dtype=object, copy=False)


def _counts_rows(column: pd.Series) -> bool:
    return column.is_unique and all(label(cell).isdecimal() for cell in column.head(1000))


def _lengthen(
    layout: Layout, schema: Schema, given: Mapping[str, str], values: str | None, file: str
) -> None:
    """Turn a table with years or ages across the top into one row per year and age."""
    body = layout.body
    present = {role_of(name) for name in body} | set(given)
    tests: dict[str, Callable[[Cell], bool]] = {
        "year": lambda name: parses(parse_year, name) and not bands_behind_date(name),
        "age": _is_age,
    }
    for key, test in tests.items():
        across = [name for name in body if test(name)]
        if key in schema.keys and key not in present and len(across) > 1:
            break
    else:
        if values:
            raise InputError(
                f"{file}: no years or ages run across the top, so --values has no use. If groups "
                "do, stack their columns into one, and add a column that names the group."
            )
        return
    across += [name for name in body if is_total(name)]
    fixed = [name for name in body if name not in across]
    long = body.melt(fixed, across, var_name=key, value_name="\0", ignore_index=False)
    long = long.astype(object)
    measure = next(
        (name for name in fixed if all(role_of(c) in schema.values for c in body[name].unique())),
        None,
    )
    if measure is not None:
        long = _spread(long, measure, file)
    elif values is None:
        raise InputError(
            f"{file}: the {key}s run across the top, but nothing says what the cells hold. "
            f"Say so with --values, one of: {', '.join(schema.values)}."
        )
    else:
        require_known("--values role", values, schema.values)
        long = long.rename(columns={"\0": values})
    for other in {"year", "age"} & set(schema.keys) - present - {key}:
        # The corner of a cross-table is often empty, or names both of its sides.
        corner = len(fixed) == 1 and re.search(r"^column 1$|age|year|年", plain(fixed[0]))
        if corner and all(tests[other](cell) or is_total(cell) for cell in body[fixed[0]].unique()):
            long = long.rename(columns={fixed[0]: other})
    layout.body = long
    layout.notes.append(f"The {key}s run across the top; each cell was read as one {key}.")


def _spread(long: pd.DataFrame, measure: str, file: str) -> pd.DataFrame:
    """Give each measure that a wide table names down its side a column of its own."""
    keys = [name for name in long if name not in (measure, "\0")]
    repeated = long.duplicated([*keys, measure])
    if repeated.any():
        raise InputError(
            f"{file}, row {long.index[repeated][0]}: repeats an earlier row's {measure!r}. "
            "Name the group on every row."
        )
    wide = long.drop_duplicates(keys)[keys]
    for name, rows in long.groupby(measure, sort=False):
        matched = wide[keys].merge(rows, how="left", on=keys)["\0"]
        wide[label(name)] = matched.where(matched.notna(), "").to_numpy()
    return wide
