"""Long work: a progress bar that appears only after a while, and mapping over any executor."""

import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

Item = TypeVar("Item")


def progress(items: Collection[Item] | None, unit: str) -> Any:
    from tqdm import tqdm

    return tqdm(items, unit=f" {unit}", delay=2, leave=False, mininterval=0.2 if sys.stderr.isatty() else 5)


def map_over(
    function: Callable[[Item], Any], items: Sequence[Item], executor: Executor | None, unit: str | None = None
) -> list[Any]:
    """The results in order. Work that has not started is cancelled if one item fails or is interrupted."""

    def shown(things: Sequence[Any]) -> Iterable[Any]:
        return progress(things, unit) if unit else things

    if executor is None:
        return [function(item) for item in shown(items)]
    futures = [executor.submit(function, item) for item in items]
    try:
        return [future.result() for future in shown(futures)]
    finally:
        for future in futures:
            future.cancel()
