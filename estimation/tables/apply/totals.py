"""Keep one set of rows that do not overlap, so that nobody is counted twice."""

from dataclasses import replace

import pandas as pd

from estimation.errors import InputError
from estimation.messages import Choice, Flag, Message, advise, choice, question
from estimation.tables import columns
from estimation.tables.accounting import LARGE_LOSS
from estimation.tables.cells import is_missing, label
from estimation.tables.labels import (
    key_columns,
    label_columns,
    region_and_labels,
    telling_apart,
)
from estimation.tables.ledger import PART_YEAR, Why
from estimation.tables.periods import written
from estimation.tables.table import EMPTY_TOTAL, Table, name_rows, name_some
from estimation.tables.totals import is_total
from estimation.tables.years import PARTS_IN_A_YEAR

_SUMMABLE = (("deaths", "population"), ("tested",), ("negative",), ("hiv",))
_ROUNDING = 0.5  # by which a total may differ from the sum of its parts
_MOST_DOUBTED = 3
_MOST_YEARS = 200  # a column with more distinct cells holds dates


def columns_with_totals(table: Table) -> tuple[list[str], list[str]]:
    """The columns beside those of groups that can have a total: the keys, and then the others."""
    roles = ("sex", "cluster", "stratum", "region", "bcg", "round", "week", "month", "quarter")
    others = label_columns(table) + [table.roles[role] for role in roles if table.has(role)]
    keys = [name for name in key_columns(table) if name not in table.by]
    marked = [name for name in table.cells if table.reading.column(name).totals]
    others += [name for name in marked if name not in keys]
    return keys, [name for name in dict.fromkeys(others) if name not in table.by]


def marks_of(table: Table, names: list[str]) -> pd.DataFrame:
    """For each of these columns, the rows that the reading says are totals over it."""
    marks = pd.DataFrame(False, table.cells.index, list(dict.fromkeys(names)))
    for name in filter(lambda name: table.reading.column(name).totals, marks):
        column = table.cells[name]
        marks[name] = column.isin([cell for cell in column.unique() if table.is_total(name, cell)])
    return marks


def keep_one_set(table: Table) -> Table:
    """Leave out totals beside their parts, or parts beside their totals, and say which."""
    keys, others = columns_with_totals(table)
    marks = marks_of(table, [*keys, *table.by, *others])
    cells = table.cells.copy(deep=False)
    for name in marks.columns[marks.any()]:
        for value in cells[name][marks[name]].unique():
            if not is_total(value):
                shown = repr(label(value)) if value != "" else "An empty cell"
                table.note(f"{shown} in column {name!r} was read as the total of the others.")
        cells[name] = cells[name].mask(marks[name] & (cells[name] == ""), EMPTY_TOTAL)
    all_totals = list(marks.columns[marks.all()])  # "All ages" on every row: there are no ages
    marks[all_totals] = False
    roles = {role: name for role, name in table.roles.items() if name not in all_totals}
    table = replace(table, cells=cells, roles=roles)

    if table.schema.one_series and marks.any(axis=None):
        table = _keep_margins(table, marks, keys, others)
        marks = marks.loc[table.cells.index]
        marks[others] = False
    if marks.any(axis=None):
        table = _drop_totals(table, marks, keys, others)
    return _whole_years_first(_without_undated(_without_copies(table)))


def _without_copies(table: Table) -> Table:
    """Rows that agree in every cell, the person's identifier too, are one record."""
    if not (table.has("id") and table.of_people):
        return table
    again = table.sharing_a_value(table.roles["id"])
    copies = again.duplicated()
    if copies.any():
        finding = f"{copies.sum():,} rows are exact copies of earlier ones, and were counted once."
        table.state(question(finding, choice("they are other people", "--column", "id=")))
    table = table.without(copies, "a copy of an earlier row", Why.COUNTED)
    if not (again.empty or table.schema.one_series or table.has("cluster")):
        _state_repeated_people(table)
    return table


def _state_repeated_people(table: Table) -> None:
    """A survey counts each row as another person, unless it is told of clusters."""
    header = table.roles["id"]
    known = table.cells[[header, *table.by]][table.cells[header] != ""]
    if known.duplicated().mean() > LARGE_LOSS:
        finding = (
            f"Column {header!r} has {known[header].nunique():,} different values in "
            f"{len(known):,} rows, and each row was counted as another person."
        )
        as_clusters = choice("they are the same people", "--column", f"cluster={header}")
        table.state(question(finding, as_clusters))


def _without_undated(table: Table) -> Table:
    """Long lists always have some. In a short table, an empty year is asked about."""
    if not table.has("year"):
        return table
    cells = table.column("year").unique()
    if not table.of_people and len(cells) <= _MOST_YEARS:
        return table
    undated = table.column("year").isin(list(filter(is_missing, cells)))
    return table.without(undated, "date missing", doubtful=True)


