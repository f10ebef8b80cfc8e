"""Rows that share their year, age and group: what tells them apart, and what to do with them."""

import pandas as pd

from estimation.limits import MAX_GROUPS
from estimation.messages import Choice, Flag, Message, choice, flag, question, to_fill_in
from estimation.tables import columns
from estimation.tables.apply.summing import is_summed
from estimation.tables.cells import label
from estimation.tables.headers import is_named
from estimation.tables.labels import (
    About,
    about,
    holds_words,
    key_columns,
    label_columns,
    region_and_labels,
    telling_apart,
)
from estimation.tables.reading import guess
from estimation.tables.schema import PERIOD_ROLES
from estimation.tables.sheet import Found
from estimation.tables.table import Table, name_rows, name_some

# These are our own judgement.
_FEW_REPEATS = 0.25  # of the rows; where all come twice, the share is a half
_MOST_VALUES_OFFERED = 60
_ROUNDED_SHARE = 0.011  # by which shares may miss their sum
_OF_STRATA = "group stratum strata"


def _keys(table: Table) -> pd.DataFrame:
    """Each row's group, age, and date or part of its year."""
    periods = [table.roles[role] for role in PERIOD_ROLES if table.has(role)]
    return table.cells[list(dict.fromkeys([*key_columns(table), *table.by, *periods]))]


def _is_a_series(table: Table) -> bool:
    has_measure = any(map(table.has, table.schema.values))
    return table.schema.one_series and table.has("year") and has_measure and not table.of_people


def summed_columns(table: Table) -> Found:
    """Name the columns that --sum adds up over, and those whose values share one population."""
    if not (_is_a_series(table) and is_summed(table)):
        return
    keys = _keys(table)
    over = telling_apart(table, keys, region_and_labels(table))
    for name in over:
        if table.reading.sum:
            yield guess("the rows that are added up differ in it", name, use="sum")
        if not table.has("population") or table.reading.column(name).same_people is not None:
            continue
        others = [table.cells[other] for other in (*keys, *over) if other != name]
        kind = about(table, name)
        if kind is About.THING:
            yield guess("causes of death happen to the same people", name, same_people=True)
        elif kind is not About.UNKNOWN or is_named(name, _OF_STRATA):
            yield guess("its values are different people", name, same_people=False)
        elif (table.column("population").groupby(others).nunique() <= 1).all():
            doubt = Message(
                f"The rows that differ in {name!r} have the same population, so it was counted "
                "once.",
                "If they are of different people, the rates are too high. A saved reading says so "
                "with same_people = false.",
            )
            yield guess("its rows have the same population", name, doubt, same_people=True)
        else:
            yield guess("its rows have different populations", name, same_people=False)


def repeats(table: Table) -> Found:
    """A series has one row for each year, age and group. Ask about whatever stands in the way."""
    if not _is_a_series(table):
        return
    keys = _keys(table)
    parting = (
        telling_apart(table, keys, region_and_labels(table)) if keys.duplicated().any() else []
    )
    series = (
        [] if table.reading.sum else [n for n in parting if n not in table.reading.used_as("sum")]
    )
    in_parts = table.reading.period not in (None, "year") and not is_summed(table)
    if in_parts:
        years = columns.readable_years(table.column("year"))
        others = [name for name in (*key_columns(table), *table.by) if name != table.roles["year"]]
        in_parts = pd.concat([years, table.cells[[*others, *series]]], axis=1).duplicated().any()
    if series:
        yield _ask_about_series(table, series, keys.duplicated(), in_parts)
    elif in_parts:
        finding = "the rows are parts of years."
        values = table.first_values(keys)
        yield question(
            finding, choice("they add up to years", "--sum"), file=table.name, values=values
        )
    yield from _true_duplicates(table, pd.concat([keys, table.cells[parting]], axis=1))


