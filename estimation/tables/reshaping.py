"""Tables that are laid out for the eye, as one row for each observation."""

import re
from collections.abc import Callable

import pandas as pd

from estimation.errors import InputError, require_known
from estimation.tables.ages import bands_behind_date, parse_age
from estimation.tables.cells import Cell, is_dash, is_missing, label, parses, plain, sex_of
from estimation.tables.headers import Schema, is_unit_column, role_of
from estimation.tables.numbers import is_number
from estimation.tables.sheet import Sheet
from estimation.tables.totals import is_total
from estimation.tables.years import parse_year

_PLURALS = {"year": "years", "age": "ages", "sex": "sexes"}
_CORNER = re.compile(r"^column 1$|age|year|年")
_MOST_HEADER_ROWS = 3
_MOST_ROWS_IN_BLOCKS = 100_000


def _is_age(cell: Cell) -> bool:
    return parses(parse_age, cell) or bool(bands_behind_date(cell))


def is_data(cell: Cell) -> bool:
    return is_number(cell) or _is_age(cell) or parses(parse_year, cell) or is_dash(cell)


_IS_KEY: dict[str, Callable[[Cell], bool]] = {
    "year": lambda name: parses(parse_year, name) and not bands_behind_date(name),
    "age": _is_age,
}


def stack(layout: Sheet, header: pd.Series, above: pd.DataFrame, schema: Schema) -> pd.Series:
    """Make a column of any groups that run across the top, and of any that head blocks of rows.

    Returns the header of the new body.
    """
    header, levels = _header_rows(layout, header, above, schema)
    blocks = _blocks(layout)
    if levels is not None:
        header = _stack_across(layout, header, levels)
    if blocks is not None:
        name = _name_of(blocks, "block", taken=header)
        key = max(layout.body.columns) + 1
        layout.body = layout.body.assign(**{"\0": blocks[layout.body.index].to_numpy()})
        layout.body, header[key] = layout.body.rename(columns={"\0": key}), name
        layout.notes.append(f"The headings of blocks of rows were read as the column {name!r}.")
    layout.stacked = blocks is not None or levels is not None
    return header


def _blocks(layout: Sheet) -> pd.Series | None:
    """Each row's heading: the last row above it that holds one word and nothing else."""
    body = layout.body
    if len(body) > _MOST_ROWS_IN_BLOCKS or body.shape[1] < 2 or (body.iloc[0] != "").sum() != 1:
        return None
    alone = body[(body != "").sum(axis=1) == 1].map(label).sum(axis=1)
    headings = alone[[not is_data(cell) and not is_missing(cell) for cell in alone]]
    if len(headings) < 2 or headings.index[0] != body.index[0]:
        return None
    layout.leave_out(pd.Series(body.index.isin(headings.index)), "heading of a block")
    return headings.reindex(body.index).ffill().astype(object)


def _header_rows(
    layout: Sheet, header: pd.Series, above: pd.DataFrame, schema: Schema
) -> tuple[pd.Series, pd.DataFrame | None]:
    """The row that names the measures, and the rows that say whose each column is."""
    header, below = header.copy(), layout.body.iloc[0]
    measures = header[[role_of(cell) in (*schema.values, "negative") for cell in header]]
    if measures.duplicated().any():
        first = measures.index[0]
        spanning = (above.loc[:, first:] != "").sum(axis=1) > 1
        levels = above[spanning[::-1].cummin()[::-1]].tail(_MOST_HEADER_ROWS)
        if levels.empty:
            return header, None
        for key in header.index[(header.index < first) & (header == "")]:
            header[key] = next((cell for cell in levels[key][::-1] if cell != ""), "")
        return header, levels.loc[:, first:]
    if len(measures) and len(layout.body) > 1:  # the measures may be above, and the groups below
        groups = below.loc[measures.index[0] :]
        spans = (header.loc[groups.index] == "").any() and (groups != "").all()
        if spans and not any(map(is_number, groups[~groups.map(_IS_KEY["year"])])):
            header.loc[groups.index] = header.loc[groups.index].mask(header == "").ffill()
            layout.leave_out(pd.Series(layout.body.index == below.name), "second row of the header")
            return header, groups.to_frame().T
    return header, None


