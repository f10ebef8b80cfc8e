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
# Any other number is no unit: it may be the 2024 of a date such as 01/2024.
_DENOMINATORS = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7)
_MULTIPLIERS = (1e2, 1e3, 1e4, 1e5, 1e6)
_POWERS_OF_TEN = {"10³": "10^3", "10⁴": "10^4", "10⁵": "10^5", "10⁶": "10^6"}
_AGE_UNIT_WORDS = {
    "months": r"month|mths?\b|(?<![a-z])mos?\b|月",
    "days": r"(?<![a-z])days?\b|agedays|日齢",
    "years": r"year|yrs?\b|歳",
}


def _text(cell: Cell) -> str:
    """As `plain`, which would take the power in 10⁵ for a footnote."""
    text = label(cell)
    for raised, written in _POWERS_OF_TEN.items():
        text = text.replace(raised, written)
    return plain(text)


def _amount(match: re.Match[str]) -> float:
    """The product of its parts, as in "100 thousand"."""
    amount = 1.0
    for part in match.groups():
        if part:
            amount *= _size(part)
    return amount


def _size(part: str) -> float:
    power = re.fullmatch(r"(?:1e|10\^)([0-9])", part)
    if power:
        return 10 ** int(power[1])
    if part.startswith(("'", "0")):  # '000 and 000s
        return 1e3
    word = part.removesuffix("人")
    if word in _SIZES:
        return _SIZES[word]
    return float(re.sub(r"\D", "", part))


def without_denominator(cell: Cell) -> str:
    return _PER.sub("", _text(cell))


def denominator(cell: Cell) -> float | None:
    """The 1,000 of "per 1,000"."""
    text = _text(cell)
    match = _PER.search(text)
    if match is None:
        return 1e5 if re.search(r"_100k(?:_|$)", text) else None  # as in WHO's e_mort_100k
    if match[0] == "‰":
        return 1e3
    amount = _amount(match)
    return amount if amount in _DENOMINATORS else None


def multiplier(cell: Cell) -> float:
    """The 1,000 of "population (thousands)"."""
    for match in _TIMES.finditer(without_denominator(cell)):
        amount = _amount(match)
        if amount in _MULTIPLIERS:
            return amount
    return 1.0


def says_percent(cell: Cell) -> bool:
    return bool(re.search(r"%|per ?cent|pr?ct", plain(cell)))


def age_unit(cell: Cell) -> str | None:
    text = plain(cell)
    for unit, pattern in _AGE_UNIT_WORDS.items():
        if re.search(pattern, text):
            return unit
    return None


def kind_of_number(cell: Cell) -> str | None:
    """Whether some words describe a rate, a count or a percentage."""
    text = plain(cell)
    if says_percent(cell) or re.search(r"\bshare\b|proportion", text):
        return "percentage"
    if denominator(cell) or re.search(r"(?<![a-z])rates?\b|率", text):
        return "rate"
    if re.search(r"number|count\b|(?<![a-z])num\b|^deaths$|数", text):
        return "count"
    return None


def says_centimetres(cell: Cell) -> bool:
    return bool(re.search(r"(?<![a-z])cm\b", plain(cell)))
