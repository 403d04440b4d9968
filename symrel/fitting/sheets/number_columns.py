"""The numbers of a sheet, where one cell may settle how another is read."""

import re
from array import array
from typing import NamedTuple

from symrel.fitting.sheets.cells import is_blank, number_of, text_of
from symrel.fitting.sheets.header import Header
from symrel.fitting.sheets.sheet import Cells, Report
from symrel.model.problems import Mistake, shown

_MARKS = {".": "point", ",": "comma"}
_BEFORE_COMMA = re.compile(r"\s*\d[\d.]*(?<!\.)")
_AFTER_COMMA = re.compile(r"\d+(\.\d+)?([eE][-+]?\d+)?\s*")


class NumberColumn:
    """Numbers that are not negative. `marks` has the first row that proves each decimal mark, in any column."""

    def __init__(self, name: str, marks: dict[str, int]) -> None:
        self.name = name
        self.values = array("d")
        self._marks = marks
        self._doubtful = {sign: array("q") for sign in _MARKS}
        self._has_ungrouped_thousands = False
        self._has_whole_numbers_as_text = False

    def read(self, row: int, cell: object) -> None:
        value, mark, doubtful = number_of(cell)
        if value < 0:
            raise Mistake(f"{shown(text_of(cell))} is negative; correct it, or delete the row")
        if mark:
            self._marks.setdefault(mark, row)
        elif doubtful:
            self._doubtful[doubtful].append(len(self.values))
        elif isinstance(cell, str):
            self._has_whole_numbers_as_text = True
        if value >= 1000 and isinstance(cell, str) and cell.lstrip()[:4].isdecimal():
            self._has_ungrouped_thousands = True
        self.values.append(value + 0.0)  # not -0

    def settle(self, rows: "array[int]", point_is_decimal: bool, report: Report) -> None:
        """Decide whether 1,234 and 1.234 are below 2 or above 1000."""
        marks = set(self._marks) or ({"."} if point_is_decimal and not self._doubtful[","] else set())
        for sign, places in self._doubtful.items():
            if not places:
                continue
            text = f"{self.values[places[0]]:.3f}".replace(".", sign)
            whole = text.replace(sign, "")
            if marks == {sign}:
                if not self._marks and self._has_whole_numbers_as_text:
                    message = f"{self.name}: the point in '{text}' was read as a decimal point; if not, write {whole}"
                    report.note(rows[places[0]], message)
                continue
            if len(marks) != 1 or self._has_ungrouped_thousands:
                others = f", and likewise in {len(places) - 1} more" if len(places) > 1 else ""
                if others and not marks:
                    others = f" ({len(places)} rows are in doubt, and the first spelling settles them all)"
                report.refuse(
                    rows[places[0]],
                    f"{self.name}: the {_MARKS[sign]} in '{text}' may mark decimals or thousands; "
                    f"write {text}0 or {whole}{others}",
                )
                continue
            for place in places:
                self.values[place] = round(self.values[place] * 1000)
            ((mark, row),) = self._marks.items()
            report.note(
                rows[places[0]],
                f"{self.name}: '{text}' was read as {whole}, and others like it too, since row {row} shows that "
                f"the decimal mark is a {_MARKS[mark]}",
            )


class _Split(NamedTuple):
    row: int
    place: int
    text: str


class SplitNumbers:
    """In a file of commas, an unquoted 2,5 is two cells. It shows in a row that is longer than the others."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._places = [place for place in (header.time, header.count) if place is not None]
        self._first_by_width: dict[int, list[_Split]] = {}
        self._widths: set[int] = set()

    def watch(self, row: int, cells: Cells) -> None:
        self._widths.add(len(cells))
        if len(cells) not in self._first_by_width and (found := self._possible(row, cells)):
            self._first_by_width[len(cells)] = found

    def _possible(self, row: int, cells: Cells) -> list[_Split]:
        return [
            _Split(row, place, f"{before},{after}")
            for place in self._places
            if place + 1 < len(cells)
            and _AFTER_COMMA.fullmatch(after := str(cells[place + 1]))
            and _BEFORE_COMMA.fullmatch(before := str(cells[place]))
            and ("." not in before or re.search(r"\.\d{3}$", before))
        ]

    def why_too_long(self, cells: Cells) -> str:
        return next((self._message(split) for split in self._possible(0, cells)), "")

    def judge(self, has_decimal_points: bool, report: Report) -> None:
        headings = self._header.cells
        for width, (split, *_) in self._first_by_width.items():
            unheaded = all(map(is_blank, headings[split.place + 1 : split.place + 2]))
            longer = width > min(self._widths) and (width > len(headings) or not has_decimal_points)
            if longer or (unheaded and not has_decimal_points):
                report.refuse(split.row, self._message(split))

    @staticmethod
    def _message(split: _Split) -> str:
        return (
            f"{shown(split.text.strip())} may be one number that its comma splits into two cells; write numbers "
            "without commas, and give every row one cell for each heading"
        )
