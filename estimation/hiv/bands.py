"""Columns that count diagnoses by CD4 band. Each is a sum of the model's cells.

There are five cells: the four CD4 stages before AIDS, and AIDS at diagnosis. A column's role names
its cells, joined by "+". For example, "cd4_2+cd4_3" counts those with 200 to 499 cells per mm³.
"""

import math
import re

import pandas as pd

from estimation.hiv.model.reports import CD4
from estimation.messages import choice, question, to_fill_in
from estimation.tables.cells import plain
from estimation.tables.columns import HIV_CELLS, HIV_SUMS
from estimation.tables.headers import role_of
from estimation.tables.propose.needs import fitting_columns
from estimation.tables.propose.roles import free_columns
from estimation.tables.reading import guess
from estimation.tables.sheet import Found
from estimation.tables.table import Table
from estimation.tables.units import denominator, says_percent

CD4_LIMITS = [math.inf, 500, 350, 200, 0]  # cells per mm³, around the four stages
ROLES = (*CD4, "late", *HIV_SUMS)
_AT_AIDS = HIV_CELLS[-1]
_LATE = ("cd4_3", "cd4_4", _AT_AIDS)  # the European consensus (Antinori et al., HIV Med 2011)
_RANGE = re.compile(r"([0-9]{1,3}) ?(?:-|to|a| ) ?([0-9]{3})\b")
_UNDER = re.compile(r"(?:<=?|≤|under|below|less than|lt) ?([0-9]{3})\b")
_OVER = re.compile(r"(?:>=?|≥|over|above|ge) ?([0-9]{3})\b|\b([0-9]{3}) ?(?:\+|or more|plus)")
_NO_COUNT = re.compile(r"\b(?:not|non|rate|share|proportion|percent\w*|pct|median|mean)\b")


def cells_of(role: str) -> tuple[str, ...]:
    return _LATE if role == "late" else tuple(role.split("+"))


def in_table(table: Table) -> list[str]:
    """The roles of the table's bands. If the user set one stage aside, there are none."""
    if not set(CD4).isdisjoint(table.reading.no_roles or ()):
        return []
    return [role for role in ROLES if table.has(role)]


def hold_aids(table: Table) -> bool:
    """Whether a band includes those who had AIDS when diagnosed."""
    return any(_AT_AIDS in cells_of(role) for role in in_table(table))


def by_headers(table: Table) -> Found:
    """Propose a role for a header such as "CD4 200-499", or "Late diagnoses"."""
    for name in free_columns(table):
        if role_of(name) is None and not (says_percent(name) or denominator(name)):
            role = _role_in(plain(name).replace("_", " "))
            if role and not table.of_people and not table.has(role):
                yield guess("its header gives that range of CD4 counts", name, role=role)


def _role_in(header: str) -> str | None:
    if _NO_COUNT.search(header):
        return None
    is_late = bool(re.search(r"\blate\b", header))
    stages = _stages_in(header.replace("cd4", " ")) if "cd4" in header or is_late else []
    if not stages:
        return "late" if is_late and not re.search(r"very|[0-9]{3}", header) else None
    if stages[-1] == CD4[-1] and (is_late or re.search(r"\b(?:or|and|with|incl\w*) aids", header)):
        stages.append(_AT_AIDS)
    role = "late" if tuple(stages) == _LATE else "+".join(stages)
    return role if role in ROLES else None


def _stages_in(text: str) -> list[str]:
    """The stages that a range fills exactly. An upper end may be written as 499 or as 500."""
    lower, upper = 0.0, math.inf
    if found := _RANGE.search(text):
        lower, upper = map(float, found.groups())
    elif found := _UNDER.search(text):
        upper = float(found[1])
    elif found := _OVER.search(text):
        lower = float(found[1] or found[2])
    else:
        return []
    tops = [place for place, limit in enumerate(CD4_LIMITS) if limit in (upper, upper + 1)]
    bottoms = [place for place, limit in enumerate(CD4_LIMITS) if limit in (lower, lower - 1)]
    return list(CD4[tops[0] : bottoms[0]]) if tops and bottoms else []


