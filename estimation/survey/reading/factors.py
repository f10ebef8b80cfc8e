"""The columns that `--adjust` names, as categories or as numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, flag
from estimation.survey.model.factors import Factor
from estimation.tables.cells import is_missing, label
from estimation.tables.headers import find_column
from estimation.tables.numbers import is_number, parse_number
from estimation.tables.table import Table

# These are our judgement.
_MOST_CODES = 10  # whole numbers that are taken for categories
_MOST_LEVELS = 40
_MUCH_MISSING = 0.1  # of the people


def factor_columns(table: Table, names: Sequence[str]) -> list[str]:
    """Their headers, as the file spells them."""
    headers = list(
        dict.fromkeys(find_column(name, list(table.cells), table.name) for name in names)
    )
    for header in headers:
        if header in table.by:
            raise InputError(
                f"Column {header!r} cannot both part the groups and be a risk factor within them.",
                "Keep " + flag("--adjust", header) + " or " + flag("--by", header) + ".",
            )
        for role, name in table.roles.items():
            if name == header and role != "stratum":
                raise InputError(
                    f"Column {header!r} is read as the {role}, so it cannot be a risk factor too.",
                    "Leave out " + flag("--adjust", header) + ".",
                )
    return headers


def known_values(table: Table, headers: Sequence[str], rows: pd.DataFrame) -> pd.DataFrame:
    """Each factor's value as text, for those of `rows` that have them all."""
    values = pd.DataFrame({header: table.names(header)[rows.index] for header in headers})
    for header in headers:
        cells = table.cells[header][rows.index]
        lacking = [cell for cell in cells.unique() if is_missing(cell)]
        values[header] = values[header].mask(cells.isin(lacking))
    known = values.dropna()
    if known.empty:
        raise InputError(
            "nobody has a value in every column that " + flag("--adjust") + " names.",
            "Leave out the column that is empty.",
            file=table.name,
        )
    if len(known) < len(values):
        _note_missing(table, values.isna(), rows)
    return known


def _note_missing(table: Table, lacks: pd.DataFrame, rows: pd.DataFrame) -> None:
    people = rows.tested if "tested" in rows else pd.Series(1, rows.index)
    noun = "people" if "tested" in rows else "rows"
    left_out = people[lacks.any(axis=1)].sum()
    by_column = [
        f"{people[lacks[header]].sum():,.0f} lack {header!r}"
        for header in lacks
        if lacks[header].any()
    ]
    finding = (
        f"The risk ratios leave out {left_out:,.0f} of the {people.sum():,.0f} {noun}, for missing "
        f"values: {', '.join(by_column)}. The overall risk keeps them."
    )
    table.ledger.facts["lacking_a_factor"] = int(left_out)
    if left_out > _MUCH_MISSING * people.sum():
        table.doubt(Message(finding))
    else:
        table.note(finding)


def read_factor(table: Table, values: pd.Series) -> Factor:
    """`values` has the text of each row of the survey, and is named by its column."""
    header = str(values.name)
    distinct = list(values.unique())
    if len(distinct) < 2:
        raise InputError(
            f"Column {header!r} is {distinct[0]!r} for everyone, so there is nothing to compare.",
            "Leave out " + flag("--adjust", header) + ".",
        )
    if all(map(is_number, distinct)):
        numbers = {text: parse_number(text) for text in distinct}
        are_whole = all(number % 1 == 0 for number in numbers.values())
        if len(distinct) > _MOST_CODES or not are_whole:
            table.note(f"Column {header!r} was read as a number, with a ratio per unit.")
            return Factor(header, values.map(numbers).to_numpy(dtype=float))
        table.note(f"The {len(distinct)} numbers in {header!r} were read as categories.")
        levels = sorted(distinct, key=numbers.__getitem__)
    else:
        _refuse_stray_words(table, header, distinct)
        levels = sorted(distinct, key=str.casefold)
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"Column {header!r} has {len(levels):,} categories, and a risk factor may have "
            f"{_MOST_LEVELS}.",
            "Merge them with "
            + flag("--recode")
            + ", or fit each apart with "
            + flag("--by", header)
            + ".",
        )
    places = {level: place for place, level in enumerate(levels)}
    return Factor(header, np.array([places[text] for text in values]), levels)


def _refuse_stray_words(table: Table, header: str, distinct: Sequence[str]) -> None:
    """A measurement with a few words among its numbers would pass for very many categories."""
    words = [text for text in distinct if not is_number(text)]
    if len(distinct) - len(words) > _MOST_CODES:
        is_word = table.cells[header].map(label).isin(words)
        table.refuse_cells(is_word, header, "is not a number")
