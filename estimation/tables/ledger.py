"""The record of what became of each row of a file, and of what was noticed on the way."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from estimation.tables.groups import Group
from estimation.tables.reading import Reading

PART_YEAR = "only part of a year"  # a reason for leaving rows out


class Why(Enum):
    """The kind of reason for which rows are left out. Only `LOST` rows are a loss."""

    ASKED = auto()  # the user asked for other rows
    COUNTED = auto()  # the same people are counted in other rows, as those of a total are
    LOST = auto()


@dataclass(frozen=True)
class Ledger:
    """A table never changes. What its readers find is added here, and nothing is taken back.

    Attributes:
        fates: For each row of data, 0 if it is in use, or else 1 plus its place in `reasons`.
        lines: The numbers of the file's lines that hold no data, such as titles, by reason.
        partly: By reason, the people who are left out of rows that are otherwise used.
        notes: How the table was read.
        doubts: What the user should look at.
        stated: The doubts that stand beside the headline.
        facts: Further entries for the result's record of the input.
        groups: The groups that have been met, by their labels.
        readings: The readings of second tables, such as the population's.
    """

    fates: np.ndarray
    lines: dict[str, list[int]] = field(default_factory=dict)
    reasons: list[tuple[str, Why]] = field(default_factory=list)
    partly: dict[str, pd.Series] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    stated: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, Group] = field(default_factory=dict)
    readings: dict[str, Reading] = field(default_factory=dict)

    def leave_out(self, rows: np.ndarray, reason: str, why: Why) -> np.ndarray:
        """Give a fate to those of the marked rows that have none yet, and return their places."""
        places = np.flatnonzero(rows & (self.fates == 0))
        if len(places):
            if (reason, why) not in self.reasons:
                self.reasons.append((reason, why))
            self.fates[places] = 1 + self.reasons.index((reason, why))
        return places

    def scratch(self) -> "Ledger":
        """Return a copy for a look at the table that leaves no trace."""
        return Ledger(self.fates.copy(), reasons=list(self.reasons))

    def for_group(self) -> "Ledger":
        """Return a ledger that shares the fates, but has notes and doubts of its own."""
        return replace(self, notes=[], doubts=[])
