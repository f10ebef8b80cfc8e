"""Sizes past which input is refused. Each is well above real use."""

MAX_BYTES = 500 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_GROUPS = 2_000
MAX_AGE = 125
FIRST_YEAR, LAST_YEAR = 1700, 2200
HORIZON = 2100  # the last year that is projected, as in the UN's populations
