"""Work on several files at once, on threads: numpy lets go of the interpreter."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Callable, TypeVar

from .errors import BhtemError
from .types import Progress, Warn

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a reading, so this bounds the memory too.
_MOST_THREADS = 4


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def each(
    work: Callable[[Item], Result], items: Sequence[Item], progress: Progress, warn: Warn
) -> Iterator[Result]:
    """The results in order. An item that fails is reported and left out, unless all fail.

    `progress` and `warn` are called on the caller's thread.
    """
    threads, waiting = thread_count(), deque(items)
    pending: deque[Future[Result]] = deque()
    failures = []
    with ThreadPoolExecutor(threads, "bhtem") as pool:
        try:
            for done in range(len(items)):
                while waiting and len(pending) < 2 * threads:
                    pending.append(pool.submit(work, waiting.popleft()))
                progress(done / len(items))
                while wait([pending[0]], 0.2).not_done:
                    progress(done / len(items))
                try:
                    result = pending.popleft().result()
                except BhtemError as error:
                    failures.append(str(error))
                    warn(f"Left out: {error}")
                else:
                    yield result
        finally:
            for future in pending:
                future.cancel()
    if failures and len(failures) == len(items):
        more = f" The other {len(items) - 1} failed too: see the log." if len(items) > 1 else ""
        raise BhtemError(failures[0] + more)
