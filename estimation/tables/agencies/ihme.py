"""IHME's Global Burden of Disease results, in which `metric` says what each `val` is."""

from estimation.tables.sheet import MODELLED, Agency

IHME = Agency(
    "IHME Global Burden of Disease",
    headers=("metric(?:_name)?", "year(?:_id)?", "val"),
    roles={"year": "year(?:_id)?", "age": "age(?:_group)?_name|age"},
    per=1e5,
    remark=lambda table: table.doubt(f"IHME's figures are {MODELLED}"),
)
