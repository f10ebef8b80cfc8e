"""A report's content, which every renderer shares."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

ALL_GROUPS = "All groups"  # a section of this title comes before the tables
# What can be read in ten seconds, as in WHO's country profiles. Both are our judgement.
MOST_HEADLINE_WORDS = 35
MOST_LEAD_WORDS = 100


def word_count(*sentences: str) -> int:
    return sum(len(sentence.split()) for sentence in sentences)


@dataclass(frozen=True)
class Table:
    """A cell's second line, if it has one, is its interval."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False  # cells hold sentences, which wrap
    analyst: bool = False  # of a headline table: the report keeps it for the analyst's part
    brief: bool = True  # of a headline table: the terminal shows it too
    main: bool = False  # of a headline table: it stands on the first page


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
    legend: bool = False  # whether lines are named in the legend too, and not at their ends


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
class KeyFigure:
    """A number that is shown large. `numbers.key_figure` makes one from a row of estimates."""

    label: str
    value: str
    interval: str = ""
    estimate: float | None = None  # unrounded, so that groups can be compared

    @property
    def with_interval(self) -> str:
        return f"{self.value} ({self.interval})" if self.interval else self.value


@dataclass(frozen=True)
class Page:
    """What a report says.

    Attributes:
        title: The subject. The place and the years are added to it.
        answer: The sentences that lead it. The first is the headline, and must be true alone.
        headline: The tables that follow them.
        sections: Gives the rest. The terminal shows none of it, so it is made only on demand.
        key_figures: Three or four, the most important first.
        details: Sentences for below the first screen: assumptions, and other scenarios.
        place, years: For the title, where they are not those of the data. "" leaves one out.
        methods: Those that the answer rests on. Warnings about how any other was fitted are kept
            for the analyst. If there are none, every method counts.
        observed: What the table shows without a model. It stays if the answer is implausible.
        leads_with_risk: Whether the headline gives a risk, which unlike rows make an average.
    """

    title: str
    answer: Sequence[str]
    headline: Sequence[Table]
    sections: Callable[[], Sequence[Section]] = field(default=tuple)
    key_figures: Sequence[KeyFigure] = ()
    details: Sequence[str] = ()
    place: str | None = None
    years: str | None = None
    methods: Collection[str | None] = ()
    observed: str = ""
    leads_with_risk: bool = True
