"""Keep one set of rows that do not overlap, so that nobody is counted twice.

A total may stand in any column: marked by a word, by an empty cell, or only by being the sum of
the other rows.
"""

import numpy as np
import pandas as pd

from estimation.messages import Message, advise
from estimation.tables import columns
from estimation.tables.cells import label
from estimation.tables.labels import holds_sexes, key_columns, label_columns, telling_apart
from estimation.tables.table import Table, name_rows, name_some
from estimation.tables.totals import is_total

_SUMMABLE = (("deaths", "population"), ("tested",), ("negative",), ("hiv",))
_ADDING_UP = ("tested", "negative", "deaths", "hiv", "population")
_ROUNDING = 0.5  # by which a total may differ from the sum of its parts
_NEARLY = 0.01  # the share by which an unmarked total may differ from it, as rounded counts do
_MOST_UNKNOWN = 0.1  # the share of its events that may belong to none of its parts
_MOST_DOUBTED = 3
_MOST_LEVELS = 500  # of a column in which an unmarked total is looked for


def keep_one_set(table: Table, by_person: bool) -> None:
    """Leave out totals beside their parts, or parts beside their totals, and say which.

    `marks` is true where a cell says that its row is a total over that column. The `keys` are the
    year and age, and the `others` are the columns of labels that make no groups.
    """
    others = label_columns(table)
    for role in ("sex", "cluster", "stratum", "region"):
        if table.has(role) and table.roles[role] not in table.by:
            others.append(table.roles[role])
    keys = [name for name in key_columns(table) if name not in table.by]
    marks = _marked_totals(table, keys + table.by + others)
    if by_person:  # whose answer to a question may be "all" or "both"
        marks.loc[marks.index[:-1], others] = False
        if table.schema.one_series:
            marks[others] = False
    else:
        for name in table.by + others:
            _mark_unnamed_total(table, marks, name)
    for name in marks.columns[marks.all()]:  # "All ages" on every row is a table without ages
        marks[name] = False
        table.roles = {role: header for role, header in table.roles.items() if header != name}
    if not marks.any(axis=None):
        return
    if table.schema.one_series:
        _keep_margins(table, marks, keys, others)
        marks = marks.loc[table.cells.index]
        marks[others] = False
    _drop_totals(table, marks, keys, others)


def _marked_totals(table: Table, names: list[str]) -> pd.DataFrame:
    """For each of these columns, the rows in which it has a word for a total."""
    marks = pd.DataFrame(index=table.cells.index)
    for name in dict.fromkeys(names):
        column = table.cells[name]
        words = [cell for cell in column.unique() if not label(cell)[:1].isdigit()]
        marks[name] = column.isin(list(filter(is_total, words)))
    return marks


def _mark_unnamed_total(table: Table, marks: pd.DataFrame, name: str) -> None:
    """A total may be an empty cell, or have its own name, as a country has among its states."""
    column = table.cells[name]
    if marks[name].any() or not 2 < column.nunique() <= min(_MOST_LEVELS, len(column) / 2):
        return
    level = _level_that_sums_others(table, marks, name)
    if level is None:
        return
    if level == "":
        table.notes.append(f"An empty cell in column {name!r} was read as the total.")
        table.cells[name] = column.mask(column == "", "Total")
    else:
        table.notes.append(
            f"{level!r} in column {name!r} sums the others, and was read as a total."
        )
        table.named_totals.setdefault(name, set()).add(level)
    marks[name] = column == level


def _level_that_sums_others(table: Table, marks: pd.DataFrame, name: str) -> str | None:
    column = table.cells[name].map(label)
    roles = list(filter(table.has, _ADDING_UP))
    if not roles:  # rates cannot be compared, but beside both sexes a blank can be nothing else
        is_blank_beside_sexes = (column == "").any() and holds_sexes(table, name)
        return "" if is_blank_beside_sexes and table.has("rate") else None
    # Where a total has deaths of no known place, its population is still the sum of its parts'.
    levels = [_level_that_sums(role, table, marks, column) for role in roles]
    level = next((level for level in levels if level is not None), None)
    if level is None or level == "":
        return level
    # One district may be as large as the others together, but not in its events as well.
    for role in filter(table.has, (*roles, "positive")):
        counts = columns.readable_numbers(table, role)[~marks.any(axis=1)]
        stated = counts[column == level].sum()
        summed = counts[column != level].sum()
        if not (1 - _NEARLY) * summed <= stated <= (1 + _MOST_UNKNOWN) * summed:
            return None
    return level


