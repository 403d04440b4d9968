"""Numbers for large Markov chains, beside SciPy's sparse solver. Each side has a process of its own, for its memory."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np

from benchmarks import families

_CASES = [("layered", 500), ("layered", 2000), ("layered", 5000), ("layered", 10_000)]
_CASES += [("components", 11), ("components", 12), ("k_out_of_n", 2000), ("k_out_of_n", 10_000)]
_ENOUGH_SECONDS, _MOST_RUNS = 2, 5

Work = Callable[[], list[float]]


def _symrel(data: dict[str, Any]) -> Work:
    import symrel
    from symrel.code.compiled import Compiled, evaluate

    Compiled(symrel.Model.from_dict(families.layered(5)))  # reads the template, as an import would
    model = symrel.Model.from_dict(data)
    return lambda: list(evaluate(model).values())


def _spsolve(data: dict[str, Any]) -> Work:
    """The matrices are built outside its time. The balance equations fix one state, which keeps them sparse."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    def rate(text: str) -> float:
        return float(prod(Fraction(data["parameters"].get(factor, factor)) for factor in text.split("*")))

    size, is_up = len(data["states"]), np.array([tags == ["up"] for tags in data["states"].values()])
    sources, targets, rates = zip(
        *((int(t["from"]), int(t["to"]), rate(t["rate"])) for t in data["transitions"]), strict=True
    )
    moves = sparse.csr_array((rates, (sources, targets)), shape=(size, size))
    balance = (sparse.diags_array(moves.sum(axis=1)) - moves).tocsr()
    passage, others, from_first = balance[is_up][:, is_up].tocsc(), balance[1:, 1:].T, moves[[0]].toarray()[0, 1:]

    def work() -> list[float]:
        shares = np.append(1, spsolve(others, from_first))
        return [spsolve(passage, np.ones(is_up.sum()))[0], shares[is_up].sum() / shares.sum()]

    return work


def _time_here(side: str, family: str, size: int) -> None:
    work = {"symrel": _symrel, "spsolve": _spsolve}[side](getattr(families, family)(size))
    times: list[float] = []
    while len(times) < _MOST_RUNS and sum(times) < _ENOUGH_SECONDS:
        start = time.process_time()
        values = work()
        times.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps([min(times), peak, values]))


def _measure(*arguments: object) -> Any:
    """The best CPU time on one thread, the peak memory in MB, and the values."""
    command = [sys.executable, "-m", "benchmarks.chains", *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}))


def report() -> None:
    print("| MTSF and availability | symrel | its memory | `spsolve` | its memory | symrel / `spsolve` | difference |")
    print("|---|---|---|---|---|---|---|")
    for family, size in _CASES:
        ours, our_peak, found = _measure("symrel", family, size)
        theirs, their_peak, expected = _measure("spsolve", family, size)
        difference = np.abs(np.divide(found, expected) - 1).max()
        if not difference < 1e-9:
            raise SystemExit(f"{family}({size}): the answers differ by {difference:.1g}")
        cells = f"{ours:.2g} s | {our_peak:.0f} MB | {theirs:.2g} s | {their_peak:.0f} MB | {ours / theirs:.3g}"
        print(f"| {family}({size}) | {cells} | {difference:.0e} |", flush=True)


if __name__ == "__main__":
    _time_here(sys.argv[1], sys.argv[2], int(sys.argv[3]))
