"""Long work: a progress meter that appears only after a while, and mapping over any executor."""

import sys
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, TypeVar

Item = TypeVar("Item")


@contextmanager
def meter(unit: str, total: int | None = None) -> Iterator[Callable[[int], Any]]:
    """Gives the function that adds to the count. The time keeps ticking even while the count stands still."""
    pause = 0.5 if sys.stderr.isatty() else 3  # a log needs fewer lines than a screen
    done, count = threading.Event(), 0

    def advance(by: int) -> None:
        nonlocal count
        count += by

    # Only this thread touches the bar, so Ctrl-C cannot strike while the bar's lock is held.
    def show() -> None:
        if not done.wait(2 * pause):
            from tqdm import tqdm

            with tqdm(total=total, initial=count, unit=f" {unit}", leave=False, unit_scale=total is None) as bar:
                while not done.wait(pause):
                    bar.n = count
                    bar.refresh()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield advance
    finally:
        done.set()
        thread.join(1)


def progress(items: Collection[Item], unit: str) -> Iterator[Item]:
    with meter(unit, len(items)) as advance:
        for item in items:
            yield item
            advance(1)


def map_over(function: Callable[[Item], Any], items: Sequence[Item], executor: Executor | None) -> Iterator[Any]:
    """The results in order. Work that has not started is cancelled if one item fails or is interrupted."""
    if executor is None:
        yield from map(function, items)
        return
    futures = [executor.submit(function, item) for item in items]
    try:
        yield from (future.result() for future in futures)
    finally:
        for future in futures:
            future.cancel()
