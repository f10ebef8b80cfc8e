"""A report's content, which the terminal, HTML and Markdown renderers all share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Table:
    """A cell's second line, if it has one, is its interval."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False  # cells hold sentences, which wrap


@dataclass(frozen=True)
class Chart:
    name: str  # of its file, so never the user's text
    caption: str
    draw: "Callable[[Axes], None]"
    height: float = 3.9


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


Block = str | Table | Chart | Bullets


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """`answer` and `headline` are all that the terminal shows, so `sections` is put off."""

    title: str
    answer: Sequence[str]
    headline: Sequence[Table]
    sections: Callable[[], Sequence[Section]] = field(default=tuple)
