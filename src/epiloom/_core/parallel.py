"""The one map that all parallel work goes through."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import nullcontext
from contextvars import copy_context
from typing import TypeVar

from epiloom._core import progress
from epiloom._core.errors import InputError
from epiloom._core.text import Text

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(jobs: int | None) -> int:
    """The threads to use: `jobs`, or every core that this process may run on."""
    if jobs is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else _all_cores()
    if jobs < 1:
        raise InputError(f"--jobs is {jobs}; give 1 or more, or leave it out to use all cores.")
    return jobs


def _all_cores() -> int:
    return os.cpu_count() or 1


def parallel_map(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    jobs: int | None,
    label: Text | None = None,
) -> list[Result]:
    """Results in the order of `items`. An error or Ctrl-C stops the other threads too."""
    threads = min(thread_count(jobs), len(items))
    announced = progress.task(label, len(items)) if label else nullcontext(lambda: None)
    with announced as advance, progress.stoppable() as stop:

        def do(item: Item) -> Result:
            progress.checkpoint()
            result = work(item)
            advance()
            return result

        if threads <= 1:
            return [do(item) for item in items]
        with ThreadPoolExecutor(threads) as pool:
            try:
                futures = [pool.submit(copy_context().run, do, item) for item in items]
                # In order of finishing, so that the first error needn't wait for earlier items.
                for future in as_completed(futures):
                    future.result()
                return [future.result() for future in futures]
            finally:
                stop.set()
