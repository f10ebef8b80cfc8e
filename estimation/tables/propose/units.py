"""The units of the numbers and the ages, where no header states them."""

import re
from collections.abc import Iterable
from itertools import pairwise

from estimation.messages import Message, blank, choice, question
from estimation.tables import columns, units
from estimation.tables.agencies import agency_of
from estimation.tables.ages import parse_age
from estimation.tables.cells import label, parses, plain
from estimation.tables.headers import has_word, is_named
from estimation.tables.numbers import reads_either_way, shown_decimal
from estimation.tables.rates import stated_denominator
from estimation.tables.reading import by_layout, guess
from estimation.tables.schema import NUMBER, PERIOD_ROLES
from estimation.tables.sheet import UNSTATED, Found
from estimation.tables.table import Table
from estimation.tables.units import PER

AGE_ROLES = ("age", "age_min", "mean_age")
_AGE_IN = re.compile(r"\bages?(?: is| are)?,? (?:in |\()(?:completed )?(?:months|days)")
_WHOLE_ROLES = ("tested", "positive", "negative", "equivocal", "count")
# These are our own judgement.
_SAMPLE_ROWS = 1000
_USUAL_WIDTH = 5  # years
_FEWEST_BANDS = 3  # that show a pattern
_MOST_BANDS = 200
_LEAST_TYPICAL_RATE = 0.05  # per 100,000; a smaller one is more likely per person
_CRUDE_RATES = (2, 40)  # from all causes, per 1,000
_MOST_LETTERS = 60


def decimal_marks(table: Table) -> Found:
    """Where a column has only cells such as 1,234, the rest of the table may show the mark."""
    if table.reading.decimal is not None:
        return
    samples = (table.cells[name].head(_SAMPLE_ROWS) for name in table.roles.values())
    elsewhere = next(filter(None, map(shown_decimal, samples)), None)
    has_semicolons = table.facts.get("separator") == ";"  # as files do where commas are decimal
    not_numbers = (*table.schema.keys, *PERIOD_ROLES, "id", "cluster", "stratum", "region")
    measured = {name: role for role, name in table.roles.items() if role not in not_numbers}
    measured |= {name: "" for name in table.unused if table.schema.one_series is False}
    for name, role in measured.items():
        cells = table.whole[name].iloc[: None if role else _SAMPLE_ROWS].unique()
        doubtful = next(filter(reads_either_way, cells), None)
        if doubtful is None or shown_decimal(cells):
            continue
        written = "," if "," in plain(doubtful) else "."
        other = "." if written == "," else ","  # the decimal mark, if `written` groups thousands
        is_whole = role in _WHOLE_ROLES and (role != "positive" or table.has("tested"))
        if role in (*columns.COUNT_ROLES, NUMBER):
            # A count of 1,234 is whole. One of 1.234 is too, but only where commas are decimal.
            is_grouped = elsewhere == other or (is_whole and has_semicolons)
            if is_grouped or (written == "," and (is_whole or elsewhere is None)):
                yield guess("a count has no decimals", name, decimal=other)
        elif elsewhere:
            yield guess("the other columns use that mark", name, decimal=elsewhere)
        elif written == "." and not has_semicolons:
            yield guess("nothing speaks for a decimal comma", name, decimal=".")


def age_unit(table: Table) -> Found:
    headers = [table.roles[role] for role in AGE_ROLES if table.has(role)]
    if headers and not any(map(units.age_unit, headers)):
        for phrase in filter(None, (_AGE_IN.search(plain(line)) for line in table.text)):
            yield guess("the title says so", age_unit=units.age_unit(phrase[0]))


def bands(table: Table) -> Found:
    """The band of ages 5 to 9 may be written as 5-10, or only as 5."""
    if table.has("age_min", "age_max") and not table.has("age"):
        limits = table.cells[[table.roles["age_min"], table.roles["age_max"]]].drop_duplicates()
        cells = [f"{label(first)}-{label(last)}" for first, last in limits.to_numpy()]
    elif table.has("age"):
        cells = list(table.file_cells("age"))
    else:
        return
    read = [parse_age(cell) for cell in cells[:_MOST_BANDS] if parses(parse_age, cell)]
    if len(cells) <= _MOST_BANDS and _share_ends({(band.lower, band.upper) for band in read}):
        yield guess("each band ends at the age at which the next begins", bands="shared-ends")
    elif table.has("age") and _are_lower_ends(table):
        yield guess("the ages are five years apart", bands="lower-ends")


