"""The checks that did not pass: in full for an analyst, and one of a kind for a reader."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from estimation.messages import Message
from estimation.reporting.numbers import without_exponents
from estimation.reporting.words import METHOD_NAMES, Words, capital
from estimation.results.checks import Check

_MOST_ALIKE, _MOST_NAMED, _MOST_DOUBTS = 4, 8, 5
_TITLES = {
    "age_and_time": "Age or time",
    "backtest": "Past forecasts",
    "convergence": "The computation",
    "counts": "What the counts mean",
    "estimates": "No estimate",
    "falling_tail": "The oldest ages",
    "fit": "The fit",
    "identification": "What the data cannot show",
    "influential_row": "One row",
    "input": "The file",
    "methods_agree": "The methods differ",
    "posterior_predictive": "The Bayesian fit",
    "prior_sensitivity": "The priors",
    "shared_slope": "The groups' trends",
    "sources_agree": "The sources differ",
    "unobserved_past": "The years before the data",
}
# In place of messages that are written for a statistician.
_IN_BRIEF = {
    "age_and_time": "Some or all of what looks like a change over time may be a change with age.",
    "convergence": "The Bayesian computation did not settle fully, so its figures are less sure "
    "than they look.",
    "methods_agree": "The methods give answers outside each other's intervals. The comparison "
    "below says why.",
    "trend": "These data cannot show a trend, and so give no year of eradication.",
    "posterior_predictive": "The model does not reproduce all of the data.",
    "prior_sensitivity": "The data say too little to overrule what the Bayesian method assumes "
    "beforehand, so its answer partly rests on that.",
}


def condensed(checks: Sequence[Check]) -> list[Check]:
    """Failures first, and one line for the many groups that share a finding."""
    alike: dict[tuple[Any, ...], list[Check]] = defaultdict(list)
    for check in sorted(checks, key=lambda check: ("fail", "warn", "pass").index(check.status)):
        alike[check.status, check.name, check.method, bool(check.group)].append(check)
    shown = []
    for same in alike.values():
        groups = list(dict.fromkeys(check.group for check in same))
        if len(groups) > _MOST_ALIKE or (len(groups) > 1 and len({c.message for c in same}) == 1):
            start = "For the first of them: " * (len({check.message for check in same}) > 1)
            same = [replace(same[0], group=_some(groups, 3), message=same[0].message.after(start))]
        shown += same
    return [replace(check, message=Message(without_exponents(check.message))) for check in shown]


def check_title(check: Check) -> str:
    about = "; ".join(filter(None, (check.method, check.group)))
    return check.name.replace("_", " ") + (f" ({about})" if about else "")


def _some(names: Sequence[str], most: int) -> str:
    return "; ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


@dataclass(frozen=True)
class Concern:
    failed: bool
    title: str
    text: str


def for_reader(checks: Sequence[Check], words: Words, groups: int) -> list[Concern]:
    kinds: dict[tuple[bool, str], list[Check]] = defaultdict(list)
    for check in checks:
        if check.status == "fail" or (
            check.status == "warn" and check.message.concerns == "answer"
        ):
            kinds[check.status == "fail", check.name].append(check)
    if (False, "fit") in kinds:  # which says the same, and says where
        kinds.pop((False, "posterior_predictive"), None)
    concerns = []
    for (failed, name), same in sorted(kinds.items(), key=lambda kind: not kind[0][0]):
        named = [words.name(group) for group in dict.fromkeys(c.group for c in same) if group]
        about = [f"all {groups} groups" if len(named) == groups > 2 else _some(named, _MOST_NAMED)]
        if (failed or name not in _IN_BRIEF) and all(c.method in METHOD_NAMES for c in same):
            about += dict.fromkeys(METHOD_NAMES[str(c.method)] for c in same)
        title = _TITLES.get(name, capital(name.replace("_", " ")))
        if any(about) and not (name == "input" and not all(check.group for check in same)):
            title += f" ({'; '.join(filter(None, about))})"
        text = _IN_BRIEF.get(name) or words.plain(_text(name, same, len(named) > 1))
        concerns.append(Concern(failed, title, text + " Do not use those figures." * failed))
    return concerns


def _text(name: str, same: Sequence[Check], several_groups: bool) -> str:
    texts: dict[str, str] = {}
    for check in same:
        if text := without_exponents(check.message.for_reader):
            own = name == "input" and check.group
            texts.setdefault(f"For {check.group}: {text}" if own else text, check.group)
    if not texts:
        return "The checks, in the part for the analyst, say what to do."
    if name == "input" or not several_groups:  # each is a finding of its own
        shown = list(texts)[: _MOST_DOUBTS if name == "input" else 2]
        more = len(texts) - len(shown)
        return " ".join(shown) + f" The analyst's checks list {more} more." * bool(more)
    text, group = next(iter(texts.items()))
    return f"For {group}: {text}" if len(texts) > 1 and group else text
