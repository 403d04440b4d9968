"""`symrel fit` as a whole command: the paper models, and long files of simulated records."""

import tempfile
from pathlib import Path

import numpy as np

import symrel
from benchmarks.commands import MODELS, measure
from symrel.fitting.events import Events

_EVENTS = {
    "feed_pumps": "lambda g",
    "standby_instruction": "lambda i g1 g2",
    "bts_catastrophic": "lambda1 lambda2 lambda3 lambda4 eta delta1 i1 i2 g_h1 g_h2 g_h3 g_h4 g_s1 g_s2 g_cf",
    "arbitrary_life": "f g",
}


def _write_records(model: Path, count: int, path: Path) -> None:
    """So many for each event, of which a tenth are censored."""
    events, random, lines = Events(symrel.load(model)), np.random.default_rng(0), ["event,time,censored"]
    for event in _EVENTS[model.stem].split():
        times = events.context.law(events.law(event), {}).sample(random, count)
        end = np.quantile(times, 0.9)
        lines += [f"{event},{min(time, end):.9g},{'yes' if time > end else 'no'}" for time in times]
    path.write_text("\n".join(lines), encoding="utf-8")


def report() -> None:
    print("| model | events | rows | time | peak memory |\n|---|---|---|---|---|")
    cases = [(name, 30) for name in _EVENTS] + [("feed_pumps", rows // 2) for rows in (10**4, 10**5, 10**6)]
    with tempfile.TemporaryDirectory() as folder:
        for name, count in cases:
            model, records, events = MODELS / f"{name}.yaml", Path(folder, "records.csv"), len(_EVENTS[name].split())
            _write_records(model, count, records)
            seconds, megabytes = measure("-m", "symrel", "fit", model, records)
            print(f"| {name} | {events} | {events * count:,} | {seconds:.1f} s | {megabytes:.0f} MB |", flush=True)