def _share_ends(limits: Iterable[tuple[float, float]]) -> bool:
    """Read with both ends included, such bands each overlap the next by one year.

    A single age, such as that of infants or a stray label, says nothing either way.
    """
    wide = sorted((lower, upper) for lower, upper in limits if upper - lower >= 2)
    overlaps = [younger[1] - 1 == older[0] for younger, older in pairwise(wide)]
    return len(wide) >= _FEWEST_BANDS and all(overlaps)


def _are_lower_ends(table: Table) -> bool:
    """Whether ages such as 0, 1, 5, 10 stand for the bands that begin at them."""
    starts = columns.starts_in_file(table)
    unit = table.reading.age_unit or units.age_unit(table.roles["age"])
    if "age" not in table.schema.keys or len(starts) < _FEWEST_BANDS or unit not in (None, "years"):
        return False
    if any(start % _USUAL_WIDTH for start in starts if start != 1):
        return False
    if "tested" not in table.schema.values:  # nobody counts the deaths of every fifth age
        return True
    # A survey in schools may test the children of 5, 10 and 15 alone.
    return starts[0] == 0 or has_word(table.roles["age"], "group groups grp band class agegroup")


def denominator(table: Table) -> Found:
    """Where the rates state no denominator, the layout or the title may. Otherwise it is usual."""
    if not table.has("rate") or table.reading.per or stated_denominator(table) is not None:
        return
    header = table.roles["rate"]
    agency = agency_of(table.reading)
    of_layout = agency and (agency.per(table) if callable(agency.per) else agency.per)
    in_text = {units.denominator(line): line for line in table.text if units.denominator(line)}
    kind = units.kind_of_number(header)
    if kind in ("count", "percentage"):
        yield Message(
            f"column {header!r} is a {kind}, not a rate.",
            "Name a column of rates with "
            + blank("--column", "rate=NAME")
            + "; or, if it is one after all, give its denominator with "
            + blank("--per", "N")
            + ".",
            file=table.name,
            values=table.first_values(table.cells),
        )
    elif of_layout:
        yield by_layout(per=of_layout)
    elif len(in_text) == 1:
        per, line = in_text.popitem()
        yield guess(f"a line says {line[:_MOST_LETTERS]!r}", per=per)
    elif in_text:
        yield _ask_for_denominator(table, "and the text names several", list(filter(None, in_text)))
    elif not table.has("deaths", "population"):  # which give the rates themselves
        doubt = _why_not_usual(table, is_unstated=of_layout == UNSTATED)
        if doubt:
            yield _ask_for_denominator(table, doubt, [1, 1000, PER])
        else:
            yield guess("that is the usual denominator, and nothing names another", per=PER)


def _why_not_usual(table: Table, is_unstated: bool) -> str:
    in_file = columns.file_numbers(table, "rate")
    typical = in_file[in_file > 0].median()
    if is_unstated:
        return "and this publisher uses several"
    if typical < _LEAST_TYPICAL_RATE:
        return f"and {label(typical)} is too small to be taken as per 100,000"
    is_crude = is_named(table.roles["rate"], "crudedeathrate cdr")
    if is_crude and _CRUDE_RATES[0] < typical < _CRUDE_RATES[1]:
        return f"and a crude death rate of {label(typical)} is usually per 1,000"
    return ""


def _ask_for_denominator(table: Table, doubt: str, sizes: list[float]) -> Message:
    """A denominator that would make some rate more than everyone is not offered."""
    header = table.roles["rate"]
    highest = columns.readable_numbers(table, "rate").max()
    sizes = [size for size in sizes if not highest > size] or sizes
    return question(
        f"nothing gives the denominator of column {header!r}, {doubt}.",
        *(choice(f"the rates are per {size:,.0f}", "--per", int(size)) for size in sizes),
        file=table.name,
        values=table.first_values([header]),
    )
