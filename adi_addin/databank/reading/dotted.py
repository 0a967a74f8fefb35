"""Periods that look like numbers, such as 01.21 or 2020.25. Only an unbroken run of them is believed."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise

from adi_addin.databank.reading.grids import Cell, Grid
from adi_addin.databank.reading.numbers import figure
from adi_addin.databank.reading.stamps import full_year

# The periods in a year, and from a cell to its year and its place in that year.
_Notation = tuple[int, Callable[[Cell], tuple[int, int] | None]]
_HEADER_ROWS, _STUB_COLUMNS, _FEWEST = 30, 2, 3


def _matched(pattern: str, decimals: int, cell: Cell) -> re.Match[str] | None:
    if isinstance(cell, float):
        cell = f"{cell:.{decimals}f}" if decimals and round(cell, decimals) == cell else ""
    return re.fullmatch(pattern, cell.strip()) if isinstance(cell, str) else None


_YEAR = r"((?:19|20)\d\d)"
_NOTATIONS: tuple[_Notation, ...] = (
    (12, lambda cell: (m := _matched(r"(\d\d)\.(\d\d)", 0, cell)) and (full_year(m[2]), int(m[1]))),
    (12, lambda cell: (m := _matched(rf"(\d\d?)\.{_YEAR}", 4, cell)) and (int(m[2]), int(m[1]))),
    (12, lambda cell: (m := _matched(rf"{_YEAR}\.(\d\d)", 2, cell)) and (int(m[1]), int(m[2]))),
    (4, lambda cell: (m := _matched(rf"{_YEAR}(?:\.(00?|25|50?|75))?", 2, cell)) and _quarter(m)),
)


def _quarter(match: re.Match[str]) -> tuple[int, int]:
    return int(match[1]), 1 + int(4 * float(f"0.{match[2] or 0}"))


def _rewrite(grid: Grid, places: Iterable[tuple[int, int]]) -> None:
    numbers = (at for at in places if figure(grid.rows[at[0]][at[1]]))
    first = next(numbers, None)
    fitting = [one for one in _NOTATIONS if first and one[1](grid.rows[first[0]][first[1]])]
    every = [first, *numbers] if first and fitting else []
    for count, parse in fitting:
        periods = [
            one for row, column in every if (one := parse(grid.rows[row][column])) and 0 < one[1] <= count
        ]
        steps = {count * (after[0] - before[0]) + after[1] - before[1] for before, after in pairwise(periods)}
        if len(periods) == len(every) >= _FEWEST and steps in ({1}, {-1}):
            for (row, column), (year, part) in zip(every, periods, strict=True):
                grid.rows[row][column] = f"{year}{'M' if count == 12 else 'Q'}{part}"
            return


def spell_out(grid: Grid) -> None:
    for number, row in enumerate(grid.rows[:_HEADER_ROWS]):
        _rewrite(grid, ((number, column) for column in range(len(row))))
    for column in range(_STUB_COLUMNS):
        _rewrite(grid, ((number, column) for number, row in enumerate(grid.rows) if column < len(row)))
