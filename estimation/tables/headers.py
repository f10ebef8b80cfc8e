"""What a column's header says: its role, and the units of its numbers."""

import re
import unicodedata
from collections.abc import Sequence

from estimation.errors import InputError, suggest
from estimation.tables import wordings
from estimation.tables.cells import Cell, label, plain
from estimation.tables.units import denominator, says_percent, without_denominator

_ROLE_OF = {word: role for role, words in wordings.WORDINGS.items() for word in words.split()}
_UNITS = re.compile(
    r"\(.*?(?:\)|$)|\[.*?(?:\]|$)|[ _]in[ _](?:years|months|days|[mc]m|thousands|millions)"
    r"|[0-9]\)$|%|per ?cent(?:age)?|pct"
)
_COUNT_OF = re.compile(r"^(?:number|num|no|n)(?:of)?|(?:number|count|no|n)$")
# The header over "18 (15.0)" or "18/120".
_COUNT_AND_SHARE = re.compile(
    r"(?<![a-z])(?:n ?/ ?n\b(?: ?\(%\))?|(?:n|no\.?|number) ?\(%\))|/ ?(?:tested|total)$"
)
# The header over the number with a reaction of some size, such as "TST ≥10mm".
_REACTORS = re.compile(r"(?:(?:tst|mantoux|induration|reactors?) ?)?(?:≥|>=?) ?[0-9]+ ?mm")
_POSITIVE_BY = re.compile(r"(?:sero)?pos(?!t|iti|sib)[a-z]*")  # with the rule's name, as in posroc
OF_ANOTHER_EVENT = {"cases": "death|mortal|死亡", "deaths": "incid|notif|newinc|罹患|患者"}
_PER_HEAD = {"deaths": "rate", "rate": "rate", "positive": "prevalence", "prevalence": "prevalence"}
_MOST_LISTED = 30  # columns in a message


def _word(header: Cell) -> str:
    """The header without case, spaces, punctuation or units."""
    return re.sub(r"[\W_]", "", _UNITS.sub("", without_denominator(header)))


def words_of(header: Cell) -> set[str]:
    """The separate words of a header such as "finalTitre_2", without case or accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label(header))
    letters = unicodedata.normalize("NFKD", plain(spaced))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = set(re.findall(r"[^\W\d_]+", unaccented))
    if "%" in unaccented:
        words.add("percent")
    return words


def has_word(header: Cell, words: str) -> bool:
    return not words_of(header).isdisjoint(words.split())


def role_of(header: Cell) -> str | None:
    """The role that a header states in so many words."""
    count_and_share = _COUNT_AND_SHARE.search(plain(header))
    if count_and_share:
        rest = _word(plain(header).replace(count_and_share[0], ""))
        if not rest or _ROLE_OF.get(rest) in ("positive", "prevalence"):
            return "positive"
        return _ROLE_OF.get(rest)
    if _REACTORS.fullmatch(plain(header)):
        return "positive"
    word = _word(header)
    role = _ROLE_OF.get(word) or _ROLE_OF.get(_COUNT_OF.sub("", word, count=1))
    if role in ("risk", "disease_prevalence", "hiv_share"):  # whose readers heed any units
        return role
    if says_percent(header):
        return "prevalence" if role in ("positive", "prevalence", "rate") or not word else None
    if denominator(header):  # a count per 1,000 is no count
        return _PER_HEAD.get(role or "")
    if role == "weight" and re.search(r"\b(?:kg|lbs?|g)\b", plain(header)):
        return None
    return role


def resembles(header: Cell, role: str, events: str = "deaths") -> bool:
    """Whether a header has a word for the role, and none that rules it out."""
    if role in ("rate", "deaths") and re.search(OF_ANOTHER_EVENT[events], plain(header)):
        return False
    if role_of(header) == role:
        return True
    if has_word(header, wordings.STATISTICS) or has_word(header, wordings.NEVER.get(role, "")):
        return False
    if role_of(header) == "id":  # a case's number counts nothing
        return False
    if denominator(header):
        return role == "rate"
    if role == "positive" and any(map(_POSITIVE_BY.fullmatch, words_of(header))):
        return True
    return has_word(header, wordings.RESEMBLES.get(role, ""))


def is_named(header: Cell, words: str) -> bool:
    return _word(header) in words.split()


def is_unit_column(header: Cell) -> bool:
    """Whether its cells say what each row's number is."""
    words = (
        "unit units unitlabel unitofmeasure metric metricname indicator indicatorname seriesname"
    )
    return is_named(header, f"{words} 単位")


def same_name(first: Cell, second: Cell) -> bool:
    return plain(first) == plain(second)


def find_column(name: str, headers: Sequence[str], file: str) -> str:
    """The header that the user means by `name`: itself, in another case, or by its role."""
    for matches in (
        [header for header in headers if header == name],
        [header for header in headers if same_name(header, name)],
        [header for header in headers if _word(header) == _word(name) != ""],
        [header for header in headers if role_of(header) == name],
    ):
        if len(matches) == 1:
            return matches[0]
    finding = f"no column {name!r}.{suggest(name, headers)} {list_columns(headers)}"
    raise InputError(finding, file=file)


def list_columns(headers: Sequence[str]) -> str:
    shown = [repr(header) for header in headers[:_MOST_LISTED]]
    if len(headers) > _MOST_LISTED:
        shown.append("...")
    return f"Its columns are {', '.join(shown)}."