def _ask_about_series(
    table: Table, series: list[str], repeated: pd.Series, in_parts: bool
) -> Message:
    """Offer to analyse the series apart, to keep one of them, or to add them up."""
    to_years = (Flag("--sum"),) if in_parts else ()
    blank = [name for name in series if (table.cells[name] == "").any()]
    choices = []
    if blank:
        all_blank = (table.cells[blank] == "").all(axis=1).any()
        for names in [blank] if all_blank else [[name] for name in blank]:
            flags = tuple(Flag("--where", f"{name}=") for name in names)
            choices.append(Choice(f"you want the rows that are empty in {name_some(names)}", flags))
    elif len(table.cells[[*series, *table.by]].drop_duplicates()) <= MAX_GROUPS:
        flags = (*(Flag("--by", name) for name in series), *to_years)
        choices.append(Choice("you want each series apart", flags))
    for name in series:
        values = name_some([cell for cell in table.cells[name].unique() if cell != ""], 3)
        choices.append(to_fill_in(f"you want one of {values}", "--where", f"{name}=VALUE"))

    offered = []
    caution: str = ""
    counted = any(map(table.has, table.schema.summed[:1]))
    if counted and not (blank or in_parts) and all(_are_other_people(table, n) for n in series):
        choices.append(choice("you want their sum", "--sum"))
    elif counted and all(about(table, name) is not About.MEASURE for name in series):
        offered.append(choice("you want their sum, and nobody is counted in two of them", "--sum"))
        caution = " Only if nobody is counted in two of them can " + flag("--sum") + " add them up."
    for name in series:
        cells = [label(cell) for cell in table.cells[name].unique() if cell != ""]
        if len(cells) <= _MOST_VALUES_OFFERED:
            offered += [choice(f"you want {cell!r}", "--where", f"{name}={cell}") for cell in cells]
    asked = question(
        f"a year has several rows, which differ in {name_some(series)}.",
        *choices,
        file=table.name,
        rows=[table.row_numbers[repeated.idxmax()]],
        values=table.first_values(series),
    )
    return asked.changed(remedy=asked.remedy + caution, offered=[*choices, *offered])


def _are_other_people(table: Table, header: str) -> bool:
    """Whether its values are known to count different people, in the same way."""
    kind = about(table, header)
    if any(table.is_total(header, cell) for cell in table.cells[header].unique()):
        return False
    if kind is About.UNKNOWN:
        return not holds_words(table, header) or is_named(header, _OF_STRATA)
    return kind in (About.PLACE, About.PEOPLE)


def _true_duplicates(table: Table, keys: pd.DataFrame) -> Found:
    """Rows that no label tells apart may be two versions of one, or may count other people."""
    later = keys.duplicated()
    if not later.any():
        return
    earlier = keys.duplicated(keep="last")
    twin = table.row_numbers[(keys == keys[later].iloc[0]).all(axis=1).idxmax()]
    leaving_out = [*table.to_leave_out(later), *table.to_leave_out(earlier)]
    words = [name for name in label_columns(table) if holds_words(table, name)]
    are_totals = words and all(table.is_total(n, table.cells.at[later.idxmax(), n]) for n in words)
    problem = f"is a duplicate of the year in row {twin}"
    if are_totals:
        problem += ". Both are totals, so they cannot be added"
        yield table.question(later, "year", problem, *leaving_out)
    elif not table.reading.sum:
        choices = list(leaving_out)
        if not pd.concat([keys, table.cells[table.unused]], axis=1).duplicated().any():
            if "age" in table.schema.roles and not table.has("age"):
                choices.append(to_fill_in("a column holds ages", "--column", "age=NAME"))
            choices.append(to_fill_in("a column tells series apart", "--by", "NAME"))
        if table.has(table.schema.summed[0]) and not table.cells.duplicated().any():
            choices.append(choice("each row counts other people", "--sum"))
        choices = choices or [to_fill_in("some rows should be left out", "--where", "COL=VALUE")]
        asked = table.question(later, "year", problem, *choices)
        yield asked.changed(values=table.first_values(table.cells))
    elif later.mean() < _FEW_REPEATS:
        rows = table.row_numbers[later.index[later]].tolist()
        finding = f"Nothing tells {name_rows(rows, most=5)} from an earlier row. Both were added."
        doubt = question(finding, *leaving_out, rows=rows)
        yield guess("each row is taken to count other people", "", doubt, duplicates="add")


def complements(table: Table) -> Found:
    """A survey may list the negative people's share under the same header as the positives'."""
    role = "positive" if table.has("positive", "tested") else "prevalence"
    if table.of_people or "tested" not in table.schema.values or not table.has(role):
        return
    shares = columns.readable_numbers(table, role)
    if role == "positive":
        shares = shares / columns.readable_numbers(table, "tested")
    elif shares.max() > 1:
        shares = shares / 100
    keys = [table.cells[name] for name in (*key_columns(table), *table.by)]
    if not keys:
        return
    sums = shares.groupby(keys).agg(["sum", "size"])
    if (
        len(sums) < 3
        or (sums["size"] < 2).any()
        or ((sums["sum"] - 1).abs() > _ROUNDED_SHARE).any()
    ):
        return
    for name in telling_apart(table, pd.concat(keys, axis=1), label_columns(table)):
        cells = map(label, table.cells[name].unique())
        yield question(
            f"at each age, the shares of the values of column {name!r} add up to everyone.",
            *(choice(f"{cell!r} means positive", "--where", f"{name}={cell}") for cell in cells),
            file=table.name,
            values=table.first_values([name]),
        )
