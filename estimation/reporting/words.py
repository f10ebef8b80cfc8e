"""A reader's words for what a result calls a method or a group, and advice without flags."""

import re
from collections.abc import Iterable

from estimation.tables.countries import is_country_column
from estimation.tables.population import country_name

METHOD_NAMES = {
    "bayes": "Bayesian",
    "maximum-likelihood": "Maximum likelihood",
    "least-squares": "Least squares",
    "styblo": "Styblo's steps",
    "log-linear": "Straight line",
    "age-specific": "Line for each age",
    "cohort": "Birth cohorts",
    "regional": "Sum of regions",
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
_KEY = re.compile(r"(?:^|, )([^,=]+)=")
_SAYS_LITTLE = re.compile(
    r"[-+<>0-9., ]+|[a-z0-9]{1,2}|yes|true|false|none|other|all|total", re.IGNORECASE
)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _group_name(label: str, in_full: bool = False) -> str:
    first, *parts = _KEY.split(label)
    names = [first] if first else []
    for column, value in zip(parts[::2], parts[1::2], strict=True):
        if is_country_column(column) and value.isupper() and (country := country_name(value)):
            names.append(country)
        elif in_full or _SAYS_LITTLE.fullmatch(value):
            joiner = ": " if in_full or (value.isalpha() and not value.isupper()) else " "
            names.append(capital(column.replace("_", " ")) + joiner + value)
        else:
            names.append(capital(value) if value.islower() else value)
    return ", ".join(names)


def _finder(groups: Iterable[str]) -> re.Pattern[str]:
    """For one pass that skips quoted text, so that a user's own words are never rewritten."""
    own = "|".join([*map(re.escape, sorted(groups, key=len, reverse=True)), r"(?<!\w)'[^']*'"])
    methods = "|".join(sorted(_IN_PROSE, key=len, reverse=True))
    return re.compile(rf"({own})|(?<![\w/=-])(?<!--method )({methods})(?![\w/=-]|\.\w)")


_METHODS_ALONE = _finder(())


class Words:
    """ "Female" for the group sex=female, and "District 7" for district=7."""

    def __init__(self, groups: Iterable[str]) -> None:
        self.names = {group: _group_name(group) for group in groups if "=" in group}
        if len(set(self.names.values())) < len(self.names):
            self.names = {group: _group_name(group, in_full=True) for group in self.names}
        self._found = _finder(self.names)

    def name(self, group: str) -> str:
        return self.names.get(group, group)

    def groups(self, text: str) -> str:
        if text in self.names or "=" not in text:
            return self.name(text)
        return self._found.sub(lambda match: self.name(match[0]), text)

    def plain(self, text: str) -> str:
        """With the methods in words too."""
        if text in self.names:
            return self.names[text]
        start = text.partition("\n")[0].removesuffix(" (FAILED)")
        if start in METHOD_NAMES:
            return METHOD_NAMES[start] + text[len(start) :]

        def word(match: re.Match[str]) -> str:
            if match[1]:
                return self.name(match[1])
            opens = text[: match.start()][-2:] in ("", ". ")
            return capital(_IN_PROSE[match[2]]) if opens else _IN_PROSE[match[2]]

        return (self._found if "=" in text else _METHODS_ALONE).sub(word, text)
