"""Read a role's column as numbers, proportions, ages or years. Missing cells become NaN."""

from estimation.tables.columns.age_columns import age_unit, ages, mean_ages, refuse_overlaps
from estimation.tables.columns.number_columns import (
    COUNT_ROLES,
    HIV_ROLES,
    SUPPRESSED_UP_TO,
    decimal_mark,
    hidden_below,
    numbers,
    proportions,
)
from estimation.tables.columns.year_columns import years

__all__ = [
    "COUNT_ROLES",
    "HIV_ROLES",
    "SUPPRESSED_UP_TO",
    "age_unit",
    "ages",
    "decimal_mark",
    "hidden_below",
    "mean_ages",
    "numbers",
    "proportions",
    "refuse_overlaps",
    "years",
]
