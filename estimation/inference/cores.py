"""Share work between the cores, by copies of this process that need to import nothing.

Forking is safe only in a process whose threads are all known. So a command allows it, on Linux,
and a call from someone's own Python program never does. Results are the same either way.
With ESTIMATE_NO_FORK=1 in the environment, Linux works as Windows and macOS do.
"""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from estimation.inference import progress

T = TypeVar("T")
U = TypeVar("U")
_most = 1  # processes at once


def allow_forks(most: int | None = None) -> None:
    global _most
    if sys.platform == "linux" and not os.environ.get("ESTIMATE_NO_FORK"):
        _most = min(len(os.sched_getaffinity(0)), most or sys.maxsize)


def can_fork() -> bool:
    return _most > 1


def shared_out(work: Callable[[T], U], items: Sequence[T]) -> list[U]:
    """`work` of each item, in order. It need not be picklable, but its results must be."""
    count = min(_most, len(items))
    if count <= 1:
        return [work(item) for item in progress.steps(items)]
    context = multiprocessing.get_context("fork")
    next_free = context.Value("q", count)

    def turns(place: int) -> Iterator[int]:
        """Each process starts on an item of its own, and then takes the next that is free."""
        while place < len(items):
            yield place
            with next_free.get_lock():
                place = next_free.value
                next_free.value += 1

    def help_out(first: int, pipe: Any) -> None:
        _become_helper()
        try:
            with progress.listening(lambda text, share: None):
                pipe.send({place: work(items[place]) for place in turns(first)})
        except Exception as error:
            pipe.send(error)

    helpers = []
    pipes = []
    try:
        for first in range(1, count):
            receiving, sending = context.Pipe(duplex=False)
            helper = context.Process(target=help_out, args=(first, sending), daemon=True)
            helpers.append(helper)
            pipes.append(receiving)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # of the progress bar's thread
                helper.start()
            sending.close()
        results = {}
        for place in turns(0):
            at_once = min(count, len(items) - place)
            with progress.part(place / len(items), at_once / len(items)):
                results[place] = work(items[place])
        for pipe in pipes:
            received = pipe.recv()
            if isinstance(received, Exception):
                raise received
            results |= received
        return [results[place] for place in range(len(items))]
    finally:
        for helper in helpers:
            if helper.pid is not None:
                helper.kill()
                helper.join()


def _become_helper() -> None:
    allow_forks(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
