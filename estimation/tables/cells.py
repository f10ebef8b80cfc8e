"""One cell of a table: text as typed, or a number that the file itself stores as one."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any

Cell = str | float

# Removed before NFKC, which would turn the footnote of "123¹" into a fourth digit.
_FOOTNOTE = re.compile(r"(?<=\S)\s*(?:[*＊†‡§※¹²³⁰⁴-⁹ᵃ-ᵉ⁽⁾]+|\[\w\])$")
_FLAGS = re.compile(
    r"(?<=[0-9:])(?: ([bcdefimnprsuz]{1,3}|(?=@))(?:@[cn])?| ?\(([bcdefimnprsuz]{1,3})\))$"
)
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\u00ad]")
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-") | {"〜": "~"})
_MISSING = {
    "", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "<na>", "#n/a", "nd", "n.d.", "missing",
    "unknown", "not stated", "unreliable", "suppressed", "not applicable", "not available",
    "[unknown]", "unk", "data not available", "no data", "not reported", "not recorded",
    "unavailable", "not known", "data suppressed", "alter unbekannt", "no consta",
    "unbekannt", "desconocido", "ignorado", "inconnu",
    ".", "..", "...", ":", "・", "・・", "・・・", "x", "*", "**", "?",
    "不詳", "不明", "年齢不詳",
}  # fmt: skip
_SEXES = {
    "male": {
        "male",
        "males",
        "m",
        "men",
        "man",
        "boys",
        "hombres",
        "männlich",
        "hommes",
        "男",
        "男性",
        "男子",
    },
    "female": {
        "female",
        "females",
        "f",
        "women",
        "woman",
        "girls",
        "mujeres",
        "weiblich",
        "femmes",
        "女",
        "女性",
        "女子",
    },
}


class CellError(ValueError):
    """A cell does not hold what its column needs. `Table` adds its place, and the choices."""

    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(problem, remedy)
        self.problem = problem
        self.remedy = remedy


def parses(parser: Callable[[Cell], Any], cell: Cell) -> bool:
    try:
        parser(cell)
    except CellError:
        return False
    return True


def label(cell: Cell) -> str:
    """The cell as the user sees it."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


@lru_cache(maxsize=2**16)
def plain(cell: Cell) -> str:
    """Lower-case text with ordinary digits, spaces and hyphens, and no footnote mark."""
    visible = _INVISIBLE.sub("", label(cell)).strip()
    unmarked = _FOOTNOTE.sub("", visible)
    return fold(unmarked).lstrip("'")  # with which a spreadsheet keeps a cell as text


def fold(text: str) -> str:
    """As `plain`, but any footnote mark stays."""
    visible = _INVISIBLE.sub("", text)
    text = unicodedata.normalize("NFKC", visible).translate(_DASHES)
    return " ".join(text.casefold().split())


def footnote_mark(cell: Cell) -> str:
    match = _FOOTNOTE.search(label(cell))
    return match[0].strip() if match else ""


def flags(cell: Cell) -> str:
    """The letters with which statistical offices qualify a number, as in "2.30 b"."""
    match = _FLAGS.search(plain(cell))
    if match is None:
        return ""
    return match[1] or match[2] or ""


def without_flags(cell: Cell) -> str:
    return _FLAGS.sub("", plain(cell))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and without_flags(cell) in _MISSING


def is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and plain(cell) in {"-", "--", "ー"}


def sex_of(text: str) -> str | None:
    word = plain(text)
    for sex, words in _SEXES.items():
        if word in words:
            return sex
    return None
