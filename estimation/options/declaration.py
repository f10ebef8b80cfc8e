"""How an option is declared, and what follows from its declaration.

An option is a field of a dataclass: `name: Annotated[TYPE, Option("Help.")] = DEFAULT`. Its limits
are part of its type.
"""

import dataclasses
import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from annotated_types import Interval

T = TypeVar("T")
_HUGE = 1e9  # a limit from here on, such as the seed's, is the computer's and not worth saying


@dataclass(frozen=True)
class Option:
    """What is written beside a field: its help, and how it is typed."""

    help: str
    metavar: str | None = None
    panel: str | None = None  # the heading under which help lists it
    flag: str | None = None  # where it is not the name with dashes
    choices: tuple[str, ...] = ()
    example: str | None = None  # as typed after the flag
    python: str | None = None  # a natural Python value, where it differs from what is typed
    table: bool = False  # a path or a DataFrame
    takes_result: bool = False  # from Python, another analysis's result may stand for it
    joiner: str | None = None  # a pair stands for the text that has this between its parts
    splitter: str | None = None  # a list is typed as one word, with this between its items
    parts: type | None = None  # a mapping whose keys are declared there, each with its own flag
    recorded: bool = True  # False for what cannot change a number


@dataclass(frozen=True)
class Declared:
    """An option together with its field's name, type and default."""

    name: str
    annotation: Any
    default: Any
    option: Option
    positional: bool

    @property
    def flag(self) -> str:
        return self.option.flag or f"--{self.name.replace('_', '-')}"

    @property
    def negative_flag(self) -> str:
        """What turns off a switch that is on by default."""
        return "--no-" + self.flag.removeprefix("--")

    @property
    def required(self) -> bool:
        return self.default is dataclasses.MISSING

    @property
    def is_mapping(self) -> bool:
        return get_origin(_alternatives(self.annotation)[0]) is Mapping

    @property
    def is_list(self) -> bool:
        return get_origin(_alternatives(self.annotation)[0]) is Sequence

    @property
    def repeats(self) -> bool:
        """Whether its flag gives one item, and may be given again."""
        return (self.is_list or self.is_mapping) and not self.option.splitter

    @property
    def typed_as(self) -> type:
        """What the word after the flag is: bool for a switch, int, float or str."""
        first, *others = _alternatives(self.annotation)
        if self.is_list and self.repeats:
            first, *others = _alternatives(get_args(first)[0])
        if first in (bool, int, float) and not others:
            return first
        return str

    @property
    def choices(self) -> tuple[str, ...]:
        first = _alternatives(self.annotation)[0]
        if get_origin(first) is Literal:
            return get_args(first)
        return self.option.choices

    @property
    def limits(self) -> str:
        """Such as "over 0 and under 1"; "" where there are none."""
        intervals = [part for part in _parts(self.annotation) if type(part) is Interval]
        if not intervals:
            return ""
        interval = intervals[0]
        ends = {
            "over": interval.gt,
            "from": interval.ge,
            "under": interval.lt,
            "up to": interval.le,
        }
        phrases = []
        for word, end in ends.items():
            if isinstance(end, int | float) and end < _HUGE:
                phrases.append(f"{word} {end:g}")
        return " and ".join(phrases)

    @property
    def default_text(self) -> str:
        """As it would be typed; "" where leaving the option out says enough."""
        if self.required or self.default is None or self.default is False:
            return ""
        if isinstance(self.default, tuple):
            return ", ".join(self.default)
        if isinstance(self.default, float):
            return f"{self.default:g}"
        return str(self.default)

    def sentence(self, example: str | None) -> str:
        """The help, with the choices, an example and the default."""
        parts = [self.option.help]
        if self.choices:
            shown = [word if word[0].isalnum() else f"'{word}'" for word in self.choices]
            parts.append(f"One of: {', '.join(shown)}.")
        if example:
            parts.append(f"Like {example}.")
        if self.default_text and self.typed_as is not bool:
            parts.append(f"Default: {self.default_text}.")
        return " ".join(parts)


def declarations(options: type) -> dict[str, Declared]:
    """The options of a class by name: any positional one, its own, and then those it inherits."""
    fields = {field.name: field for field in dataclasses.fields(options)}
    names = [name for name, field in fields.items() if not field.kw_only]
    for base in options.__mro__:
        names.extend(inspect.get_annotations(base))
    return {name: _declared(fields[name]) for name in dict.fromkeys(names) if name in fields}


def _declared(field: dataclasses.Field[Any]) -> Declared:
    """Take the `Option` out of a field's annotation, and leave the type with its limits."""
    annotation, *limits, option = get_args(field.type)
    if limits:
        annotation = Annotated[annotation, *limits]
    return Declared(field.name, annotation, field.default, option, positional=not field.kw_only)


def flags_of(options: type) -> list[Declared]:
    """What a command offers: its options, with each of a mapping's declared parts by itself."""
    offered: list[Declared] = []
    for declared in declarations(options).values():
        if declared.option.parts:
            offered.extend(declarations(declared.option.parts).values())
        else:
            offered.append(declared)
    without_flags = getattr(options, "without_flags", ())  # only a whole command's class has it
    return [declared for declared in offered if declared.name not in without_flags]


def _alternatives(annotation: Any) -> list[Any]:
    """The types that a value may have, without their limits and without None."""
    if annotation is NoneType:
        return []
    if get_origin(annotation) is Annotated:
        return _alternatives(annotation.__origin__)
    if get_origin(annotation) not in (Union, UnionType):
        return [annotation]
    alternatives = []
    for member in get_args(annotation):
        alternatives += _alternatives(member)
    return alternatives


def _parts(annotation: Any) -> Iterator[Any]:
    for part in get_args(annotation):
        yield part
        yield from _parts(part)


def changed_flags(options: object, among: type) -> list[str]:
    """The flags of those options of `among` that do not have their defaults."""
    changed = []
    for declared in declarations(among).values():
        if getattr(options, declared.name) not in (declared.default, [], {}):
            changed.append(declared.flag)
    return changed


def part_of(options: object, among: type[T]) -> T:
    """Those options alone, which can travel to a worker without the tables that the others hold."""
    return among(**{name: getattr(options, name) for name in declarations(among)})
