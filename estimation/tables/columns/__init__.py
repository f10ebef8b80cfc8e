"""Read a role's column as numbers, proportions, ages or years. Missing cells become NaN."""

from estimation.tables.columns.age_columns import (
    age_unit,
    ages,
    mean_ages,
    refuse_overlaps,
    shares_ends,
)
from estimation.tables.columns.number_columns import (
    COUNT_ROLES,
    HIV_ROLES,
    SUPPRESSED_UP_TO,
    decimal_mark,
    file_numbers,
    hidden_below,
    numbers,
    proportions,
    readable_numbers,
)
from estimation.tables.columns.year_columns import readable_years, years

__all__ = [
    "COUNT_ROLES",
    "HIV_ROLES",
    "SUPPRESSED_UP_TO",
    "age_unit",
    "ages",
    "decimal_mark",
    "file_numbers",
    "hidden_below",
    "mean_ages",
    "numbers",
    "proportions",
    "readable_numbers",
    "readable_years",
    "refuse_overlaps",
    "shares_ends",
    "years",
]
