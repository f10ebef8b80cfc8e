"""A report's content, which the terminal, HTML and Markdown renderers all share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

ALL_GROUPS = "All groups"  # a section of this title comes before the tables


@dataclass(frozen=True)
class Table:
    """A cell's second line, if it has one, is its interval."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False  # cells hold sentences, which wrap
    analyst: bool = False  # of a headline table: the report keeps it for the analyst's part


@dataclass(frozen=True)
class Chart:
    """`draw` is given matplotlib's axes, or a list of them if there are several `panels`."""

    name: str  # of its file, so never the user's text
    title: str  # drawn in the figure, so that it stands alone
    caption: str
    draw: Callable[[Any], None]
    height: float = 3.9
    panels: int = 1
    main: bool = False  # the first such chart stands beside the answer
    source: str = ""  # the data's name, under the title


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


Block = str | Table | Chart | Bullets


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    analyst: bool = False


@dataclass(frozen=True)
class Page:
    """What a report says.

    Attributes:
        answer: The sentences that lead it.
        headline: The tables that follow them.
        sections: Gives the rest. The terminal shows none of it, so it is made only on demand.
        notices: The first sentences of `answer`, if they only qualify the one that follows.
    """

    title: str
    answer: Sequence[str]
    headline: Sequence[Table]
    sections: Callable[[], Sequence[Section]] = field(default=tuple)
    notices: Sequence[str] = ()