def _level_that_sums(role: str, table: Table, marks: pd.DataFrame, column: pd.Series) -> str | None:
    plain_rows = ~marks.any(axis=1)
    counts = columns.readable_numbers(table, role)[plain_rows]
    keys = [table.cells[key][plain_rows] for key in key_columns(table) if key != column.name]
    by_level = counts.groupby([*keys, column[plain_rows]]).sum()
    sums = by_level.unstack() if keys else by_level.to_frame().T
    if sums.empty:
        return None
    level = sums.sum().idxmax()
    stated = sums[level].dropna()
    summed = sums.drop(columns=level).sum(axis=1)[stated.index]
    if not (summed > 0).all():
        return None
    if level == "":  # a total may hold more than its parts, where some people's is unknown
        return level if (stated >= (1 - _NEARLY) * summed).all() else None
    agrees = (stated - summed).abs() <= np.maximum(_NEARLY * summed, _ROUNDING)
    # A quota of 200 beside two of 100 is the same in every row, and no total.
    may_be_quota = role in ("tested", "negative") and stated.nunique() == 1
    if agrees.all() and (not may_be_quota or _positives_agree(table, column, level)):
        return level
    return None


def _positives_agree(table: Table, column: pd.Series, level: str) -> bool:
    if not table.has("positive"):
        return False
    positive = columns.readable_numbers(table, "positive")
    return abs(positive[column == level].sum() - positive[column != level].sum()) <= _ROUNDING


def _keep_margins(table: Table, marks: pd.DataFrame, keys: list[str], others: list[str]) -> None:
    """A yearly series is the total over every column that makes no groups, where it has one."""
    dated = ~marks[[name for name in keys if name == table.roles.get("year")]].any(axis=1)
    marked = [name for name in others if marks.loc[dated, name].any()]
    values = [label(table.cells[name][marks[name]].iloc[0]) for name in marked]
    for name in sorted(marked):
        dated = dated[table.cells.index]
        groups = [table.cells[by] for by in table.by] or [pd.Series(0, dated.index)]
        is_margin = marks.loc[table.cells.index, name]
        has_margin = (is_margin & dated).groupby(groups).transform("any")
        is_part = has_margin & ~is_margin
        if table.has("year"):
            years = table.column("year")
            year_has_margin = is_margin.groupby([*groups, years]).transform("any")
            lost = sorted(years[is_part & dated & ~year_has_margin].unique(), key=label)
            if lost:
                table.doubts.append(f"Column {name!r} has no total for {name_some(lost)}.")
        table.leave_out(is_part, "part of a total that was used")
    if not marked:
        return
    said = " and ".join(
        f"{name!r} is {value!r}" for name, value in zip(marked, values, strict=True)
    )
    table.notes.append(
        Message(
            f"The rows in which {said} were used, and their parts were left out.",
            "For the parts, give " + advise("--by", marked[0]) + ".",
        )
    )


