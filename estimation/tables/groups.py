"""A group of rows, and which groups can be added up without counting anyone twice."""

from collections.abc import Iterable, Mapping
from typing import Self


class Group(str):
    """The rows that share their values in some columns.

    As a string it is its label, such as "sex=male, route=sexual", which results hold and seeds
    are made from. The group without columns is the whole table, and its label is empty.

    Attributes:
        cells: Its value in each of those columns.
        total_over: The columns in which that value stands for all the others together.
    """

    cells: dict[str, str]
    total_over: frozenset[str]

    def __new__(
        cls, cells: Mapping[str, str] | None = None, total_over: Iterable[str] = ()
    ) -> Self:
        cells = dict(cells or {})
        label = ", ".join(f"{column}={value}" for column, value in cells.items())
        group = super().__new__(cls, label)
        group.cells = cells
        group.total_over = frozenset(total_over)
        return group

    def __getnewargs__(self) -> tuple[dict[str, str], frozenset[str]]:  # type: ignore[override]
        return self.cells, self.total_over

    def without(self, column: str) -> "Group":
        """The larger group that is left when this column no longer parts the rows."""
        others = {name: value for name, value in self.cells.items() if name != column}
        return Group(others, self.total_over - {column})

    def overlaps(self, other: "Group") -> bool:
        """Whether the two have people in common."""
        totals = self.total_over | other.total_over
        shared = self.cells.keys() & other.cells.keys()
        return all(self.cells[column] == other.cells[column] for column in shared - totals)


WHOLE = Group()


def without_overlap(groups: Iterable[Group]) -> list[Group]:
    """Those of the groups that hold everyone once.

    A total is taken before its parts, since it also holds the people whose part is unknown. The
    choice does not depend on the order of the columns.
    """
    groups = list(groups)
    totals = [group for group in groups if group.total_over]
    totals.sort(key=lambda group: (-len(group.total_over), sorted(group.total_over)))
    taken: list[Group] = []
    for total in totals:
        if not any(total.overlaps(other) for other in taken):
            taken.append(total)
    chosen = []
    for group in groups:
        covered = any(group.overlaps(total) for total in taken)
        if group in taken or not (covered or group.total_over):
            chosen.append(group)
    return chosen
