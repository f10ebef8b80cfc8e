"""How an option is declared, and what follows from its declaration.

An option is a field of a dataclass: `name: Annotated[TYPE, Option("Help.")] = DEFAULT`. Its limits
are part of its type.
"""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from annotated_types import Interval

T = TypeVar("T")


@dataclass(frozen=True)
class Option:
    help: str
    metavar: str | None = None
    panel: str | None = None  # the heading under which help lists it
    flag: str | None = None  # where it is not the name with dashes
    choices: tuple[str, ...] = ()
    example: str | None = None  # as typed after the flag
    python: str | None = None  # a natural Python value, where it differs from what is typed
    table: bool = False  # a path or a DataFrame
    joiner: str | None = None  # a pair stands for the text that has this between its parts
    splitter: str | None = None  # a list is typed as one word, with this between its items
    parts: type | None = None  # a mapping whose keys are declared there, each with its own flag
    recorded: bool = True  # False for what cannot change a number


@dataclass(frozen=True)
class Declared:
    name: str
    annotation: Any
    default: Any
    option: Option
    positional: bool

    @property
    def flag(self) -> str:
        return self.option.flag or f"--{self.name.replace('_', '-')}"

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
        return first if first in (bool, int, float) and not others else str

    @property
    def choices(self) -> tuple[str, ...]:
        first = _alternatives(self.annotation)[0]
        return get_args(first) if get_origin(first) is Literal else self.option.choices

    @property
    def limits(self) -> str:
        """Such as "over 0 and under 1"; "" where there are none."""
        interval = next((part for part in _parts(self.annotation) if type(part) is Interval), None)
        words = {"gt": "over", "ge": "from", "lt": "under", "le": "up to"}
        ends = {word: getattr(interval, end, None) for end, word in words.items()}
        return " and ".join(
            f"{word} {value:g}" for word, value in ends.items() if value is not None and value < 1e9
        )

    @property
    def default_text(self) -> str:
        """As it would be typed; "" where leaving the option out says enough."""
        if self.required or self.default is None or self.default is False:
            return ""
        if isinstance(self.default, tuple):
            return ", ".join(self.default)
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)

    def sentence(self, example: str | None) -> str:
        """The help, with the choices, an example and the default."""
        parts = [self.option.help]
        if self.choices:
            parts.append(f"One of: {', '.join(self.choices)}.")
        if example:
            parts.append(f"Like {example}.")
        if self.default_text and self.typed_as is not bool:
            parts.append(f"Default: {self.default_text}.")
        return " ".join(parts)


def declarations(options: type) -> dict[str, Declared]:
    """The options of a class by name: any positional one, its own, and then those it inherits."""
    fields = {field.name: field for field in dataclasses.fields(options)}
    names = [name for name, field in fields.items() if not field.kw_only]
    names += [name for base in options.__mro__ for name in getattr(base, "__annotations__", {})]
    found = {}
    for field in (fields[name] for name in dict.fromkeys(names) if name in fields):
        annotation: Any = field.type
        *constraints, option = annotation.__metadata__
        bare = annotation.__origin__
        kind = Annotated[bare, *constraints] if constraints else bare
        found[field.name] = Declared(field.name, kind, field.default, option, not field.kw_only)
    return found


def flags_of(options: type) -> list[Declared]:
    """What a command offers: its options, with each of a mapping's declared parts by itself."""
    offered: list[Declared] = []
    for declared in declarations(options).values():
        parts = declared.option.parts
        offered += declarations(parts).values() if parts else [declared]
    return [each for each in offered if each.name not in getattr(options, "without_flags", ())]


def _alternatives(annotation: Any) -> list[Any]:
    """The types that a value may have, without their limits and without None."""
    if get_origin(annotation) is Annotated:
        return _alternatives(annotation.__origin__)
    if get_origin(annotation) in (Union, UnionType):
        return [kind for each in get_args(annotation) for kind in _alternatives(each)]
    return [] if annotation is NoneType else [annotation]


def _parts(annotation: Any) -> Iterator[Any]:
    for part in get_args(annotation):
        yield part
        yield from _parts(part)


def changed_flags(options: object, among: type) -> list[str]:
    """The flags of those options of `among` that do not have their defaults."""
    declared = declarations(among).values()
    return [d.flag for d in declared if getattr(options, d.name) not in (d.default, [], {})]


def part_of(options: object, among: type[T]) -> T:
    """Those options alone, which can travel to a worker without the tables that the others hold."""
    return among(**{name: getattr(options, name) for name in declarations(among)})
