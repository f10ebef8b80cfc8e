"""The units that a header, title or footnote names."""

import re

from estimation.tables.cells import Cell, label, plain

PER = 100_000  # the denominator of every rate in a result
_SIZES = {
    "k": 1e3,
    "thousand": 1e3,
    "千": 1e3,
    "万": 1e4,
    "百万": 1e6,
    "million": 1e6,
    "mille": 1e3,
}
_SIZE = "|".join(_SIZES)
_DIGITS = r"1e[0-9]|10\^[0-9]|[0-9]+(?:[,. _'][0-9]{3})*"
_AMOUNT = rf"(?:({_DIGITS})[ _]?({_SIZE})?|({_SIZE}))"
_PER = re.compile(
    rf"(?:per[ _:]{{0,2}}|/ ?){_AMOUNT}.*|(?:人口)?{_AMOUNT}人?(?:対|当た?り|あたり)|‰"
)
_TIMES = re.compile(
    rf"(?:[x×*] ?|in |単位:? ?|\(){_AMOUNT}|(thousand|million|千人|万人|'000|\b000s)"
)


def _text(cell: Cell) -> str:
    return plain(re.sub(r"10([³⁴⁵⁶])", lambda m: f"10^{'³⁴⁵⁶'.index(m[1]) + 3}", label(cell)))


def _value(groups: tuple[str | None, ...]) -> float:
    value = 1.0
    for part in filter(None, groups):
        if power := re.fullmatch(r"(?:1e|10\^)([0-9])", part):
            value *= 10 ** int(power[1])
        elif part[0] in "'0":
            value *= 1e3
        else:
            value *= _SIZES.get(part.removesuffix("人")) or float(re.sub(r"\D", "", part))
    return value


def without_denominator(cell: Cell) -> str:
    return _PER.sub("", _text(cell))


def denominator(cell: Cell) -> float | None:
    """The 1,000 of "per 1,000"."""
    match = _PER.search(_text(cell))
    if match is None:
        return 1e5 if re.search(r"_100k(?:_|$)", _text(cell)) else None
    value = 1e3 if match[0] == "‰" else _value(match.groups())
    return value if value in (1e2, 1e3, 1e4, 1e5, 1e6, 1e7) else None  # and not a date's 01/2024


def multiplier(cell: Cell) -> float:
    """The 1,000 of "population (thousands)"."""
    values = (_value(match.groups()) for match in _TIMES.finditer(without_denominator(cell)))
    return next((value for value in values if value in (1e2, 1e3, 1e4, 1e5, 1e6)), 1.0)


def says_percent(cell: Cell) -> bool:
    return bool(re.search(r"%|per ?cent|pr?ct", plain(cell)))


def age_unit(cell: Cell) -> str | None:
    text = plain(cell)
    patterns = {
        "months": r"month|mths?\b|(?<![a-z])mos?\b|月",
        "days": r"(?<![a-z])days?\b|agedays|日齢",
        "years": r"year|yrs?\b|歳",
    }
    return next((unit for unit, pattern in patterns.items() if re.search(pattern, text)), None)


def kind_of_number(cell: Cell) -> str | None:
    """Whether some words describe a rate, a count or a percentage."""
    text = plain(cell)
    if says_percent(cell) or re.search(r"\bshare\b|proportion", text):
        return "percentage"
    if denominator(cell) or re.search(r"(?<![a-z])rates?\b|率", text):
        return "rate"
    return "count" if re.search(r"number|count\b|(?<![a-z])num\b|^deaths$|数", text) else None


def says_centimetres(cell: Cell) -> bool:
    return bool(re.search(r"(?<![a-z])cm\b", plain(cell)))
