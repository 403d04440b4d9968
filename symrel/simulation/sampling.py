"""For each query, one value from each of many independent runs, or the reason why there is none."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from symrel.laws.base import Law
from symrel.model.records import Model, Query
from symrel.numeric import near_one
from symrel.numeric.arithmetic import FLOATS
from symrel.progress import map_over
from symrel.simulation.events import Advance, Machine, Passage, Runs, Window, run_passage, run_window

GROUPS = 100
ROUNDING = 1e-11  # of a sum over a run's events
# The work is always cut into this many streams, so a result does not depend on the number of jobs.
_STREAMS = 4
_EVENTS = 30_000_000
_AIM = 0.02
_FEWEST_SEEN = 25

# An array with a value for each run, or a sentence
Sample = Any


class Sampler:
    def __init__(self, model: Model, seed: int, effort: float, executor: Executor | None, advance: Advance) -> None:
        self.model, self.machine, self.executor, self.effort = model, Machine(model), executor, effort
        self._seeds = np.random.SeedSequence(seed)
        self._budget = _EVENTS * effort
        self._advance = advance
        self._spans = [_span(law) for law in self.machine.laws]

    def _streams(self, start: str, size: float) -> list[Runs]:
        each = max(1, round(size / GROUPS)) * GROUPS // _STREAMS
        return [Runs.start(self.machine, seed, start, each) for seed in self._seeds.spawn(_STREAMS)]

    def _run(self, function: Any, tasks: list[Any]) -> tuple[Sequence[Any], Sequence[Any], int]:
        # Work in this process reports each step; work elsewhere, only when it is done.
        reporting = function if self.executor else partial(function, advance=self._advance)
        first, second, events = zip(*map_over(reporting, tasks, self.executor), strict=True)
        self._advance(sum(events) if self.executor else 0)
        return first, second, sum(events)

    def _tagged(self, tag: str) -> Any:
        return np.array([tag in tags for tags in self.model.chain.tags.values()])

    def _graph(self, kept: Any = slice(None)) -> Any:
        source, target, size = self.machine.source[kept], self.machine.target[kept], len(self.machine.states)
        return csr_matrix((np.ones(len(source)), (source, target)), shape=(size, size))

    def _reached(self, graph: Any, roots: Any) -> Any:
        return np.isfinite(csgraph.dijkstra(graph, indices=roots, unweighted=True, min_only=True))

    def _closed(self, graph: Any) -> Any:
        """For each state, the number of its closed class, or -1."""
        _, component = csgraph.connected_components(graph, connection="strong")
        source, target = (component[ends] for ends in graph.nonzero())
        return np.where(np.isin(component, source[source != target]), -1, component)

    @cached_property
    def _classes(self) -> Any:
        return self._closed(self._graph())

    @cached_property
    def _live(self) -> Any:
        return self._reached(self._graph(), [self.machine.states.index(self.model.initial)])

    def first_passage(self, tag: str, start: str | None) -> Sample:
        tagged = self._tagged(tag)
        stops = tagged | ~self._reached(self._graph().T, np.flatnonzero(tagged))
        size, steps = float(GROUPS), int(self._budget / 1000) + 100
        pilot = Runs.start(self.machine, self._seeds.spawn(1)[0], start or self.model.initial, GROUPS)
        _, last, events = run_passage(Passage(pilot, stops, steps), self._advance)
        if last is None:
            return f"entering {tag} is too rare to estimate: a run can take over {steps:,} events"
        size = min(20_000 * self.effort, self._budget * size / max(events, 1))
        tasks = [Passage(runs, stops, 20 * steps) for runs in self._streams(start or self.model.initial, size)]
        times, lasts, _ = self._run(run_passage, tasks)
        if any(part is None for part in times):
            return f"entering {tag} is too rare to estimate"
        found = np.where(tagged[np.concatenate(lasts)], np.concatenate(times), np.inf)
        before = self._reached(
            self._graph(~tagged[self.machine.source]), [self.machine.states.index(start or self.model.initial)]
        )
        if np.isfinite(found).all() and (before & stops & ~tagged).any():
            return (
                f"never entering {tag} is too rare to estimate, but the graph allows it and it makes the mean infinite"
            )
        return found

    def _weights(self, queries: Sequence[Query]) -> tuple[Any, Any]:
        machine = self.machine
        per_time = np.zeros((len(machine.states), len(queries)))
        per_event = np.zeros((len(machine.transitions), len(queries)))
        for column, query in enumerate(queries):
            tagged = self._tagged(query.label)
            if query.is_count or query.absorbing:
                counted = np.array([query.label in t.counts for t in machine.transitions], dtype=bool)
                per_event[:, column] = (tagged[machine.target] & ~tagged[machine.source]) | (counted & query.is_count)
            else:
                per_time[:, column] = tagged
        return per_time, per_event

    def _seen_enough(self, query: Query, values: Any) -> Sample:
        """Runs that nearly all agree show only that what would set them apart is rare, unless it is impossible."""
        per_time, per_event = self._weights([query])
        live = self._live
        is_certain = np.ptp(per_time[live]) == 0 and not per_event[live[self.machine.source]].any()
        seen = int(np.sum(np.abs(values - np.median(values)) > ROUNDING * np.abs(np.median(values))))
        if is_certain or seen >= _FEWEST_SEEN:
            return values
        usual = near_one.text(float(np.median(values)), 6)
        return f"too rare to estimate: only {seen} of {len(values):,} runs gave anything but {usual}"

    def over_time(self, queries: Sequence[Query], t: float) -> list[Sample]:
        weights = self._weights(queries)
        size, steps = float(GROUPS), int(self._budget / 1000) + 100
        for _ in ("pilot", "main"):
            tasks = [Window(runs, t, *weights, steps) for runs in self._streams(self.model.initial, size)]
            ended, totals, events = self._run(run_window, tasks)
            if any(part is None for part in totals):
                return [f"the horizon is too long to simulate: a run takes over {steps:,} events"] * len(queries)
            size, steps = min(100_000 * self.effort, self._budget * size / max(events, 1)), 20 * steps
        final, total = np.concatenate([runs.state for runs in ended]), np.concatenate(totals)
        samples = []
        for column, query in enumerate(queries):
            values, tagged = total[:, column], self._tagged(query.label)
            if query.kind == "probability":
                values = tagged[final] * 1.0
            elif query.kind == "reliability":
                values = (values == 0) * (1.0 - tagged[self.machine.states.index(self.model.initial)])
            samples.append(self._seen_enough(query, values))
        return samples

    def long_run(self, queries: Sequence[Query]) -> list[Sample]:
        """Windows of doubling length. Each earlier one is the warm-up of the next, and shows whether values drift."""
        weights = self._weights(queries)
        streams = self._streams(self.model.initial, 2000)
        length, spent, previous = self._first_length(), 0, None
        for _ in range(200):
            is_recurrent = all((self._classes[runs.state] >= 0).all() for runs in streams)
            # A random length keeps a window from falling in step with a fixed period.
            lengths = [length * runs.random.uniform(0.7, 1.3, len(runs.state)) for runs in streams]
            steps = int(self._budget / 100) + 100
            tasks = [Window(runs, own, *weights, steps) for runs, own in zip(streams, lengths, strict=True)]
            ended, totals, events = self._run(run_window, tasks)
            if any(part is None for part in totals):
                break
            streams, spent, length = list(ended), spent + events, 2 * length
            values = np.concatenate(totals) / np.concatenate(lengths)[:, None]
            is_settled = is_recurrent and previous is not None and self._has_settled(previous, values, length / 4)
            samples = [self._seen_enough(query, values[:, k]) for k, query in enumerate(queries)]
            is_precise = all(not isinstance(sample, str) and self._is_precise(sample) for sample in samples)
            is_spent = spent + 2 * events > self._budget or not events
            if is_settled and (is_precise or is_spent):
                return samples
            if is_spent and events:
                break
            previous = values
        return [
            "the runs had not settled into their long-run behaviour: some transition or long time is too rare"
        ] * len(queries)

    def _first_length(self) -> float:
        """About the time of fifty events."""
        runs = Runs.start(self.machine, self._seeds.spawn(1)[0], self.model.initial, GROUPS)
        with np.errstate(divide="ignore"):
            waits = np.array([runs.step(np.inf)[0] for _ in range(50)])
        return float(np.median(np.where(np.isfinite(waits), waits, 0).sum(axis=0))) or 1.0

    def _is_precise(self, values: Any) -> bool:
        return bool(2 * values.std() / np.sqrt(len(values)) <= _AIM / np.sqrt(self.effort) * abs(values.mean()))

    def _has_settled(self, previous: Any, values: Any, length: float) -> bool:
        change = values - previous
        drifts = np.abs(change.mean(axis=0)) > 3 * change.std(axis=0) / np.sqrt(len(change)) + ROUNDING * np.abs(
            values.mean(axis=0)
        )
        # A mode that only slow transitions leave has not been averaged over, however steady the values look.
        machine, live = self.machine, self._live
        quick = machine.weight * np.array([*(3 / span for span in self._spans), 1])[machine.cause] * length >= 3
        counts = [len(set(classes[live]) - {-1}) for classes in (self._classes, self._closed(self._graph(quick)))]
        return not drifts.any() and counts[0] == counts[1] and length >= max(self._spans, default=0)


def _span(law: Law) -> float:
    """The time that holds 99.5% of a law's mean. A shorter window would miss its rare, long values."""
    times = np.geomspace(1e-40, 1e40, 4000)
    survival = np.zeros(len(times))
    with np.errstate(all="ignore"):
        for weight, part in law.parts():
            low, high = part.support()
            inside = np.nan_to_num(part.survival(times, FLOATS)) if low < high else 0
            survival += weight * np.where(times < low, 1, np.where(times < high, inside, 0))
    mass = np.cumsum(survival * times)
    return float(times[np.searchsorted(mass, 0.995 * mass[-1])])
