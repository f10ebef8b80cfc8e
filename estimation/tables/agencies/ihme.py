"""IHME's Global Burden of Disease results, in which `metric` says what each `val` is."""

from estimation.tables.sheet import MODELLED, Agency, Sheet


def _tidy(sheet: Sheet) -> None:
    sheet.doubts.append(f"IHME's figures are {MODELLED}")


IHME = Agency(
    "IHME Global Burden of Disease",
    headers=("metric(?:_name)?", "year(?:_id)?", "val"),
    roles={"year": "year(?:_id)?", "age": "age(?:_group)?_name|age"},
    per=1e5,
    tidy=_tidy,
)