def _drop_totals(table: Table, marks: pd.DataFrame, keys: list[str], others: list[str]) -> None:
    """Leave out the totals whose parts are there. A group's total stays if it holds more."""
    over_groups = marks[table.by].any(axis=1)
    over_keys = marks[keys].any(axis=1)
    if table.has("year"):
        over_keys |= marks.any(axis=1) & (table.column("year") == "")
    over_others = _beside_finer_rows(table, marks[others][~over_keys]).reindex(
        marks.index, fill_value=False
    )
    whole_groups = over_groups & ~over_keys & ~over_others
    differences = _wrong_totals(table, marks, others)
    # `whole_groups` are totals over the columns of groups alone, such as both sexes.
    # Rates cannot be summed, so their total is a group like the others.
    summable = any(table.has(*roles) for roles in _SUMMABLE)
    keeps_groups = not summable or whole_groups[differences.index].any()
    dropped = over_keys | over_others
    if keeps_groups:
        holds_more = whole_groups[differences.index] & (differences.stated > differences.summed)
        differences = differences[~holds_more.to_numpy()]
    else:
        dropped |= whole_groups
    stand_alone = differences.summed == 0
    if stand_alone.any():
        rows = sorted(set(table.row_numbers[differences.index[stand_alone]]))
        finding = f"The totals in {name_rows(rows, most=3)} have no parts in the file."
        table.doubts.append(Message(finding, "They were left out with the others.", rows=rows))
    differences = differences[~stand_alone]
    for position, role, stated, summed in differences.head(_MOST_DOUBTED).itertuples():
        row = table.row_numbers[position]
        finding = (
            f"The total in row {row}, column {table.roles[role]!r}, is {stated:,.10g}, but its "
            f"rows sum to {summed:,.10g}."
        )
        cause = "A row may be missing." if stated > summed else "Some people may be counted twice."
        table.doubts.append(Message(finding, cause, rows=[row]))
    totals = [name for name in marks if marks.loc[dropped, name].any()]
    if table.leave_out(dropped, "total of other rows"):
        table.notes.append(
            f"The totals in {name_some(totals)} were left out, and their parts used."
        )


def _beside_finer_rows(table: Table, marks: pd.DataFrame) -> pd.Series:
    """The rows outside the finest layer. Margins, such as by sex and by district, are layers."""
    if not marks.any(axis=None):
        return pd.Series(False, marks.index)
    layers = marks.value_counts().index
    finest = min(layers, key=lambda layer: (sum(layer), sorted(marks.columns[list(layer)])))
    return (marks != list(finest)).any(axis=1)


def _wrong_totals(table: Table, marks: pd.DataFrame, others: list[str]) -> pd.DataFrame:
    """A total that names no district may be that of the district above it, or that of all."""
    of_all = _differences(table, table.cells, marks, others)
    if of_all.empty:
        return of_all
    labels = table.cells[list(marks)]
    of_block = _differences(table, labels.mask(labels == "").ffill().fillna(""), marks, others)
    in_both = pd.MultiIndex.from_arrays([of_all.index, of_all.role]).isin(
        list(zip(of_block.index, of_block.role, strict=True))
    )
    return of_all[in_both]


def _differences(
    table: Table, cells: pd.DataFrame, marks: pd.DataFrame, others: list[str]
) -> pd.DataFrame:
    """The totals that differ from the sum of the plain rows which agree with their other labels.

    The row "2020, North, All" is open in its sex, and is set against the rows of 2020 in North.
    Totals that are open in the same columns make one layer.
    """
    is_total_row = marks.any(axis=1)
    fixed = [name for name in marks if name not in others]
    parting = telling_apart(table, cells[fixed], others)
    names = fixed + [name for name in others if name in parting or marks[name].any()]
    # A total leaves a cell empty where it is over that column too.
    open_cells = (marks[names] | (cells[names] == ""))[is_total_row]
    roles = [role for role in columns.COUNT_ROLES if table.has(role)]
    if table.has("positive") and not table.has("tested"):
        roles = []
    found = [pd.DataFrame({"role": [], "stated": [], "summed": []})]
    for role in roles:
        counts = columns.readable_numbers(table, role)
        for layer, totals in open_cells.groupby(names):
            shared = [name for name, is_open in zip(names, layer, strict=True) if not is_open]
            labels = [cells[name] for name in shared] or [pd.Series(0, cells.index)]
            summed = counts.mask(is_total_row).groupby(labels).transform("sum")[totals.index]
            stated = counts[totals.index]
            differs = (stated - summed).abs() > _ROUNDING
            found.append(pd.DataFrame({"role": role, "stated": stated, "summed": summed})[differs])
    return pd.concat(found)
