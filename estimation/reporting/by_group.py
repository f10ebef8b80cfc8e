"""A page for several groups, from a subject that reports on one group at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from estimation.reporting.page import ALL_GROUPS, Block, Chart, Page, Section, Table
from estimation.reporting.view import MOST_GROUPS_DRAWN, View


def page_by_group(
    view: View,
    groups: Sequence[str],
    page: Callable[[View], Page],
    panels: Callable[[], list[Block]] = list,
) -> Page:
    """`panels` are the figures of all groups, where there are too many to draw each in full."""
    if list(groups) in ([], [""]):
        return page(view)
    pages = {group: page(_only(view, group)) for group in groups}
    drawn = list(pages.items())[:MOST_GROUPS_DRAWN]

    def sections() -> list[Section]:
        return [Section(ALL_GROUPS, panels() if len(pages) > len(drawn) else [])] + [
            Section(
                f"{section.title} ({group or ALL_GROUPS.lower()})",
                [_numbered(block, number, group or ALL_GROUPS.lower()) for block in section.blocks],
                section.analyst,
            )
            for number, (group, own) in enumerate(drawn, 1)
            for section in own.sections()
        ]

    answer = [f"{group or ALL_GROUPS}: {own.answer[0]}" for group, own in pages.items()]
    headline = [
        _stacked({group: own.headline[position] for group, own in pages.items() if own.headline})
        for position in range(max(len(own.headline) for own in pages.values()))
    ]
    if len(pages) > len(drawn):
        answer.append(f"The report has large figures for the first {len(drawn)} groups.")
    return Page(drawn[0][1].title, answer, [t for tables in headline for t in tables], sections)


def _only(view: View, group: str) -> View:
    """The result as if this group were all of it. Groups within it keep their own labels."""

    def inner(label: str) -> str | None:
        return (
            ""
            if label == group
            else label[len(group) + 2 :]
            if label.startswith(f"{group}, ")
            else None
        )

    def rows(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(group=frame.group.map(inner)).dropna(subset="group")

    result = view.result
    return View(
        replace(
            result,
            estimates=rows(result.estimates),
            tables={name: rows(table) for name, table in result.tables.items() if "group" in table},
            checks=tuple(replace(c, group="") for c in result.checks if c.group in ("", group)),
        )
    )


def _numbered(block: Block, number: int, group: str) -> Block:
    if not isinstance(block, Chart):
        return block
    return replace(block, name=f"{block.name}_{number}", title=f"{block.title} ({group})")


def _stacked(tables: dict[str, Table]) -> list[Table]:
    """One table for the groups whose own have the same caption and columns."""
    rows: dict[tuple[str, ...], list[list[str]]] = {}
    for group, table in tables.items():
        rows.setdefault((table.caption, *table.header), []).extend(
            [group or ALL_GROUPS, *row] for row in table.rows
        )
    analyst = all(table.analyst for table in tables.values())
    return [
        Table(caption, ["Group", *header], own, analyst=analyst)
        for (caption, *header), own in rows.items()
    ]
