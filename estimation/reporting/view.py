"""Look up the rows of a result."""

from collections import namedtuple
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from estimation.reporting.words import Words
from estimation.results.checks import Check
from estimation.results.quantities import declared
from estimation.results.record import Record
from estimation.results.stored_text import group_from_label
from estimation.tables.groups import Group

MOST_GROUPS_DRAWN = 4
_NO_TABLE = pd.DataFrame({"group": []})


class View:
    def __init__(self, result: Record) -> None:
        self.result = result
        self.command: str = result.settings["command"]
        self.is_analysis = self.command not in ("inspect", "reproduce")
        self.options: dict[str, Any] = result.settings.get("options", {})
        self.level = f"{100 * result.settings['level']:g}%"
        self._rows = result.estimates.groupby(["quantity", "group"], sort=False).indices
        self._columns = {name: own.to_numpy() for name, own in result.estimates.items()}
        self._row = namedtuple("Row", self._columns)  # type: ignore[misc]
        self._tables: dict[str, dict[str, Any]] = {}  # the rows of each table's groups
        self._checks: dict[tuple[str, str], list[Check]] = {}
        for check in result.checks:
            self._checks.setdefault((check.group, check.status), []).append(check)

    @cached_property
    def groups(self) -> list[str]:
        named = [group for group in self.result.estimates.group.unique() if group]
        return named or [""]

    def group(self, label: str) -> Group:
        """The group that a row's label stands for."""
        return self._groups.get(label) or group_from_label(label)

    @cached_property
    def _groups(self) -> dict[str, Group]:
        described = self.result.settings.get("groups", [])
        return {each["label"]: Group(dict(each["cells"]), each["total_over"]) for each in described}

    @cached_property
    def words(self) -> Words:
        return Words({*self.result.estimates.group, *(check.group for check in self.result.checks)})

    def label(self, quantity: str) -> str:
        return declared(quantity, self.command).label.replace(
            "{window}", str(self.options.get("window"))
        )

    def labels(self, *quantities: str) -> dict[str, str]:
        """Of those that the result has."""
        present = {name for name, _ in self._rows}
        return {name: self.label(name) for name in quantities if name in present}

    def rows(self, quantity: str, group: str | None = "", **keys: Any) -> pd.DataFrame:
        """Rows with these keys. A key of None picks rows without one; a group of None, all."""
        return self.result.estimates.iloc[self._positions(quantity, group, keys)]

    def _positions(self, quantity: str, group: str | None, keys: dict[str, Any]) -> np.ndarray:
        if group is None:
            found = np.flatnonzero(self._columns["quantity"] == quantity)
        else:
            found = self._rows.get((quantity, group), np.zeros(0, dtype=int))
        for name, value in keys.items():
            if name in self._columns:
                own = self._columns[name][found]
                found = found[pd.isna(own) if value is None else own == value]
        return found

    def one(self, quantity: str, group: str = "", **keys: Any) -> Any:
        """The first such row, or None."""
        for position in self._positions(quantity, group, keys):
            return self._row(*(column.item(position) for column in self._columns.values()))
        return None

    def methods(self, quantity: str, group: str | None = "", **keys: Any) -> list[str]:
        return list(dict.fromkeys(self._columns["method"][self._positions(quantity, group, keys)]))

    def checks(self, group: str, status: str, curve: str | None = None) -> list[Check]:
        """Those that bear on a group, and on one curve if that is given."""
        return [
            check
            for check in self._checks.get((group, status), [])
            if curve is None or check.curve in (None, curve)
        ]

    def warned(self, name: str, group: str, curve: str | None = None) -> bool:
        return any(check.name == name for check in self.checks(group, "warn", curve))

    def lead(self, quantity: str, group: str, order: tuple[str, ...], **keys: Any) -> str | None:
        """The first method in `order` that gave this quantity and failed no check."""
        failed = {check.method for check in self.checks(group, "fail", keys.get("curve"))}
        if None in failed:  # a check on the data, which no method escapes
            return None
        present = self.methods(quantity, group, **keys)
        return next(
            (method for method in order if method in present and method not in failed), None
        )

    def method_label(self, method: str, group: str, curve: str | None = None) -> str:
        failed = any(check.method == method for check in self.checks(group, "fail", curve))
        return f"{method} (FAILED)" if failed else method

    def table(self, name: str, group: str | None = None) -> pd.DataFrame:
        table = self.result.tables.get(name, _NO_TABLE)
        if group is None:
            return table
        if name not in self._tables:
            self._tables[name] = table.groupby("group", sort=False).indices
        return table.iloc[self._tables[name].get(group, [])]

    def drawn_groups(self) -> list[tuple[str, str, str]]:
        """The groups that get figures: each with a file-name ending and a caption ending."""
        if self.groups == [""]:
            return [("", "", "")]
        first = self.groups[:MOST_GROUPS_DRAWN]
        return [
            (group, f"_{n}", f" ({self.words.name(group)})") for n, group in enumerate(first, 1)
        ]

    def grouped(
        self, header: list[str], rows: list[list[str]]
    ) -> tuple[list[str], list[list[str]]]:
        """A header and rows whose first column is the group, without it if there are none."""
        if self.groups == [""]:
            return header, [row[1:] for row in rows]
        return ["Group", *header], rows

    def more_groups(self) -> list[str]:
        if len(self.groups) <= MOST_GROUPS_DRAWN:
            return []
        return [
            f"Large figures are drawn for the first {MOST_GROUPS_DRAWN} of {len(self.groups)} "
            "groups. The workbook holds every group's numbers."
        ]
