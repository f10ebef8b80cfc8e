"""Progress events. The library prints nothing; the command line listens and draws a bar."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str | None, float | None], None]  # what is being done; the share done


@dataclass(frozen=True)
class _Step:
    listener: Listener = lambda text, share: None
    start: float = 0.0
    width: float = 1.0


_current: ContextVar[_Step | None] = ContextVar("progress", default=None)


def _step() -> _Step:
    return _current.get() or _Step()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _current.set(_Step(listener))
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def headed(heading: str) -> Iterator[None]:
    """Keep a few words, such as an answer that is already known, in front of every status."""
    step = _step()

    def listener(text: str | None, share: float | None) -> None:
        if text is not None:
            text = f"{heading}; {text}"
        step.listener(text, share)

    token = _current.set(replace(step, listener=listener))
    try:
        yield
    finally:
        _current.reset(token)


def status(text: str) -> None:
    _step().listener(text, None)


def within_step() -> Callable[[float], None]:
    """A function, safe to call from any thread, that reports a share of the current step."""
    step = _step()
    return lambda share: step.listener(None, step.start + step.width * share)


@contextmanager
def part(start: float, width: float) -> Iterator[None]:
    """Make this share of the current step the current step."""
    whole = _step()
    step = replace(whole, start=whole.start + start * whole.width, width=width * whole.width)
    token = _current.set(step)
    try:
        within_step()(0.0)
        yield
    finally:
        _current.reset(token)


def steps(items: Sequence[T]) -> Iterator[T]:
    """Yield each item as an equal part of the current step."""
    outer = _current.get()
    whole = _step()
    width = whole.width / max(len(items), 1)
    try:
        for number, item in enumerate(items):
            _current.set(replace(whole, start=whole.start + number * width, width=width))
            within_step()(0.0)
            yield item
    finally:
        _current.set(outer)
