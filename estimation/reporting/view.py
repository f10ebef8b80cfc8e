"""Look up the rows of a result."""

from collections import namedtuple
from collections.abc import Callable, Sequence
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimation.reporting.page import Chart
from estimation.reporting.words import Words
from estimation.results.checks import Check
from estimation.results.quantities import declared
from estimation.results.record import Record
from estimation.results.stored_text import group_from_label
from estimation.tables.groups import Group

MOST_GROUPS_DRAWN = 4  # in large figures; our judgement of what a reader will page through
_SHARED_FOLDERS = {"incidence": "mortality", "reproduce": "studies"}
_NO_TABLE = pd.DataFrame({"group": []})

Row = Any  # one row of the estimates, as a named tuple: `row.estimate`, `row.lower`, `row.year`
Leads = dict[str, str | None]  # for each group, the method that gives its answer, if one does


class Drawn(NamedTuple):
    """A group that gets figures, and what tells them from those of other groups."""

    group: str
    file_ending: str = ""
    title_ending: str = ""

    def chart(
        self, name: str, title: str, caption: str, draw: Callable[[Any], None], **layout: Any
    ) -> Chart:
        return Chart(name + self.file_ending, title + self.title_ending, caption, draw, **layout)


class View:
    """A result as its page reads it. A group is given by its label, and "" is the whole table."""

    def __init__(self, result: Record) -> None:
        self.result = result
        self.command: str = result.settings["command"]
        self.is_analysis = self.command not in ("inspect", "reproduce")
        self.options: dict[str, Any] = result.settings.get("options", {})
        self.level = f"{100 * result.settings['level']:g}%"
        # A page of 200 groups makes thousands of look-ups, so they go through indexes.
        self._rows = result.estimates.groupby(["quantity", "group"], sort=False).indices
        self._columns = {name: column.to_numpy() for name, column in result.estimates.items()}
        self._row = namedtuple("Row", self._columns)  # type: ignore[misc]
        self._tables: dict[str, dict[str, Any]] = {}  # the rows of each table's groups
        self._checks: dict[tuple[str, str], list[Check]] = {}
        for check in result.checks:
            self._checks.setdefault((check.group, check.status), []).append(check)

    def subjects_module(self, name: str) -> ModuleType:
        """Every command has a `page` in its folder, and every analysis a `write_up`."""
        folder = _SHARED_FOLDERS.get(self.command, self.command)
        return import_module(f"estimation.{folder}.{name}")

    @cached_property
    def methods_run(self) -> set[str]:
        """Those that gave any estimate."""
        return set(self._columns["method"])

    def has(self, quantity: str) -> bool:
        """Whether any group has an estimate of it."""
        return any(name == quantity for name, _ in self._rows)

    @cached_property
    def groups(self) -> list[str]:
        """The labels of the groups that have estimates, or [""] if there are no groups."""
        named = [group for group in self.result.estimates.group.unique() if group]
        return named or [""]

    @property
    def has_groups(self) -> bool:
        return self.groups != [""]

    def group(self, label: str) -> Group:
        """The group that a row's label stands for."""
        if label in self._described_groups:
            return self._described_groups[label]
        return group_from_label(label)

    @cached_property
    def _described_groups(self) -> dict[str, Group]:
        return {
            entry["label"]: Group(dict(entry["cells"]), entry["total_over"])
            for entry in self.result.settings.get("groups", [])
        }

    @cached_property
    def words(self) -> Words:
        labels = set(self.result.estimates.group)
        labels.update(check.group for check in self.result.checks)
        return Words(self.group(label) for label in labels)

    def label(self, quantity: str) -> str:
        label = declared(quantity, self.command).label
        return label.replace("{window}", str(self.options.get("window")))

    def labels(self, *quantities: str) -> dict[str, str]:
        """Of those that the result has."""
        present = {name for name, _ in self._rows}
        return {name: self.label(name) for name in quantities if name in present}

    def rows(self, quantity: str, group: str | None = "", **keys: Any) -> pd.DataFrame:
        """Rows with these keys. A key of None picks rows without one; a group of None, all."""
        return self.result.estimates.iloc[self._positions(quantity, group, keys)]

    def _positions(self, quantity: str, group: str | None, keys: dict[str, Any]) -> np.ndarray:
        if group is None:
            positions = np.flatnonzero(self._columns["quantity"] == quantity)
        else:
            positions = self._rows.get((quantity, group), np.zeros(0, dtype=int))
        for name, wanted in keys.items():
            if name not in self._columns:
                continue
            values = self._columns[name][positions]
            matches = pd.isna(values) if wanted is None else values == wanted
            positions = positions[matches]
        return positions

    def one(self, quantity: str, group: str = "", **keys: Any) -> Row:
        """The first such row, or None."""
        positions = self._positions(quantity, group, keys)
        if len(positions) == 0:
            return None
        return self._row(*(column.item(positions[0]) for column in self._columns.values()))

    def methods(self, quantity: str, group: str | None = "", **keys: Any) -> list[str]:
        positions = self._positions(quantity, group, keys)
        return list(dict.fromkeys(self._columns["method"][positions]))

    def checks(self, group: str, status: str, curve: str | None = None) -> list[Check]:
        """Those that bear on a group, and on one curve if that is given."""
        return [
            check
            for check in self._checks.get((group, status), [])
            if curve is None or check.curve in (None, curve)
        ]

    def warned(self, name: str, group: str, curve: str | None = None) -> bool:
        return any(check.name == name for check in self.checks(group, "warn", curve))

    def lead(self, quantity: str, group: str, order: Sequence[str], **keys: Any) -> str | None:
        """The first method in `order` that gave this quantity and failed no check."""
        failed = {check.method for check in self.checks(group, "fail", keys.get("curve"))}
        if None in failed:  # a check on the data, which no method escapes
            return None
        present = self.methods(quantity, group, **keys)
        for method in order:
            if method in present and method not in failed:
                return method
        return None

    def method_label(self, method: str, group: str, curve: str | None = None) -> str:
        failed = any(check.method == method for check in self.checks(group, "fail", curve))
        return f"{method} (FAILED)" if failed else method

    def table(self, name: str, group: str | None = None) -> pd.DataFrame:
        """One of the result's tables, whole or for one group. One that it lacks is empty."""
        table = self.result.tables.get(name, _NO_TABLE)
        if group is None:
            return table
        if name not in self._tables:
            self._tables[name] = table.groupby("group", sort=False).indices
        return table.iloc[self._tables[name].get(group, [])]

    def drawn_groups(self) -> list[Drawn]:
        if not self.has_groups:
            return [Drawn("")]
        return [
            Drawn(group, f"_{number}", f" ({self.words.name(group)})")
            for number, group in enumerate(self.groups[:MOST_GROUPS_DRAWN], 1)
        ]

    def grouped(
        self, header: list[str], rows: list[list[str]]
    ) -> tuple[list[str], list[list[str]]]:
        """A header, and rows that start with a group's label: named, or dropped if none has one."""
        if not self.has_groups:
            return header, [row[1:] for row in rows]
        return ["Group", *header], [[self.words.name(group), *cells] for group, *cells in rows]

    def more_groups(self) -> list[str]:
        if len(self.groups) <= MOST_GROUPS_DRAWN:
            return []
        return [
            f"Large figures are drawn for the first {MOST_GROUPS_DRAWN} of {len(self.groups)} "
            "groups. The workbook holds every group's numbers."
        ]
