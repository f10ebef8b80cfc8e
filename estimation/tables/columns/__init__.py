"""Read a role's column as numbers, proportions, ages or years. Missing cells become NaN."""

from estimation.tables.columns.age_columns import (
    ages,
    mean_ages,
    refuse_overlaps,
    starts_in_file,
)
from estimation.tables.columns.number_columns import (
    AS_PERCENT,
    AS_PROPORTION,
    COUNT_ROLES,
    HIV_CELLS,
    HIV_ROLES,
    HIV_SUMS,
    SUPPRESSED_UP_TO,
    decimal_mark,
    file_numbers,
    hidden_below,
    is_marked_percent,
    numbers,
    proportions,
    readable_numbers,
)
from estimation.tables.columns.year_columns import readable_years, years

__all__ = [
    "AS_PERCENT",
    "AS_PROPORTION",
    "COUNT_ROLES",
    "HIV_CELLS",
    "HIV_ROLES",
    "HIV_SUMS",
    "SUPPRESSED_UP_TO",
    "ages",
    "decimal_mark",
    "file_numbers",
    "hidden_below",
    "is_marked_percent",
    "mean_ages",
    "numbers",
    "proportions",
    "readable_numbers",
    "readable_years",
    "refuse_overlaps",
    "starts_in_file",
    "years",
]
