"""A tab's run, and whether its report still answers what is entered."""

import secrets
from dataclasses import dataclass
from typing import Any

from estimation.app import labels
from estimation.app.entries import BadEntries, Entries
from estimation.tables.source import Source


@dataclass(frozen=True)
class Run:
    """What was entered when Run was pressed."""

    command: str
    flags: dict[str, Any]
    arguments: dict[str, Any]
    as_command: str
    as_python: str
    address: str  # of its downloads; a new one each time, so that a frame reloads

    @classmethod
    def of(cls, entries: Entries, token: str) -> "Run":
        flags = entries.flags()
        return cls(
            entries.command,
            flags,
            entries.arguments(flags),
            entries.as_command(flags),
            entries.as_python(flags),
            f"visit/{token}/{secrets.token_hex(4)}",
        )

    @property
    def tables(self) -> dict[str, Source]:
        return {name: value for name, value in self.flags.items() if isinstance(value, Source)}

    def outdated_by(self, entries: Entries) -> str:
        """What to say above its report, or "" if the same entries still stand."""
        if entries.command != self.command:
            change = "You have chosen another analysis"
        elif entries.files != self.tables:
            change = "The data have changed"
        elif _flags_or_none(entries) != self.flags:
            change = "The options have changed"
        else:
            return ""
        subject = f"“{labels.TITLES[self.command]}”"
        if self.tables:
            subject += " of " + " and ".join(source.name for source in self.tables.values())
        return f"{change} since this report was made. It and its downloads are for {subject}."


def _flags_or_none(entries: Entries) -> dict[str, Any] | None:
    try:
        return entries.flags()
    except BadEntries:
        return None
