"""A reader's words for what a result calls a method or a group."""

import re
from collections.abc import Iterable, Sequence

from estimation.tables.countries import country_name, is_country_column
from estimation.tables.groups import Group

METHOD_NAMES = {
    "bayes": "Bayesian",
    "maximum-likelihood": "Maximum likelihood",
    "least-squares": "Least squares",
    "styblo": "Styblo's steps",
    "log-linear": "Straight line",
    "age-specific": "Line for each age",
    "cohort": "Birth cohorts",
    "regional": "Sum of regions",
    "joinpoint": "Joinpoint",
    "tanaka": "Tanaka's sums",
    "tanaka-bayes": "Tanaka's sums, Bayesian",
    "scenario": "As given",
    "design": "As sampled",
}
# Within a sentence. The other names are everyday words, which must be left alone there.
_IN_PROSE = {
    "bayes": "the Bayesian method",
    "maximum-likelihood": "maximum likelihood",
    "least-squares": "least squares",
    "styblo": "Styblo's method",
    "log-linear": "the straight line",
    "tanaka-bayes": "the Bayesian form of Tanaka's sums",
    "tanaka": "Tanaka's method",
    "Only predictive": "Only the predictive scenario",
}
# A method's code as a word of its own: not in a path or a file's name, nor as an option's value.
_METHOD_CODE = (
    r"(?<![\w/=-])(?<!-method )"
    rf"(?P<method>{'|'.join(sorted(_IN_PROSE, key=len, reverse=True))})"
    r"(?![\w/=-]|\.\w)"
)
_QUOTED = r"(?<!\w)'[^']*'"
# Values that mean nothing without their column's name.
_SAYS_LITTLE = re.compile(
    r"[-+<>0-9., ]+|[a-z0-9]{1,2}|yes|true|false|none|other|all|total", re.IGNORECASE
)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def listing(items: Sequence[str]) -> str:
    """Such as "a, b and c", or with semicolons if an item has a comma."""
    if len(items) < 2:
        return "".join(items)
    if any("," in item for item in items):
        return f"{'; '.join(items[:-1])}; and {items[-1]}"
    return f"{', '.join(items[:-1])} and {items[-1]}"


def in_prose(method: str) -> str:
    """A method's name within a sentence, such as "the Bayesian method"."""
    return _IN_PROSE.get(method, method)


def _cell_name(column: str, value: str, with_column: bool) -> str:
    if is_country_column(column) and value.isupper():
        country = country_name(value)
        if country:
            return country
    heading = capital(column.replace("_", " "))
    if with_column:
        return f"{heading}: {value}"
    if _SAYS_LITTLE.fullmatch(value):
        is_a_word = value.isalpha() and not value.isupper()
        return f"{heading}: {value}" if is_a_word else f"{heading} {value}"
    return capital(value) if value.islower() else value


def _group_name(group: Group, with_columns: bool) -> str:
    names = [_cell_name(column, value, with_columns) for column, value in group.cells.items()]
    return ", ".join(names)


def _finder(whole_texts: Iterable[str]) -> re.Pattern[str]:
    """Finds methods' codes, but takes `whole_texts` and quoted text whole, without looking in."""
    longest_first = sorted(whole_texts, key=len, reverse=True)
    return re.compile("|".join([*map(re.escape, longest_first), _QUOTED, _METHOD_CODE]))


class Words:
    """The groups' names: "Female" for sex=female, and "District 7" for district=7.

    A page names its groups with `name`. The other two methods are for text that comes with labels
    and codes in it: checks, assumptions, and the tables that the terminal shows too.
    """

    def __init__(self, groups: Iterable[Group]) -> None:
        named = {group for group in groups if group.cells}
        self.names = {str(group): _group_name(group, with_columns=False) for group in named}
        if len(set(self.names.values())) < len(self.names):  # two would look alike
            self.names = {str(group): _group_name(group, with_columns=True) for group in named}
        like_methods = [name for name in self.names.values() if re.search(_METHOD_CODE, name)]
        self._methods = _finder(like_methods)
        self._labels_and_methods = _finder([*self.names, *like_methods])

    def name(self, group: str) -> str:
        return self.names.get(group, group)

    def groups(self, text: str) -> str:
        """With each group's name in place of its label."""
        if text in self.names or "=" not in text:
            return self.name(text)
        return self._labels_and_methods.sub(lambda match: self.name(match[0]), text)

    def plain(self, text: str) -> str:
        """With the methods in words too."""
        if text in self.names:
            return self.names[text]
        code = text.partition("\n")[0].removesuffix(" (FAILED)")
        if code in METHOD_NAMES:  # a table's cell or heading
            return METHOD_NAMES[code] + text.removeprefix(code)

        def in_words(match: re.Match[str]) -> str:
            if match["method"] is None:
                return self.name(match[0])
            before = text[: match.start()]
            if before == "" or before.endswith(". "):
                return capital(in_prose(match["method"]))
            return in_prose(match["method"])

        # Looking for hundreds of labels is slow, and every label has an equals sign.
        finder = self._labels_and_methods if "=" in text else self._methods
        return finder.sub(in_words, text)
