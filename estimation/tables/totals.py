"""Total rows: recognised by their label, and compared with the rows that they sum."""

import re

import pandas as pd

from estimation.tables.cells import Cell, plain

_TOTAL = re.compile(
    r"(?:grand |sub-? ?)?totals?(?:,? all ages)?"
    r"|all(?: ages?| age groups| years| children| persons| sexes)?|overall|sum"
    r"|cumulative(?: total)?|m ?\+ ?f|both(?: sexes)?(?: combined)?"
    r"|累計|総数|合計|総計|小計|計|全年齢|全体|男女計|全国"
)


def is_total(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return False
    text = re.sub(r"^[(\[<]([^()]*)[)\]>]$", r"\1", plain(cell))
    text = re.sub(r"\(.*\)|:", "", text).strip()
    return bool(_TOTAL.fullmatch(text) or _TOTAL.fullmatch(text.replace(" ", "")))


def wrong_totals(keys: pd.DataFrame, marks: pd.DataFrame, counts: pd.Series) -> pd.DataFrame:
    """Totals that differ from the sum of the plain rows which agree with their other keys."""
    total = marks.any(axis=1)
    parts, wrong = keys[~total], []
    for position in keys.index[total & counts.notna()][:500]:
        own = keys.loc[position]
        shared = [name for name in keys if not marks.at[position, name] and own[name] != ""]
        summed = counts[~total][(parts[shared] == own[shared]).all(axis=1)].sum()
        if abs(summed - counts[position]) > 0.5:
            wrong.append((position, counts[position], summed))
    return pd.DataFrame(wrong, columns=["position", "stated", "summed"])


def level_that_sums_others(names: pd.Series, counts: pd.DataFrame) -> Cell | None:
    """A total under a label that we do not know."""
    sums = counts.groupby(names.to_numpy(), sort=False).sum()
    halves = ((2 * sums - sums.sum()).abs() < 0.5).all(axis=1) & (sums > 0).all(axis=1)
    return halves.idxmax() if len(sums) > 2 and halves.any() else None
