"""Whole commands, start-up included. Peak memory comes from wait4, so this part needs a POSIX system."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import families

MODELS = Path(__file__).parents[1] / "models"


def measure(*arguments: object, runs: int = 1) -> tuple[float, float]:
    """The best time in seconds, with its peak memory in MB."""
    found = []
    for _ in range(runs):
        start = time.perf_counter()
        quiet = subprocess.DEVNULL
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{arguments} failed")
        found.append((time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)))
    return min(found)


def report() -> None:
    print("| command | time | peak memory |\n|---|---|---|")

    def row(name: str, *arguments: object, runs: int = 1) -> None:
        seconds, megabytes = measure(*arguments, runs=runs)
        print(f"| {name} | {seconds:.2f} s | {megabytes:.0f} MB |", flush=True)

    row('`python -c "import sympy"`', "-c", "import sympy", runs=5)
    row("`symrel --help`", "-m", "symrel", "--help", runs=5)
    row("`symrel eval` on bts_catastrophic", "-m", "symrel", "eval", MODELS / "bts_catastrophic.yaml", runs=5)
    with tempfile.TemporaryDirectory() as folder:
        derive = "-m", "symrel", "derive", "-o", folder
        row("`make derive`, every model", *derive, MODELS, "--update")
        row("`make derive`, nothing changed", *derive, MODELS, "--update")
        cases = {f"birth_death({size})": families.birth_death(size) for size in (200, 2000)}
        cases |= {"layered(1000)": families.layered(1000), "queue(30), Weibull": families.queue(30, "weibull(2, 1)")}
        for name, data in cases.items():
            path = Path(folder, "case.yaml")
            path.write_text(json.dumps(data, indent=1), encoding="utf-8")
            row(f"`symrel derive` on {name}", *derive, path)
        path.write_text(json.dumps(families.layered(10_000)), encoding="utf-8")
        row("`symrel eval` on layered(10000)", "-m", "symrel", "eval", path)
