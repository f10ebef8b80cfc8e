"""The World Bank's indicators: years across the top, and the unit in the indicator's name."""

import re
from dataclasses import replace

from estimation.tables.sheet import Agency, Sheet


def _tidy(sheet: Sheet) -> Sheet:
    # DataBank heads a year "2005 [YR2005]".
    cells = sheet.cells.rename(columns=lambda name: re.sub(r" \[YR[0-9]+\]", "", name))
    return replace(sheet, cells=cells)


WORLD_BANK = Agency(
    "World Bank",
    headers=("country name", "country code", "(?:indicator|series) name"),
    tidy=_tidy,
)
