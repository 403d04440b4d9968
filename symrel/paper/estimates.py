"""A model's `records`, as a section of its paper: what they hold, and the estimates with their intervals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from symrel.document.blocks import Align, Block, Column, Figure, Prose, Remark, Section, Table
from symrel.document.figures import Panels
from symrel.document.maths import Numeral, equal
from symrel.document.numbers import number
from symrel.document.text import Emphasis, Text
from symrel.fitting.cautions import FEW, law_cautions
from symrel.fitting.estimates import Estimates
from symrel.fitting.events import Events
from symrel.fitting.findings import Candidate, Interval, Ranking
from symrel.fitting.plots import probability_plots
from symrel.fitting.reading import read_records
from symrel.model.records import RecordsFile
from symrel.model.records_file import existing_path
from symrel.notation.laws import law_name
from symrel.notation.sentences import Filler, Own, say
from symrel.paper.intervals import column_of, interval_columns, open_end, rounded
from symrel.paper.page import Page, equations_for, listing
from symrel.templating import comment

_LONGEST_TITLE = 1000
_MOST_PANELS = 6
_MOST_FULL_RANKINGS = 3
_BEST_FEW = 3
_NONE = "\u2013"


@dataclass(frozen=True)
class Estimated:
    """The `plots` follow the `tables` with no heading. They stand apart since they need a package of their own."""

    tables: Section = Section((), ())
    plots: Section = Section((), ())
    notes: tuple[str, ...] = ()


def estimated_sections(page: Page, file: RecordsFile, laws: Sequence[Block]) -> Estimated:
    """`laws` state the particular case, if no section before has."""
    model = page.model
    records = read_records(existing_path(model, file), Events(model).named)
    parts = _Parts(page, Estimates(model, records, hold=file.hold, measures=page.measures))
    blocks = (*laws, *parts.records(), *parts.parameters(), *parts.measures(), *parts.rankings(), *parts.remarks())
    return Estimated(Section(say("records_heading"), blocks), Section((), tuple(parts.plots())), records.notes)


def _paragraph(sentence: str, /, **fillers: Filler) -> Prose:
    return Prose(say(sentence, **fillers), opens_paragraph=True)


class _Parts:
    def __init__(self, page: Page, estimates: Estimates) -> None:
        self._page, self._symbols, self._estimates = page, page.symbols, estimates
        found = {name: estimates.measures[name] for name in page.measures}
        self._measures = {name: own for name, own in found.items() if own.estimate is not None}

    def records(self) -> Iterator[Block]:
        estimates, symbols = self._estimates, self._symbols
        title = comment(" / ".join(estimates.records.title.splitlines()))
        title = title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE]}\u2026"
        yield _paragraph("records_opening", title=Own(title) if title else None)
        events = estimates.events
        yield Table(
            (
                column_of("event", [(symbols.name(name),) for name in events], Align.LEFT),
                column_of("law", [(law_name(estimates.laws[name]),) for name in events], Align.WRAPPED),
                column_of("observed", [(number(own.observed, 15),) for own in events.values()]),
                column_of("censored", [(number(own.censored, 15),) for own in events.values()]),
                column_of("exposure", [(number(own.exposure),) for own in events.values()]),
            )
        )

    def parameters(self) -> Iterator[Block]:
        estimates, symbols, model = self._estimates, self._symbols, self._page.model
        intervals, meanings = estimates.parameters, Events(model)
        counts = {
            symbols.name(name): own.observed
            for name, own in estimates.events.items()
            if {*model.behind(*meanings.law(name).values())} & {*intervals}
        }
        yield _paragraph(
            "records_method",
            idle=[own for own in map(symbols.name, estimates.events) if own not in counts],
            unseen=[own for own, count in counts.items() if not count],
            few=[own for own, count in counts.items() if 0 < count < FEW],
            enough=FEW,
            has_one_sided=any(map(open_end, [*intervals.values(), *self._measures.values()])),
        )
        names = column_of("parameter", [(symbols.name(name),) for name in intervals], Align.LEFT)
        yield Table((names, *interval_columns(list(intervals.values()))))
        kept = equations_for(
            list(estimates.kept), lambda name: equal(symbols.name(name), symbols.written(model.parameters[name].value))
        )
        if kept is None:
            yield Prose(say("records_many_kept"))
        else:
            yield from listing(say("records_kept", count=len(kept)), kept, None, "the kept values")

    def measures(self) -> Iterator[Block]:
        intervals = list(self._measures.values())
        if intervals:
            yield _paragraph("records_measures")
            names = column_of("measure", [(self._symbols.measure(name),) for name in self._measures], Align.LEFT)
            sources = column_of("source", list(map(self._source, intervals)), Align.LEFT)
            yield Table((names, *interval_columns(intervals), sources))
        yield Prose(say("records_scope"))

    def _source(self, interval: Interval) -> Text:
        for event, share in interval.shares.items():
            return self._symbols.name(event), f" ({share:.0%})"
        return (_NONE,)

    def rankings(self) -> Iterator[Block]:
        rankings = self._estimates.rankings
        is_cut = len(rankings) > _MOST_FULL_RANKINGS
        if rankings:
            yield _paragraph("records_ranking", best_few=_BEST_FEW if is_cut else None)
        for event, ranking in rankings.items():
            shown = [
                own for k, own in enumerate(ranking.candidates) if not is_cut or k < _BEST_FEW or own.is_the_models
            ]
            yield from self._ranking(event, ranking, shown)

    def _ranking(self, event: str, ranking: Ranking, shown: Sequence[Candidate]) -> Iterator[Block]:
        """A table if other laws change the measures, which they cannot do for a rate. Otherwise a sentence."""
        names = [Emphasis(law_name(own.law)) if own.is_the_models else law_name(own.law) for own in shown]
        aics = [Numeral(f"{round(own.aic, 1) + 0:.1f}") for own in shown]
        has_table = any(name in own.measures for own in shown if not own.is_the_models for name in self._measures)
        listed = [[Own(name) if isinstance(name, str) else name, aic] for name, aic in zip(names, aics, strict=True)]
        yield _paragraph(
            "records_event_ranking",
            event=self._symbols.name(event),
            listed=[] if has_table else listed,
            is_doubted=any(law_cautions({event: ranking})),
        )
        if has_table:
            laws = column_of("law", [(name,) for name in names], Align.LEFT)
            values = [self._under_laws(name, [own.measures for own in shown]) for name in self._measures]
            yield Table((laws, column_of("aic", [(aic,) for aic in aics]), *values))

    def _under_laws(self, name: str, found: Sequence[Mapping[str, Decimal]]) -> Column:
        cells = ((rounded(own[name], self._measures[name]) if name in own else _NONE,) for own in found)
        return Column((self._symbols.measure(name),), tuple(cells))

    def remarks(self) -> Iterator[Remark]:
        """The paper is the same wherever its model lies, so these name no folder."""
        estimates, model = self._estimates, self._page.model
        said = [*estimates.cautions, *law_cautions(estimates.rankings)]
        said += [
            f"{event} as {law_name(own.law)}: {own.note}"
            for event, ranking in estimates.rankings.items()
            for own in ranking.candidates
            if own.note
        ]
        for text in said:
            yield Remark(text.replace(model.file, model.path.name) if model.path else text)

    def plots(self) -> Iterator[Block]:
        plots = probability_plots(self._estimates, self._symbols)
        if not plots:
            return
        yield _paragraph("records_plots", count=len(plots))
        events, size = list(plots), math.ceil(len(plots) / math.ceil(len(plots) / _MOST_PANELS))
        for own in (events[first : first + size] for first in range(0, len(events), size)):
            caption = say("records_caption", events=list(map(self._symbols.name, own)))
            yield Figure(Panels(tuple(plots[event] for event in own)), caption, "records")
