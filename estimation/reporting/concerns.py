"""The checks that did not pass: in full for an analyst, and one of a kind for a reader."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from estimation.reporting.words import METHOD_NAMES, Words, capital
from estimation.results.checks import Check

_WORST_FIRST = ("fail", "warn", "pass")
# How much is shown before "and 3 more". Each is our judgement of what will be read.
_MOST_ALIKE = 4  # groups that each get their own line for one check
_MOST_NAMED_IN_A_LINE = 3  # groups, where they share a line
_MOST_NAMED = 8  # groups, in the title of a reader's concern
_MOST_DOUBTS = 5  # about the file
_MOST_FINDINGS = 2  # of any other check
# The checks of how one method was fitted, which say nothing of another method's answer.
_OF_ONE_FIT = ("backtest", "convergence", "mixture", "posterior_predictive", "prior_sensitivity")
_TITLES = {
    "age_and_time": "Age or time",
    "backtest": "Past forecasts",
    "ceiling": "The forecast's cap",
    "convergence": "The computation",
    "counts": "What the counts mean",
    "estimates": "No estimate",
    "expected_results": "Few positives or negatives",
    "falling_tail": "The oldest ages",
    "fit": "The fit",
    "identification": "What the data cannot show",
    "influential_row": "One row",
    "input": "The file",
    "methods_agree": "The methods differ",
    "mixed_rows": "Unlike rows",
    "plausible": "The answer against the table",
    "posterior_predictive": "The Bayesian fit",
    "prior_sensitivity": "The priors",
    "separation": "The two groups",
    "shape": "The pattern of prevalence",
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
    by_kind: dict[tuple[Any, ...], list[Check]] = defaultdict(list)
    for check in sorted(checks, key=lambda check: _WORST_FIRST.index(check.status)):
        by_kind[check.status, check.name, check.method, bool(check.group)].append(check)
    shown = []
    for alike in by_kind.values():
        shown += _merged(alike)
    return shown


def _merged(alike: list[Check]) -> list[Check]:
    """One line for them all, if their groups say the same or are too many to list."""
    groups = list(dict.fromkeys(check.group for check in alike))
    first = alike[0]
    named = _some(groups, _MOST_NAMED_IN_A_LINE)
    if len(groups) > 1 and all(check.message == first.message for check in alike):
        return [replace(first, group=named)]
    if len(groups) > _MOST_ALIKE:
        return [replace(first, group=named, message=first.message.after("For the first of them: "))]
    return alike


def check_title(check: Check) -> str:
    title = check.name.replace("_", " ")
    about = "; ".join(filter(None, (check.method, check.group)))
    return f"{title} ({about})" if about else title


def _some(names: Sequence[str], most: int) -> str:
    shown = "; ".join(names[:most])
    if len(names) > most:
        return f"{shown} and {len(names) - most} more"
    return shown


@dataclass(frozen=True)
class Concern:
    failed: bool
    title: str
    text: str

    @property
    def heading(self) -> str:
        verdict = "Failed" if self.failed else "Take care"
        return f"{verdict}: {self.title}"


def could_change_answer(check: Check, methods: Collection[str | None]) -> bool:
    """Whether it stands above the fold. `methods` are those that the answer rests on."""
    if check.status != "warn":
        return check.status == "fail"
    if check.message.concerns != "answer":
        return False
    if methods and check.method and check.name in _OF_ONE_FIT:
        return check.method in methods
    return True


def for_reader(
    checks: Sequence[Check], words: Words, groups: int, methods: Collection[str | None] = ()
) -> list[Concern]:
    """The failures, and then the warnings that bear on the answer. `groups` is their number."""
    failures: dict[str, list[Check]] = defaultdict(list)
    warnings: dict[str, list[Check]] = defaultdict(list)
    for check in checks:
        if check.status == "fail":
            failures[check.name].append(check)
        elif could_change_answer(check, methods):
            warnings[check.name].append(check)
    if "fit" in warnings:  # which says the same, and says where
        warnings.pop("posterior_predictive", None)
    return [_concern(alike, words, groups) for alike in (*failures.values(), *warnings.values())]


def _concern(alike: Sequence[Check], words: Words, groups: int) -> Concern:
    """For checks that share their name and their status."""
    name = alike[0].name
    failed = alike[0].status == "fail"
    labels = dict.fromkeys(check.group for check in alike if check.group)
    group_names = [words.name(label) for label in labels]

    title = _TITLES.get(name, capital(name.replace("_", " ")))
    scope = _scope(alike, group_names, groups)
    if scope:
        title += f" ({scope})"

    if name in _IN_BRIEF:
        text = _IN_BRIEF[name]
    else:
        text = words.plain(_findings(alike, several_groups=len(group_names) > 1))
    if failed:
        text += " Do not use those figures."
    return Concern(failed, title, text)


def _scope(alike: Sequence[Check], group_names: Sequence[str], groups: int) -> str:
    """The groups and the methods that the checks are about."""
    first = alike[0]
    if first.name == "input" and not all(check.group for check in alike):
        return ""  # the file as a whole is in doubt
    scope = []
    if groups > 2 and len(group_names) == groups:
        scope.append(f"all {groups} groups")
    elif group_names:
        scope.append(_some(group_names, _MOST_NAMED))
    names_methods = first.status == "fail" or first.name not in _IN_BRIEF
    if names_methods and all(check.method in METHOD_NAMES for check in alike):
        scope += dict.fromkeys(METHOD_NAMES[str(check.method)] for check in alike)
    return "; ".join(scope)


def _findings(alike: Sequence[Check], several_groups: bool) -> str:
    """What the checks found, without any remedy that would have to be typed."""
    about_file = alike[0].name == "input"
    group_of_finding: dict[str, str] = {}
    for check in alike:
        finding = check.message.for_reader
        if not finding:
            continue
        if about_file and check.group:
            finding = f"For {check.group}: {finding}"
        group_of_finding.setdefault(finding, check.group)
    findings = list(group_of_finding)
    if not findings:
        return "The checks, in the part for the analyst, say what to do."
    if about_file:
        return _first_few(findings, _MOST_DOUBTS)
    if not several_groups:
        return _first_few(findings, _MOST_FINDINGS)
    # The groups' findings differ at most in their numbers, so one stands for all.
    group = group_of_finding[findings[0]]
    if group and len(findings) > 1:
        return f"For {group}: {findings[0]}"
    return findings[0]


def _first_few(findings: Sequence[str], most: int) -> str:
    text = " ".join(findings[:most])
    if len(findings) > most:
        text += f" The analyst's checks list {len(findings) - most} more."
    return text
