"""The check `mixed_rows`: whether a column without a role separates the answer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from estimation.messages import Message, advise, flag, significant
from estimation.results.findings import Findings
from estimation.tables.labels import About, about
from estimation.tables.table import Table, name_some

# Values really differ if chance is ruled out, and their log hazards have this SD beyond sampling
# error. For two values that is a ratio of about 1.5. Both are our judgement.
_CHANCE = 0.001
_LEAST_SD = 0.3
_FEWEST_CLUSTERS = 10  # places, from which they may be a survey's sampling units


@dataclass(frozen=True)
class Mixture:
    """A column by which the rows differ, with the annual risk of each of its values."""

    column: str
    risks: dict[str, float]
    repeats_people: bool = False
    of_clusters: bool = False  # whose spread is sampling error, and so no part of the answer

    def is_of_unlike_things(self, table: Table) -> bool:
        unlike = (About.THING, About.MEASURE, About.TEST)
        return self.repeats_people or about(table, self.column) in unlike


def really_differ(log_ratios: np.ndarray, variances: np.ndarray) -> bool:
    """By Cochran's Q, and by DerSimonian and Laird's estimate of the SD between the values."""
    weights = 1 / variances
    mean = np.average(log_ratios, weights=weights)
    q = weights @ (log_ratios - mean) ** 2
    df = len(log_ratios) - 1
    if df < 1 or chdtrc(df, q) > _CHANCE:
        return False
    between = (q - df) / (weights.sum() - weights @ weights / weights.sum())
    return bool(between >= _LEAST_SD**2)


def record(
    findings: Findings, table: Table, mixtures: Sequence[Mixture], groups: Sequence[str]
) -> None:
    """Unlike things fail every group. Places or kinds of people make the answer an average."""
    unlike = [_of_unlike_things(table, m) for m in mixtures if m.is_of_unlike_things(table)]
    unlike += [
        _of_sum(name) for name in table.summed_over or () if about(table, name) is About.MEASURE
    ]
    for message in unlike[:1]:
        for group in groups:
            findings.for_group(group).check("mixed_rows", "fail", message)
    if unlike:
        return
    if not mixtures:
        findings.check("mixed_rows", "pass", "No column without a role separates the answer.")
        return
    widest = max(mixtures, key=lambda m: (not m.of_clusters, np.ptp(list(m.risks.values()))))
    findings.check("mixed_rows", "warn", _of_average(table, widest))
    if widest.of_clusters:
        return
    risks = list(widest.risks.values())
    findings.table(
        "mixed_rows",
        {
            "column": [widest.column],
            "values": len(risks),
            "lowest": min(risks),
            "highest": max(risks),
        },
    )


def warn(findings: Findings, table: Table, mixtures: Sequence[Mixture]) -> None:
    """For a table that is only being looked at, so that nothing can fail."""
    for mixture in mixtures:
        wording = _of_unlike_things if mixture.is_of_unlike_things(table) else _of_average
        findings.check("mixed_rows", "warn", wording(table, mixture))


def _range(mixture: Mixture) -> str:
    lowest = min(mixture.risks, key=mixture.risks.__getitem__)
    highest = max(mixture.risks, key=mixture.risks.__getitem__)
    return (
        f"Their annual risks run from {significant(100 * mixture.risks[lowest])}% for {lowest!r} "
        f"to {significant(100 * mixture.risks[highest])}% for {highest!r}."
    )


def _apart_or_one(column: str, example: str) -> str:
    return (
        "Analyse each apart with "
        + advise("--by", column)
        + ", or keep one, as with "
        + flag("--where", f"{column}={example}")
        + "."
    )


def _of_unlike_things(table: Table, mixture: Mixture) -> Message:
    finding = f"Column {mixture.column!r} holds different things ({name_some(mixture.risks, 4)})"
    if mixture.repeats_people:
        finding += ", and each person is listed for several of them"
    finding += f", so one risk for all of them means nothing. {_range(mixture)}"
    remedy = _apart_or_one(mixture.column, next(iter(mixture.risks)))
    return Message(finding, remedy, column=mixture.column)


def _of_sum(column: str) -> Message:
    finding = f"Column {column!r} holds different measures, and their sum means nothing."
    return Message(
        finding, "Analyse each apart with " + advise("--by", column) + ".", column=column
    )


def _of_average(table: Table, mixture: Mixture) -> Message:
    finding = (
        f"The answer is an average over the {len(mixture.risks):,} values of column "
        f"{mixture.column!r}, which differ. {_range(mixture)}"
    )
    remedy = _apart_or_one(mixture.column, next(iter(mixture.risks)))
    if "cluster" in table.schema.roles and len(mixture.risks) >= _FEWEST_CLUSTERS:
        as_clusters = flag("--column", f"cluster={mixture.column}")
        remedy += " If they are one survey's sampled schools or villages, give " + as_clusters + "."
    return Message(finding, remedy, column=mixture.column)
