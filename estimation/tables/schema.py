"""The roles that a command reads from a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from estimation.tables.table import Table

PERIOD_ROLES = ("date", "week", "month", "quarter")
NUMBER = "number"  # the role of a column whose measure another column names, row by row


@dataclass(frozen=True)
class Schema:
    """The roles that a command reads.

    Attributes:
        keys: The roles that say what a row is about, such as its year.
        values: The roles of what was measured.
        others: The optional roles.
        one_series: Whether a year may come only once in a group.
        events: What users call the role that is "deaths" to the reader.
        summed: The roles that are added up when rows are summed. The first counts a person.
        counted: The sets of roles whose sum is the number of people in a row, best first.
        unit: What the accounting calls those people.
        command: The words that are typed before the file, for advice that can be copied.
        completed: The part years that the user scales up, and which are therefore kept.
        tally: Gives a list of people any further columns of counts, before it is summed.
    """

    keys: tuple[str, ...]
    values: tuple[str, ...]
    others: tuple[str, ...] = ()
    one_series: bool = False
    events: str = "deaths"
    summed: tuple[str, ...] = ()
    counted: tuple[tuple[str, ...], ...] = ()
    unit: str = "people"
    command: tuple[str, ...] = ()
    completed: tuple[float, ...] = ()
    tally: "Callable[[Table], Table] | None" = None

    @property
    def roles(self) -> tuple[str, ...]:
        return self.keys + self.values + self.others

    @property
    def choices(self) -> list[str]:
        """The roles that a user can give, in the user's words."""
        periods = PERIOD_ROLES if "year" in self.keys else ()
        return [self.said(role) for role in (*self.roles, *periods, "id")]

    def said(self, role: str) -> str:
        return self.events if role == "deaths" else role

    def role_for(self, said: str) -> str:
        return "deaths" if said == "cases" else said
