"""Columns that are not read, but might change what the records mean."""

import re
from difflib import SequenceMatcher

from symrel.fitting.sheets.cells import is_blank, text_of
from symrel.fitting.sheets.header import UNIT_OF, Header, words_of
from symrel.fitting.sheets.sheet import Cells, Report
from symrel.model.problems import shown

_MOST_VALUES = 40  # a column with more than these holds neither flags nor units
_CENSORING = re.compile(
    r".*(censor|censur|zensi|suspen[ds]).*|cens|f s|s f|f or s|(event |failure |unit )?(status|state|indicator)"
    r"|(is |has |still )?(failed|fail|failure|observed|occurred|happened|running|survived|dead|died|complete|completed)"
    r"( yes no| y n| 1 0| 0 1)?|delta|δ"
)
_CENSORED_VALUE = re.compile("(right )?censored|suspended|suspension|still running|not failed|survived")
_COUNT = re.compile(
    r"n|cnt|qty|quantity|freq|frequency|multiplicity|repeats?|occurrences|failures|anzahl|count .*"
    r"|(no|num|number) (of |in )?(failures|events|units|items|records|state)"
)
_PERHAPS_COUNT = re.compile("num|number|weights?|amount|units|.* count")
_TIME_UNIT = re.compile("time units?|units? of time")
_PERHAPS_UNIT = re.compile("units?( of measure)?|uom|einheit|unite|unidad")


class ExtraColumns:
    """Keeps the first few values of each other column, with their rows, and judges them at the end."""

    def __init__(self, header: Header) -> None:
        self._header = header
        places = (place for place in range(len(header.cells)) if place not in header.places)
        self._values: dict[int, dict[object, int]] = {place: {} for place in places}
        self.watched = dict(self._values)

    def watch(self, row: int, cells: Cells) -> None:
        for place, values in self.watched.items():
            if values.setdefault(cells[place], row) == row and len(values) > _MOST_VALUES:
                self.watched = {other: kept for other, kept in self.watched.items() if other != place}

    def judge(self, report: Report) -> None:
        header = self._header
        unread = []
        units = {header.unit} - {""}
        for place, cells in self._values.items():
            values = {words_of(cell): row for cell, row in reversed(cells.items()) if not is_blank(cell)}
            if values:
                self._judge_censoring(place, values, report)
                self._judge_count(place, values, report)
                units |= self._judge_units(place, values, report)
                unread.append(place)
        if len(units) > 1:
            report.refuse(header.row, f"the times are said to be in {' and in '.join(sorted(units))}; keep one unit")
        elif units:
            report.note(header.row, f"the times are in {units.pop()} and are not converted; so must the model's be")
        if unread and header.censored is None:
            names = ", ".join(map(header.name_of, unread[:8])) + ", ..." * (len(unread) > 8)
            report.note(header.row, f"no column is headed censored, so every event happened; not read: {names}")

    def _judge_censoring(self, place: int, values: dict[str, int], report: Report) -> None:
        header = self._header
        heading, name = words_of(header.cells[place]), header.name_of(place)
        if not (
            _CENSORING.fullmatch(heading)
            or _is_misspelt(heading, "censored")
            or any(map(_CENSORED_VALUE.fullmatch, values))
            or values.keys() == {"f", "s"}
            or (not heading and values.keys() <= {"yes", "no", "y", "n", "true", "false", "1", "0"})
        ):
            return
        if header.censored is None:
            report.refuse(
                header.row,
                f"{name} may say which times are censored; give a column headed just censored, with yes where the "
                "event had still not happened and no elsewhere",
            )
        else:
            report.note(header.row, f"{name} was not read; only {header.name_of(header.censored)} marks censoring")

    def _judge_count(self, place: int, values: dict[str, int], report: Report) -> None:
        header = self._header
        heading, name = words_of(header.cells[place]), header.name_of(place)
        if values.keys() == {"1"} or not any(value.replace(" ", "").isdecimal() for value in values):
            return
        likely = _COUNT.fullmatch(heading) or _is_misspelt(heading, "count")
        if likely and header.count is None:
            report.refuse(
                header.row, f"{name} may say how often a row occurs; if so head it count, and if not, head it remark"
            )
        elif likely or not heading or _PERHAPS_COUNT.fullmatch(heading):
            report.note(header.row, f"{name} was not read; only a column headed count repeats a row")

    def _judge_units(self, place: int, values: dict[str, int], report: Report) -> set[str]:
        """The one unit of time that the column gives, if it does."""
        heading = words_of(self._header.cells[place])
        known = [value for value in values if value in UNIT_OF]
        # A "unit" is often a machine, and a lone letter its name.
        signs = (_PERHAPS_UNIT.fullmatch(heading), len(known) == len(values), any(len(word) > 1 for word in known))
        if not (_TIME_UNIT.fullmatch(heading) or sum(map(bool, signs)) >= 2):
            return set()
        in_order = sorted(values, key=values.__getitem__)
        units = [UNIT_OF.get(value, value) for value in in_order]
        for value, unit in zip(in_order, units, strict=True):
            if unit != units[0]:
                report.refuse(
                    values[value],
                    f"{self._header.name_of(place)} has the unit {shown(text_of(value))} here and {shown(in_order[0])} "
                    "above; convert all times to the unit of the model, and delete that column",
                )
                return set()
        return {units[0]} & set(UNIT_OF)


def _is_misspelt(heading: str, word: str) -> bool:
    return SequenceMatcher(None, heading[:40], word).ratio() >= 0.8