def _stack_across(layout: Sheet, header: pd.Series, levels: pd.DataFrame) -> pd.Series:
    owners, current = {}, [""] * len(levels)
    for key in levels:  # a name holds to its right, until one starts beside or above it
        cells = list(map(label, levels[key]))
        if any(cells):
            changed = next(row for row, cell in enumerate(cells) if cell)
            current = current[:changed] + cells[changed:]
        owners[key] = tuple(current)
    groups = list(dict.fromkeys(owners.values()))
    lowest = [next((name for name in group[::-1] if name), "") for group in groups]
    # A row of codes over a row of names says the same thing twice.
    labels = pd.DataFrame(
        [[name] for name in lowest] if len(set(lowest)) == len(groups) else groups
    )
    fixed = header.drop(levels.columns)
    names = [*fixed]
    default = layout.agency.group if layout.agency else "group"
    for level in labels:
        names.append(_name_of(labels[level], default, taken=pd.Series(names)))
    measures = list(dict.fromkeys(header[levels.columns]))
    parts = []
    for group, own in zip(groups, labels.to_numpy(), strict=True):
        keys = [key for key in owners if owners[key] == group]
        if header[keys].duplicated().any():
            raise InputError(
                f"{layout.file}, row {layout.header_row}: {' '.join(own)!r} has two columns of one "
                "name. Put each group's name over its first column."
            )
        part = layout.body[keys].set_axis(list(header[keys]), axis=1)
        whose = pd.DataFrame([own] * len(part), part.index)
        measured = part.reindex(columns=measures, fill_value="")
        parts.append(
            pd.concat([layout.body[fixed.index], whose, measured], axis=1, ignore_index=True)
        )
    layout.body = pd.concat(parts).astype(object)
    shown = " and ".join(map(repr, names[len(fixed) :]))
    layout.notes.append(f"The groups across the top were read as the column {shown}.")
    return pd.Series(names + measures, dtype=object)


def _name_of(labels: pd.Series, otherwise: str, taken: pd.Series) -> str:
    tests = {"sex": lambda cell: bool(sex_of(label(cell))), **_IS_KEY}
    named = [cell for cell in labels.unique() if not is_total(cell)]
    name = next((n for n, test in tests.items() if named and all(map(test, named))), otherwise)
    clashes = sum(plain(other).startswith(name) or role_of(other) == name for other in taken)
    return f"{otherwise} {clashes + 1}" if clashes else name


def lengthen(layout: Sheet, schema: Schema) -> None:
    """Turn a table with years, ages or sexes across the top into a row for each cell."""
    body, values, file = layout.body, layout.values, layout.file
    present = {role_of(name) for name in body} | set(layout.given) | set(layout.roles)
    measured = {role_of(name) for name in body if not is_total(name)} | set(layout.given)
    tests: dict[str, Callable[[Cell], bool]] = {
        **_IS_KEY,
        "sex": lambda name: bool(sex_of(label(name))) and not measured & set(schema.values),
    }
    for key, test in tests.items():
        across = [name for name in body if test(name)]
        if key in (*schema.keys, "sex") and key not in present and len(across) > 1:
            break
    else:
        if values:
            raise InputError(
                f"{file}: no years, ages or sexes run across the top, so --values has no use. If "
                "other groups do, head each column with its measure, under a row of the groups."
            )
        _name_the_corner(layout, schema, present, crossed=False)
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
    elif values is None and "rate" in schema.values and any(map(is_unit_column, fixed)):
        long = long[long["\0"] != ""].rename(columns={"\0": "value"})
    elif values is None:
        raise InputError(
            f"{file}: the {_PLURALS[key]} run across the top, but nothing says what the cells "
            f"hold. Say so with --values, one of: {', '.join(schema.values)}."
        )
    else:
        require_known("--values role", values, schema.values)
        long = long.rename(columns={"\0": values})
    layout.body, layout.stacked = long, layout.stacked or key == "sex"
    if len(fixed) == 1:
        _name_the_corner(layout, schema, present | {key}, crossed=True)
    layout.notes.append(f"The {_PLURALS[key]} run across the top; each cell was read as one {key}.")


def _name_the_corner(
    layout: Sheet, schema: Schema, present: set[str | None], crossed: bool
) -> None:
    """The corner of a table is often empty, or names both of its sides."""
    name, cells = layout.body.columns[0], layout.body.iloc[:1000, 0].unique()
    for key in ("year", "age"):
        corner = _CORNER.search(plain(name)) if crossed else name == "column 1"
        unnamed = corner and key in schema.keys and key not in present
        # Row names count up too, so bare numbers are ages only in a cross-table.
        if (
            unnamed
            and (key == "year" or crossed or not all(map(is_number, cells)))
            and all(_IS_KEY[key](cell) or is_total(cell) for cell in cells)
        ):
            layout.body = layout.body.rename(columns={name: key})
            return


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
