"""Work on several files at once, on threads: numpy lets go of the interpreter."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from typing import Callable, TypeVar

from .errors import BhtemError, Cancelled
from .types import Progress, Warn

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a reading, so this bounds the memory too.
_MOST_THREADS = 4
#: Held for work on small arrays. numpy hands the interpreter over at every call, and two threads
#: that do such work at once take longer than one after the other.
in_turn = threading.RLock()


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def each(
    work: Callable[[Item], Result], items: Sequence[Item], progress: Progress, warn: Warn
) -> Iterator[Result]:
    """The results in order. An item that fails is reported and left out, unless all fail.

    `progress` and `warn` are called on the caller's thread.
    """
    return each_watched(lambda item, _: work(item), items, progress, warn)


def each_watched(
    work: Callable[[Item, Progress], Result],
    items: Sequence[Item],
    progress: Progress,
    warn: Warn | None,
) -> Iterator[Result]:
    """As `each`, for long work that reports its own progress and can be stopped there.

    With no `warn`, the first failure ends it all.
    """
    with closing(_on_threads(work, items, progress)) as outcomes:
        yield from _reported(outcomes, len(items), warn)


def _reported(
    outcomes: Iterator[Callable[[], Result]], count: int, warn: Warn | None
) -> Iterator[Result]:
    failures = []
    for outcome in outcomes:
        try:
            result = outcome()
        except BhtemError as error:
            if warn is None:
                raise
            failures.append(str(error))
            warn(f"Left out: {error}")
        else:
            yield result
    if failures and len(failures) == count:
        more = f" The other {count - 1} failed too: see the log." if count > 1 else ""
        raise BhtemError(failures[0] + more)


def _on_threads(
    work: Callable[[Item, Progress], Result], items: Sequence[Item], progress: Progress
) -> Generator[Callable[[], Result], None, None]:
    """For each item, what gives its result or raises its error."""
    threads, waiting = thread_count(), deque(enumerate(items))
    pending: deque[Future[Result]] = deque()
    stop = threading.Event()
    underway: dict[int, float] = {}

    def watch(index: int, fraction: float) -> None:
        if stop.is_set():
            raise Cancelled
        underway[index] = fraction

    with ThreadPoolExecutor(threads, "bhtem") as pool:
        try:
            for done in range(len(items)):
                while waiting and len(pending) < 2 * threads:
                    index, item = waiting.popleft()
                    pending.append(pool.submit(work, item, partial(watch, index)))
                while True:
                    progress((done + sum(underway.copy().values())) / len(items))
                    if wait([pending[0]], 0.2).done:
                        break
                underway.pop(done, None)
                yield pending.popleft().result
        finally:
            stop.set()
            for future in pending:
                future.cancel()