def _whole_years_first(table: Table) -> Table:
    """Where one column has both a year and its months, the year's own row is their total."""
    if not table.has("year") or not table.schema.one_series or table.of_people:
        return table
    header = table.roles["year"]
    codes, cells = written(table.cells[header])
    if (cells.unit == "year").nunique() == 1 or table.reading.column(header).totals == ():
        return table
    is_whole = pd.Series((cells.unit == "year").to_numpy()[codes], table.cells.index)
    is_part = pd.Series(cells.number.to_numpy()[codes] > 0, table.cells.index)
    names = dict.fromkeys([*key_columns(table), *table.by, *region_and_labels(table)])
    same = [table.cells[name] for name in names if name != header]
    is_part &= is_whole.groupby([cells.year.fillna(0).to_numpy()[codes], *same]).transform("any")
    if is_part.any():
        table.note(f"Column {header!r} has both years and their parts. The years were used.")
    return table.without(is_part, "part of a total that was used", Why.COUNTED)


def _keep_margins(table: Table, marks: pd.DataFrame, keys: list[str], others: list[str]) -> Table:
    """A yearly series is the total over every column that makes no groups, where it has one."""
    dated = ~marks[[name for name in keys if name == table.roles.get("year")]].any(axis=1)
    marked = [name for name in others if marks.loc[dated, name].any()]
    values = [name_some(table.cells[name][marks[name]].unique()) for name in marked]
    for name in sorted(marked):
        dated = dated[table.cells.index]
        groups = [table.cells[by] for by in table.by] or [pd.Series(0, dated.index)]
        is_margin = marks.loc[table.cells.index, name]
        has_margin = (is_margin & dated).groupby(groups).transform("any")
        is_part = has_margin & ~is_margin
        if table.has("year"):
            years = table.column("year")
            year_has_margin = is_margin.groupby([*groups, years]).transform("any")
            is_lost = is_part & dated & ~year_has_margin
            if is_lost.any():
                _doubt_years_without_total(table, name, years[is_lost])
                table = table.without(is_lost, f"its year has no total over {name!r}")
            table = _without_totals_of_part_years(table, name, is_margin)
        table = table.without(is_part, "part of a total that was used", Why.COUNTED)
    if not marked:
        return table
    said = " and ".join(f"{name!r} is {value}" for name, value in zip(marked, values, strict=True))
    table.note(
        Message(
            f"The rows in which {said} were used, and their parts were left out.",
            "For the parts, give " + advise("--by", marked[0]) + ".",
        )
    )
    return table


def _doubt_years_without_total(table: Table, header: str, lost: pd.Series) -> None:
    """If most years lack the total, ask. Otherwise they are left out."""
    finding = f"Column {header!r} has no total for {name_some(sorted(lost.unique(), key=label))}"
    totals = ",".join(table.reading.column(header).totals or ())
    flags = (Flag("--where", f"{header}!={totals}"), Flag("--sum"))
    parts = Choice("the other rows should be added up in every year", flags)
    if 2 * lost.nunique() > table.column("year").nunique():
        alone = choice("you want the totals alone", "--where", f"{header}={totals}")
        raise InputError(question(f"{finding}.", parts, alone, file=table.name))
    table.doubt(question(f"{finding}, which was left out.", parts))


def _without_totals_of_part_years(table: Table, header: str, is_total_row: pd.Series) -> Table:
    """The total of the last year may be no more than the sum of its first few months."""
    unit = next((role for role in PARTS_IN_A_YEAR if table.roles.get(role) == header), None)
    role = next(filter(table.has, table.schema.summed), None)
    if unit is None or role is None:
        return table
    is_total_row = is_total_row[table.cells.index]
    years = columns.readable_years(table.column("year"))
    counts = columns.readable_numbers(table, role)
    parts = table.cells[header][~is_total_row & counts.notna()].groupby(years).nunique()
    last = years.max()
    is_last = years == last
    is_short = parts.get(last, 0) < min(parts.max(), PARTS_IN_A_YEAR[unit] - (unit == "week"))
    gap = counts[is_last & is_total_row].sum() - counts[is_last & ~is_total_row].sum()
    if not is_short or abs(gap) > _ROUNDING or last in table.schema.completed:
        return table
    table.doubt(f"The total of {last:g} is only of {parts.get(last, 0)} of its {unit}s.")
    return table.without(is_last & is_total_row, PART_YEAR)


def _drop_totals(table: Table, marks: pd.DataFrame, keys: list[str], others: list[str]) -> Table:
    """Leave out the totals whose parts are there. A group's total stays if it holds more."""
    over_groups = marks[list(table.by)].any(axis=1)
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
        table.doubt(Message(finding, "They were left out with the others.", rows=rows))
        is_alone = dropped & marks.index.isin(differences.index[stand_alone])
        table.leave_out(is_alone, "a total whose parts are not in the file")
    differences = differences[~stand_alone]
    for position, role, stated, summed in differences.head(_MOST_DOUBTED).itertuples():
        row = table.row_numbers[position]
        finding = (
            f"The total in row {row}, column {table.roles[role]!r}, is {stated:,.10g}, but its "
            f"rows sum to {summed:,.10g}."
        )
        cause = "A row may be missing." if stated > summed else "Some people may be counted twice."
        table.doubt(Message(finding, cause, rows=[row]))
    totals = [name for name in marks if marks.loc[dropped, name].any()]
    if totals:
        table.note(f"The totals in {name_some(totals)} were left out, and their parts used.")
    return table.without(dropped, "total of other rows", Why.COUNTED)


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
