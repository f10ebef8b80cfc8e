"""The words that mark a row as the total of others."""

import re

from estimation.tables.cells import Cell, plain

_EVERYONE = (
    "ages?|age groups|years|children|persons|people|sexes|genders|causes|races|races/ethnicities"
    "|ethnicities|regions|areas|districts|counties|states|provinces|groups|categories"
)
_TOTAL = re.compile(
    r"(?:grand |sub-? ?)?totals?(?:,? all ages| nacional)?"
    rf"|all(?: (?:{_EVERYONE}))?(?: combined)?|overall|sum"
    r"|cumulative(?: total)?|m ?\+ ?f|both(?: sexes| genders)?(?: combined)?"
    r"|todas las edades|ambos sexos|insgesamt|ensemble"
    r"|累計|総数|合計|総計|小計|計|全年齢|全体|男女計|全国"
)


def is_total(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return False
    text = re.sub(r"^[(\[<]([^()]*)[)\]>]$", r"\1", plain(cell))
    text = re.sub(r"\(.*\)|:", "", text).strip()
    return bool(_TOTAL.fullmatch(text) or _TOTAL.fullmatch(text.replace(" ", "")))
