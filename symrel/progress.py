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
    from tqdm import tqdm

    pause = 0.5 if sys.stderr.isatty() else 4  # a log needs fewer lines than a screen
    options = {"delay": 2 * pause, "mininterval": pause, "miniters": 0, "leave": False, "unit_scale": total is None}
    done = threading.Event()
    with tqdm(total=total, unit=f" {unit}", **options) as bar:

        def tick() -> None:
            while not done.wait(pause):
                bar.update(0)

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield bar.update
        finally:
            done.set()
            ticker.join()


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
