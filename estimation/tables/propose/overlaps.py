"""Which rows count the same people as other rows: totals, margins and nested ages.

A guess here leaves people out, so it needs evidence. A word is enough unless the numbers
contradict it. A sum that is only near is stated beside the headline.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimation.messages import Choice, Flag, Message, choice, question
from estimation.tables import columns
from estimation.tables.apply.nested_ages import chosen_ages, is_standardised
from estimation.tables.apply.totals import columns_with_totals, marks_of
from estimation.tables.cells import label, plain
from estimation.tables.headers import role_of
from estimation.tables.labels import holds_sexes, key_columns, region_and_labels, telling_apart
from estimation.tables.numbers import is_number
from estimation.tables.reading import Proposal, guess
from estimation.tables.sheet import Found
from estimation.tables.table import Table, name_some
from estimation.tables.totals import is_total

_ADDING_UP = ("tested", "negative", "deaths", "hiv", "population")
_ROUNDING = 0.5  # by which a count may differ from its exact value
# These are our own judgement.
_NEARLY = 0.01  # the share by which a sum may differ from its total, and still be near
_MOST_UNKNOWN = 0.1  # the share of a total's events that may belong to none of its parts
_MOST_LEVELS = 500  # of a column in which an unmarked total is looked for
_MOST_MARGINS = 20
_FEWEST_TO_MATCH = 4  # different counts, which chance would hardly make sums
_OF_WHICH = re.compile(r"\W*(?:of which|of whom|dont|davon|darunter)\b|うち")


def nested_ages(table: Table) -> Found:
    """Each person of a list is in one row, so a list has no nested ages."""
    if not table.has("age") or table.of_people or table.reading.bands == "shared-ends":
        return
    if "risk" in table.schema.values and table.has("tested"):
        return  # each row is a survey, and only the numbers tested can show that one holds another
    header = table.roles["age"]
    cells = list(table.cells[header].unique())
    is_unfinished = sum(plain(cell).endswith(("-", "~")) for cell in cells) > 1  # as in 0-, 5-, 10-
    if all(map(is_number, cells)) or table.reading.column(header).totals == ():
        return
    if any(map(is_standardised, cells)) or (not is_unfinished and chosen_ages(cells, False)[1]):
        yield guess("some of its bands hold others", header, holds="nested-ages")


def _may_be_total(table: Table, header: str, value: str) -> bool:
    column = table.reading.column(header)
    return column.totals != () and value not in (*(column.labels or ()), *(column.totals or ()))


def totals_by_word(table: Table) -> Found:
    keys, others = columns_with_totals(table)
    for name in dict.fromkeys([*keys, *table.by, *others]):
        column = table.whole[name] if name in table.whole else table.cells[name]
        if table.of_people and name in others:  # whose answer to a question may be "all" or "both"
            is_alone = not table.schema.one_series and (column == column.iloc[-1]).sum() == 1
            column = column.tail(int(is_alone))
        words = [cell for cell in column.unique() if not label(cell)[:1].isdigit()]
        totals = tuple(c for c in words if is_total(c) and _may_be_total(table, name, c))
        if not totals:
            continue
        yield guess("that word means a total", name, totals=totals)
        if name not in keys and not table.of_people and _is_below_a_part(table, name, totals):
            yield _ask_about_small_total(table, name, totals[0])


def _is_below_a_part(table: Table, header: str, totals: tuple[str, ...]) -> bool:
    """Whether, in most years, the supposed total has fewer than its largest part alone."""
    is_marked = table.cells[header].isin(totals)
    roles = [role for role in _ADDING_UP if table.has(role)]
    if not roles or is_marked.all() or not is_marked.any():
        return False
    fixed = table.cells[list(dict.fromkeys([*key_columns(table), *table.by, header]))]
    others = [name for name in region_and_labels(table) if name != header]
    names = [*fixed.columns.drop(header), *telling_apart(table, fixed, others)]
    same = [table.cells[name] for name in names] or [pd.Series(0, fixed.index)]
    for counts in (columns.readable_numbers(table, role) for role in roles):
        largest_part = counts.mask(is_marked).groupby(same).transform("max")
        if (counts[is_marked] < (1 - _NEARLY) * largest_part[is_marked]).mean() <= 1 / 2:
            return False
    return True


def _ask_about_small_total(table: Table, header: str, value: str) -> Message:
    adding = (Flag("--sum"),) if table.schema.summed and header not in table.by else ()
    return table.question(
        table.cells[header] == value,
        header,
        "is named like a total, but it has fewer people than one of its supposed parts",
        Choice("it is a part like the others", (Flag("--no-total", header), *adding)),
        Choice("it should be left out", (Flag("--where", f"{header}!={value}"), *adding)),
        choice("it is the total all the same", "--total", f"{header}={value}"),
    )


def totals_by_sum(table: Table) -> Found:
    """A total may be an empty cell, or have its own name, as a country has among its states."""
    keys, others = columns_with_totals(table)
    if table.of_people:
        return
    marks = marks_of(table, [*keys, *table.by, *others])
    for name in table.unused:  # counts that were set aside for an adjusted rate are still evidence
        if role_of(name) == "deaths" and table.has("rate") and not table.has("deaths"):
            table = table.with_role("deaths", name)
    for name in [*table.by, *others]:
        column = table.cells[name]
        if (
            marks[name].any()
            or name in key_columns(table)
            or not 2 < column.nunique() <= _MOST_LEVELS
        ):
            continue
        for found in _level_that_sums_others(table, name, ~marks.any(axis=1)):
            marks[name] = column.map(label).isin(found.fields.get("totals", ()))
            yield found


def _level_that_sums_others(table: Table, name: str, plain_rows: pd.Series) -> Iterator[Proposal]:
    column = table.cells[name]
    roles = list(filter(table.has, _ADDING_UP))
    if not roles:  # rates cannot be compared, but beside both sexes a blank can be nothing else
        is_blank = (column == "").any() and _may_be_total(table, name, "")
        if is_blank and table.has("rate") and holds_sexes(table, name):
            yield guess("an empty cell stands beside both sexes", name, totals=("",))
        return
    roles += ["positive"] if table.has("positive", "tested") else []
    sums = {role: _sums_by_level(table, role, name, plain_rows) for role in roles}
    level = next(filter(lambda level: level is not None, map(_level_near_sum, sums.values())), None)
    if level is None or not _may_be_total(table, name, level):
        return

    parts = {role: by_level.drop(columns=level).sum(axis=1) for role, by_level in sums.items()}
    stated = pd.concat({role: by_level[level] for role, by_level in sums.items()}).dropna()
    summed = pd.concat(parts)[stated.index]
    rounding = (_NEARLY * summed).clip(_ROUNDING, _ROUNDING * column.nunique())
    shown = repr(level) if level else "An empty cell"
    if ((stated - summed).abs() <= rounding).all():
        if len(roles) > 1 or len(stated) > 1 or column.nunique() > 3:
            yield guess("it is the sum of the other rows", name, totals=(level,))
        return

    ratios = stated.groupby(level=0).sum() / summed.groupby(level=0).sum()
    is_near = level == "" or ratios.between(1 - _NEARLY, 1 + _MOST_UNKNOWN).all()
    # A quota of 200 beside two of 100 is the same in every row, and no total.
    is_quota = roles[0] in ("tested", "negative") and stated[roles[0]].nunique() == 1
    gaps = (stated - summed).abs().groupby(level=0).max()
    is_as_large = "population" in gaps and gaps["population"] <= _ROUNDING
    is_as_large = is_as_large and (sums["population"].sum() > 0).sum() > 2
    if not (is_near or is_as_large) or is_quota or column.nunique() > len(column) / 2:
        return
    finding = f"{shown} in column {name!r} is near the sum of the other rows, and was taken as "
    is_never_less = (stated >= summed - np.maximum(_NEARLY * summed, _ROUNDING)).all()
    if level == "" or (is_near and is_never_less):
        doubt = question(finding + "their total.", choice("it is not", "--no-total", name))
        yield guess("it is near the sum of the other rows", name, doubt, totals=(level,))
    else:
        as_total = choice("it is their total", "--total", f"{name}={level}")
        doubt = question(finding + "other people.", as_total)
        yield guess("it is at times below the sum of the others", name, doubt, labels=(level,))


def _sums_by_level(table: Table, role: str, header: str, rows: pd.Series) -> pd.DataFrame:
    """A row for each year and age, and a column for each value of the column."""
    counts = columns.readable_numbers(table, role)[rows]
    keys = [table.cells[key][rows] for key in key_columns(table)] or [pd.Series(0, counts.index)]
    place = counts.groupby(keys, sort=False).ngroup()
    return (
        counts.groupby([place, table.cells[header][rows]], sort=False)
        .sum()
        .unstack()
        .rename(columns=label)
    )


def _level_near_sum(sums: pd.DataFrame) -> str | None:
    if sums.empty:
        return None
    level = sums.sum().idxmax()
    stated = sums[level].dropna()
    summed = sums.drop(columns=level).sum(axis=1)[stated.index]
    allowed = np.maximum(_NEARLY * summed, _ROUNDING)
    # An empty cell's total may hold far more than its parts, where most people's is unknown.
    is_near = (stated >= summed - allowed) & ((stated <= summed + allowed) | (level == ""))
    return level if (summed > 0).all() and is_near.all() else None


def subtotals(table: Table) -> Found:
    """Among rows that are added up, a province may stand beside its own districts."""
    roles = list(filter(table.has, _ADDING_UP))
    is_added = table.reading.sum or not table.schema.one_series
    for name in region_and_labels(table) if roles and is_added and not table.of_people else ():
        levels = list(map(label, table.cells[name].unique()))
        if not 1 < len(levels) <= _MOST_LEVELS or name in key_columns(table):
            continue
        everyone = pd.Series(True, table.cells.index)
        sums = pd.concat([_sums_by_level(table, role, name, everyone) for role in roles])
        twice = [level for level in levels if _OF_WHICH.match(plain(level))]
        twice += _sums_of_neighbours(sums[levels].fillna(0))
        twice = [level for level in twice if _may_be_total(table, name, level)]
        if twice:
            leaving_out = tuple(Flag("--where", f"{name}!={level}") for level in twice)
            yield question(
                f"in column {name!r}, {name_some(twice)} may count the same people as other rows.",
                Choice("that is so", leaving_out),
                choice("they are other people", "--no-total", name),
                file=table.name,
                values=table.first_values([name]),
            )


def _sums_of_neighbours(sums: pd.DataFrame) -> list[str]:
    """The columns that are, in every row, the exact sum of the next few or of the last few."""
    counts = sums.to_numpy()
    found = []
    for place, level in enumerate(sums):
        for neighbours in (counts[:, place + 1 :], counts[:, :place][:, ::-1]):
            is_sum = (np.abs(neighbours.cumsum(axis=1).T - counts[:, place]) < _ROUNDING).all(
                axis=1
            )
            if is_sum[1:].any() and not is_sum[0]:
                found.append(level)
    is_evidence = any(sums[level].nunique() >= _FEWEST_TO_MATCH for level in found)
    return list(dict.fromkeys(found)) if is_evidence else []


def margins(table: Table) -> Found:
    """A table may list everyone by route of infection, and then everyone again by region."""
    role = next(filter(table.has, _ADDING_UP), None)
    names = [
        name for name in (*table.by, *region_and_labels(table)) if name not in key_columns(table)
    ]
    if role is None or table.of_people or not table.has("year"):
        return
    levels = {name: table.cells[name].nunique() for name in names}
    for outer in (name for name in names if 1 < levels[name] <= _MOST_MARGINS):
        finer = (name for name in names if levels[outer] < levels[name] <= _MOST_LEVELS)
        if outer in table.filtered_by or not any(_is_within(table, name, outer) for name in finer):
            continue
        sums = _sums_by_level(table, role, outer, pd.Series(True, table.cells.index))
        is_same = (sums.max(axis=1) - sums.min(axis=1) <= _ROUNDING) & sums.notna().all(axis=1)
        if is_same.all() and sums.iloc[:, 0].nunique() > 1 and not any(map(is_total, sums)):
            first, second, *_ = sorted(
                sums, key=list(map(label, table.cells[outer].unique())).index
            )
            doubt = question(
                f"Each value of column {outer!r} adds up to the same people, so only {first!r} "
                "was used.",
                choice(f"you want {second!r}", "--where", f"{outer}={second}"),
            )
            yield guess("its values have equal sums", outer, doubt, use="keep", values=(first,))
            return


def _is_within(table: Table, inner: str, outer: str) -> bool:
    """Whether each value of `outer` has several of its own in `inner`. One alone is a total."""
    pairs = table.cells[[inner, outer]].drop_duplicates()
    return bool(pairs[inner].is_unique and pairs[outer].value_counts().min() > 1)
