"""The one route from a subject's options to its record: groups, failures, cores and totals."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from operator import add
from typing import Any, Generic, TypeVar

from estimation.inference import cores, progress
from estimation.inference.process import borrowed_process
from estimation.options.shared import Options
from estimation.results import draws, mixed_rows
from estimation.results.findings import Findings
from estimation.results.mixed_rows import Mixture
from estimation.results.record import Record
from estimation.tables.groups import Group, without_overlap
from estimation.tables.record import record
from estimation.tables.table import Table

Own = TypeVar("Own", bound=Options)
Plan = TypeVar("Plan")
Data = TypeVar("Data")
MANY_GROUPS = 12  # from which new Python processes, which take seconds to start, are worth it


@dataclass(frozen=True)
class Study(Generic[Plan, Data]):
    """What a subject has read, ready to be fitted.

    Attributes:
        plan: The choices that all groups share. It is sent to each worker, so it holds no table.
        groups: Each group's own data.
        table: Where they came from, if from a table.
        asked: The methods that the user named. Another that does not apply gets no warning.
        settings: What else the record is to say of this run.
        mixtures: The columns without a role by which the rows really differ.
        workers: The most processes that may work at once.
    """

    plan: Plan
    groups: Mapping[Group, Data]
    table: Table | None = None
    asked: Collection[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    workers: int | None = None
    mixtures: Sequence[Mixture] = ()
    expects_rows: bool = True  # False where the checks already say why a group has none


@dataclass(frozen=True)
class Total:
    """One thing that the groups offered, added up over groups that have nobody in common."""

    value: Any
    parts: Sequence[Group]
    lacking: Sequence[Group]  # which belong in it, but had nothing to offer


Totals = Mapping[Any, Total]  # by the keys under which the groups offered them


@dataclass(frozen=True)
class Subject(Generic[Own, Plan, Data]):
    """An analysis, as the steps that are its own. Each adds to the `Findings` that it is given.

    Attributes:
        read: From the options to each group's data.
        analyse: Every method on one group. What it puts in `findings.summable` is added up.
        compare: Whatever takes all the groups together, such as a shared trend.
        report_totals: The rows of what was added up. It is called only if there are groups.
    """

    read: Callable[[Own, Findings], Study[Plan, Data]]
    analyse: Callable[[Plan, Data, Findings], None]
    compare: Callable[[Study[Plan, Data], Findings], None] | None = None
    report_totals: Callable[[Plan, Totals, Findings], None] | None = None


def run(subject: Subject[Own, Plan, Data], options: Own) -> Record:
    findings = Findings(options.level)
    study = subject.read(options, findings)

    budget = draws.MOST_IN_MEMORY / max(len(study.groups), 1)
    analyse = partial(_analyse_group, subject.analyse, study.plan, options.level, budget)
    offered = {}
    for group, found in zip(study.groups, _each_group(analyse, study), strict=True):
        findings.extend(found)
        offered[group] = found.summable
    if subject.compare is not None:
        subject.compare(study, findings)

    groups = [*study.groups, *findings.refused]
    if subject.report_totals is not None and len(groups) > 1:
        subject.report_totals(study.plan, _added_up(offered, groups), findings)

    findings.note_unasked(study.asked)
    settings: dict[str, Any] = {}
    if study.table is not None:
        mixed_rows.record(findings, study.table, study.mixtures, list(study.groups))
        if findings.refused:
            is_refused = study.table.groups().isin(findings.refused)
            study.table.leave_out(is_refused, "its group has no result")
        settings["input"] = record(study.table)
        findings.note_input(settings["input"]["notes"], settings["input"]["doubts"])
    if any(groups):
        settings["groups"] = [_described(group) for group in groups]
    return findings.result(study.expects_rows, **settings, **study.settings)


def _each_group(
    analyse: Callable[[tuple[Group, Data]], Findings], study: Study[Plan, Data]
) -> Iterable[Findings]:
    """In the order of the groups, on as many cores as are worth starting."""
    jobs = list(study.groups.items())
    if cores.can_fork() or len(jobs) < MANY_GROUPS or study.workers == 1:
        return cores.shared_out(analyse, jobs)
    from joblib import Parallel, delayed

    progress.status(f"fitting {len(jobs)} groups")
    processes = min(study.workers, len(jobs)) if study.workers else -1
    pool = Parallel(n_jobs=processes, return_as="generator")
    done = pool(delayed(analyse)(job) for job in jobs)
    return (found for _, found in zip(progress.steps(jobs), done, strict=True))


def _analyse_group(
    analyse: Callable[[Plan, Data, Findings], None],
    plan: Plan,
    level: float,
    budget: float,
    job: tuple[Group, Data],
) -> Findings:
    """A fit that breaks down fails its own group, and the others go on."""
    group, data = job
    findings = Findings(level, group)
    with borrowed_process(), findings.guarding(None):
        analyse(plan, data, findings)
    draws.settle_group(findings.rows, group, budget)
    return findings


def _added_up(offered: Mapping[Group, Mapping[Hashable, Any]], groups: Sequence[Group]) -> Totals:
    # A total that gave nothing must not stand in the way of its parts.
    candidates = [group for group in groups if offered.get(group) or not group.total_over]
    members = without_overlap(candidates)
    parts_of: dict[Hashable, list[Group]] = {}
    for group in members:
        for key in offered.get(group, {}):
            parts_of.setdefault(key, []).append(group)
    totals = {}
    for key, parts in parts_of.items():
        value = reduce(add, (offered[group][key] for group in parts))
        lacking = [group for group in members if group not in parts]
        totals[key] = Total(value, parts, lacking)
    return totals


def _described(group: Group) -> dict[str, Any]:
    cells = [[column, value] for column, value in group.cells.items()]
    return {"label": str(group), "cells": cells, "total_over": sorted(group.total_over)}