def _own_cells(roles: list[str]) -> dict[str, tuple[str, ...]]:
    """Each band's cells, less those of any narrower band that lies within it."""
    own = {}
    for role in roles:
        cells = cells_of(role)
        inner = [other for other in roles if set(cells_of(other)) < set(cells)]
        within = {cell for other in inner for cell in cells_of(other)}
        own[role] = tuple(cell for cell in cells if cell not in within)
    return own


def _uncovered(roles: list[str]) -> tuple[str, ...]:
    return tuple(cell for cell in CD4 if not any(cell in cells_of(role) for role in roles))


def _may_count_aids(table: Table) -> bool:
    """An unused column that looks like the people with AIDS gets a warning of its own."""
    has_column = table.has(_AT_AIDS) or table.has("aids") or fitting_columns(table, _AT_AIDS)
    return bool(has_column) or hold_aids(table)


def questions(table: Table, counts: str | None) -> Found:
    """Ask about bands that overlap or leave a gap, or whose lowest may or may not hold AIDS."""
    roles = in_table(table)
    if not roles:
        return
    cells = [cell for own in _own_cells(roles).values() for cell in own]
    if len(cells) > len(set(cells)):
        choices = [
            choice(f"{table.roles[role]!r} can be left out", "--ignore", table.roles[role])
            for role in roles
        ]
        yield question("some of its CD4 bands overlap in part.", *choices, file=table.name)
    lacking = _uncovered(roles)
    if lacking != CD4[: len(lacking)]:  # the highest counts can be had by subtraction
        wanted = [role for role in dict.fromkeys(["+".join(lacking), *lacking]) if role in ROLES]
        yield question(
            f"no column was found for the CD4 stages {', '.join(lacking)}.",
            *(to_fill_in(f"a column has {role}", "--column", f"{role}=NAME") for role in wanted),
            choice("the CD4 counts should not be used", "--column", f"{CD4[0]}="),
            file=table.name,
            values=table.first_values(table.unused),
        )
    elif counts is None and not _may_count_aids(table):
        lowest = max(roles, key=lambda role: HIV_CELLS.index(cells_of(role)[0]))
        header = table.roles[lowest]
        yield question(
            "no column counts the people who had AIDS when diagnosed, and the answer depends "
            "greatly on where they are.",
            choice(f"they are counted in {header!r}", "--column", f"{lowest}+{_AT_AIDS}={header}"),
            to_fill_in("they have a column", "--column", f"{_AT_AIDS}=NAME"),
            choice("they are in the total, but in no band", "--counts", "inclusive"),
            choice("they are not in the file at all", "--counts", "exclusive"),
            file=table.name,
            values=table.first_values([header]),
        )


def partition(table: Table, rows: pd.DataFrame, everyone: pd.Series) -> pd.DataFrame:
    """Return bands that have nobody in common, under the names that `Reports` gives their cells.

    `rows` has the file's counts by role. `everyone` is all diagnoses, with those at AIDS.
    """
    roles = in_table(table)
    if not roles:
        return rows[[]]
    counted = [*roles, _AT_AIDS] if table.has(_AT_AIDS) and hold_aids(table) else roles
    own = _own_cells(counted)
    counts: dict[str, pd.Series] = {}
    for role in sorted(counted, key=lambda role: len(cells_of(role))):
        inner = [other for other in counts if set(cells_of(other)) < set(cells_of(role))]
        counts[role] = rows[role] - sum(counts[other] for other in inner)
        if inner and own[role]:
            table.note(
                f"The people in {' and '.join(repr(table.roles[other]) for other in inner)} were "
                f"taken out of {table.roles[role]!r}, which includes them."
            )
    bands = {own[role]: counts[role] for role in counted if own[role]}
    lacking = _uncovered(roles)
    if lacking:
        at_aids = 0 if hold_aids(table) else rows[_AT_AIDS].fillna(0)
        bands[lacking] = everyone - at_aids - sum(bands.values())
        table.note(
            "Everyone who is in no band is taken to have been diagnosed at "
            f"{CD4_LIMITS[len(lacking)]} CD4 cells or more. If many had no CD4 count, that makes "
            "the number undiagnosed too low."
        )
    bands.pop((_AT_AIDS,), None)
    named = {"+".join(cells).replace(_AT_AIDS, "aids"): band for cells, band in bands.items()}
    return pd.DataFrame(named)
