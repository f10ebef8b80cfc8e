"""The door for results of 0.1.0 and 0.2.0, which held groups and messages only as strings.

This is the one place that reads our own wording back. Later results store the parts.
"""

import re

from estimation.messages import significant
from estimation.tables.groups import Group
from estimation.tables.totals import is_total

_COLUMN = re.compile(r"(?:^|, )([^,=]+)=")
_OPTION = re.compile(
    r"(?<![\w-])--[a-z]|\bestimate (?:survey|risk|mortality|incidence|hiv|inspect)\b"
)
_OPTION_IN_BRACKETS = re.compile(r" \(--[a-z-]+\)")
_EXPONENT = re.compile(
    r"(?<!\w)'[^']*'"  # quoted text, which is matched only to pass over it
    r"|(?<![\w.=])(?P<number>[0-9](?:\.[0-9]+)?e[-+][0-9]{2})\b"
)
# The checks whose warnings were about a method, and not about the answer.
ABOUT_A_METHOD = ("applicability", "cohort_windows", "loo", "narrow_intervals", "overdispersion")


def group_from_label(label: str) -> Group:
    """The columns and values in a label such as "sex=male, route=sexual"."""
    _, *words = _COLUMN.split(label)
    cells = dict(zip(words[::2], words[1::2], strict=True))
    return Group(cells, [column for column, value in cells.items() if is_total(value)])


def without_exponents(message: str) -> str:
    """Its 1e+02 as 100. Quoted text is the user's, and stays."""

    def written_out(match: re.Match[str]) -> str:
        return significant(float(match["number"]), 6) if match["number"] else match[0]

    return _EXPONENT.sub(written_out, message)


def without_options(message: str) -> str:
    """Each sentence of a message, as far as its first clause that names an option."""
    kept = []
    for sentence in re.split(r"(?<=[.?]) (?=[A-Z-])", _OPTION_IN_BRACKETS.sub("", message)):
        clauses = re.split(r"([;:] )", sentence)
        with_options = [place for place, clause in enumerate(clauses) if _OPTION.search(clause)]
        if not with_options:
            kept.append(sentence)
        elif with_options[0] > 0:
            kept.append("".join(clauses[: with_options[0] - 1]) + ".")
    return " ".join(kept)
