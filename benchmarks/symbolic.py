"""The cancelled MTSF: symrel, Storm and SymPy, each in a process of its own that is stopped at a limit."""

import multiprocessing
import statistics
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from benchmarks import families, solvers

LIMIT = 40
STORM_SOLVERS = ("ELIMINATION", "EIGEN", "TOPOLOGICAL")
HEADLINE = (("layered", 12), ("components", 3), ("birth_death", 30), ("k_out_of_n", 200))
OTHERS = (("layered", 20), ("components", 4), ("queue", 30))


def _within_limit(function: Callable[..., solvers.Timed], *arguments: Any, limit: float = LIMIT) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(limit + 3)  # importing and checking take a while too
        except multiprocessing.TimeoutError:
            return None


def _storm(data: dict[str, Any]) -> Any:
    runs: list[solvers.Timed] = []
    for solver in STORM_SOLVERS:
        if run := _within_limit(solvers.with_storm, data, solver, limit=min([LIMIT, *(run[0] for run in runs)])):
            runs.append(run)
    return min(runs, default=None)


def report() -> None:
    has_storm = find_spec("stormpy") is not None
    print("| model | symrel | Storm, best solver | SymPy `solve_den` | Storm / symrel |\n|---|---|---|---|---|")
    gains = []
    for family, size in (*HEADLINE, *OTHERS):
        data = getattr(families, family)(size)
        ours = _within_limit(solvers.with_symrel, data)
        storm = _storm(data) if has_storm else None
        runs = [ours, storm, _within_limit(solvers.with_sympy, data)]
        if len({run[1] for run in runs if run}) != 1:
            raise SystemExit(f"the tools disagree on {family}({size})")
        cells = [f"{run[0]:.2g} s" if run else f"over {LIMIT} s" for run in runs]
        cells[1] = cells[1] if has_storm else "not installed"
        gain = f"{storm[0] / ours[0]:,.0f}" if storm else "-"
        print(f"| {family}({size}) | {' | '.join(cells)} | {gain} |", flush=True)
        if storm and (family, size) in HEADLINE:
            gains.append(storm[0] / ours[0])
    if len(gains) == len(HEADLINE):
        print(f"\nGeometric mean over the first four rows: {statistics.geometric_mean(gains):,.0f} times Storm.")
