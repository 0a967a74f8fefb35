"""Tables with periods down the side: a column for each series, or long lists such as SDMX-CSV."""

import re
from collections import defaultdict

from xlsxwriter.utility import xl_col_to_name

from adi_addin.databank.reading.across import UNIT
from adi_addin.databank.reading.drafts import Draft
from adi_addin.databank.reading.grids import Cell, Grid
from adi_addin.databank.reading.headers import with_years
from adi_addin.databank.reading.labels import label
from adi_addin.databank.reading.numbers import figure, is_missing
from adi_addin.databank.reading.stamps import (
    COUNT,
    MONTH,
    QUARTER,
    YEAR,
    Stamp,
    dated_number,
    is_total,
    stamp,
    whole_number,
)

_TIME = re.compile(
    r"(?:time[_ ]period|period|(?:observation_)?date|time|year|дата|период|год)(?::.*| ?/.*)?|__\w+__",
    re.IGNORECASE,
)
_PARTS = {
    MONTH: re.compile("month|месяц", re.IGNORECASE),
    QUARTER: re.compile("quarter|qtr|квартал", re.IGNORECASE),
}
_VALUE = re.compile(r"obs_value(?::.*)?|value|значение", re.IGNORECASE)
_FLAG = re.compile(r"(?:obs_flag|obs_status|status|flags?(?: codes?)?)(?::.*)?", re.IGNORECASE)
_IGNORED = re.compile(
    r"(?:dataflow|structure(?:_id|_name)?|action|last update|conf_status|obs_conf|decimals|comment\w*|"
    r"notes?|source|vintage|(?:last )?updated?|released?(?: date)?|published|дата (?:публикации|обновления)|"
    r"time period|№(?: ?п/п)?|no\.?|#|n)(?::.*)?",
    re.IGNORECASE,
)
_MULTIPLIER = re.compile(r"unit_mult(?::.*)?", re.IGNORECASE)
_SCALES = {"3": "thousand", "6": "million", "9": "billion", "12": "trillion"}


def _at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else None


def names_time(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TIME.fullmatch(cell.strip()))


def opens_down(row: list[Cell], titles: list[Cell]) -> bool:
    """Whether the row has a period and, apart from it, something to stand in a series."""
    named = [column for column, title in enumerate(titles) if names_time(title)]
    filled = [column for column, cell in enumerate(row) if cell is not None]
    if any(stamp(_at(row, column)) or dated_number(_at(row, column)) for column in named):
        return True
    for column in filled[:4]:
        one, first = stamp(row[column]), column == filled[0]
        if one and one.year and (first or not figure(row[column])):
            return True
        if one and one.kind != YEAR and first and any(map(figure, row[column + 1 :])):
            return True
    return False


class Down:
    def __init__(self, grid: Grid, tops: list[int], rows: list[int], context: tuple[str, ...]) -> None:
        """`tops` are the rows of column headings, and `rows` those of the body."""
        self._grid, self._rows, self._context = grid, rows, context
        self._width = max(len(grid.rows[number]) for number in rows)
        self._titles, self._descriptions = self._headings(tops)

    def _headings(self, tops: list[int]) -> tuple[list[tuple[str, ...]], list[str]]:
        table = {
            number: [label(_at(self._grid.rows[number], column)) for column in range(self._width)]
            for number in tops
        }
        descriptions = [""] * self._width
        corner = table[tops[0]][0].lower() if tops else ""
        # IRIS databanks give names first, then comments and other rows.
        if corner.startswith(("variables", "__")) or any(
            row[0].lower().startswith("class[") for row in table.values()
        ):
            comments = (
                row for row in list(table.values())[1:] if row[0].lower().startswith("comment") or not row[0]
            )
            return [(text,) if text else () for text in table[tops[0]]], next(comments, descriptions)
        for (top, left), (_, right) in self._grid.merged:
            if top in table and left < self._width:
                table[top][left : right + 1] = [table[top][left]] * len(table[top][left : right + 1])
        # A text file has no merged cells: a heading then holds for the columns up to the next.
        for number in tops[:-1] if not self._grid.merged else ():
            for column in range(2, self._width):
                if table[tops[-1]][column] and table[tops[-1]][column - 1]:
                    table[number][column] = table[number][column] or table[number][column - 1]
        return [
            tuple(dict.fromkeys(row[column] for row in table.values() if row[column]))
            for column in range(self._width)
        ], descriptions

    def _column(self, column: int) -> dict[int, Cell]:
        return {
            number: cell
            for number in self._rows
            if (cell := _at(self._grid.rows[number], column)) is not None
        }

    def _is(self, column: int, pattern: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(text) for text in self._titles[column][-1:])

    def _stamps(self, column: int, first: bool) -> dict[int, Stamp]:
        """The column's periods, if it is one of periods. Bare years count only where periods are expected."""
        cells, named = self._column(column), self._is(column, _TIME)
        kind = next((kind for kind, pattern in _PARTS.items() if self._is(column, pattern)), "")
        found, misses = {}, 0
        for number, cell in cells.items():
            one = (
                stamp(cell)
                or (dated_number(cell) if named else None)
                or (Stamp(YEAR) if is_total(cell) else None)
            )
            if (kind or (named and not first)) and 1 <= (count := whole_number(cell) or 0) <= (
                4 if kind == QUARTER else 12
            ):
                one = Stamp(kind or COUNT, 0, count)
            if one and (first or named or kind or not figure(cell)):
                found[number] = one
            elif (misses := misses + 1) > max(2, len(cells) // 3):
                return {}
        return found if len(found) > misses else {}

    def _axes(self) -> dict[int, dict[int, Stamp]]:
        usable = [
            column
            for column in range(self._width)
            if not self._is(column, _IGNORED) or self._is(column, _TIME)
        ]
        named = [column for column in usable if self._is(column, _TIME)]
        axes: dict[int, dict[int, Stamp]] = {}
        for column in (
            named[:1]
            if any(self._is(column, _VALUE) for column in usable)
            and "time_period" in str(self._titles).lower()
            else usable
        ):
            found = self._stamps(column, not axes and (not named or column in named))
            # Dates under another heading than the first column of periods say something else, as "End" does.
            complete = [
                one for one in axes if all(when.year and when.kind != YEAR for when in axes[one].values())
            ]
            if found and not (
                complete
                and self._titles[column]
                and column not in named
                and self._titles[column] != self._titles[complete[0]]
                and (complete[0] in named or column - 1 in axes)
            ):
                axes[column] = found
        return axes

    def drafts(self) -> tuple[list[Draft], set[int]]:
        """The series, and the rows whose figures found no period."""
        axes, drafts, lost = self._axes(), [], set()
        starts = [column for column in axes if column - 1 not in axes]
        for start, end in zip(starts, [*starts[1:], self._width], strict=False):
            after = next(column for column in range(start, end + 1) if column not in axes or column == end)
            periods = self._periods([axes[column] for column in range(start, after)], start)
            columns = [
                column for column in range(start if start != starts[0] else 0, end) if column not in axes
            ]
            drafts += self._series(periods, columns, start)
            lost |= {
                number
                for column in columns
                if column > start
                for number, cell in self._column(column).items()
                if number not in periods and figure(cell)
            }
        return drafts, lost if axes else set(self._rows)

    def _periods(self, axes: list[dict[int, Stamp]], column: int) -> dict[int, Stamp]:
        """Joins years with their parts, whether in two columns or one above the other."""
        years, totals, parts, whole = {}, {}, {}, dict[int, Stamp]()
        for axis in axes:
            for number, one in axis.items():
                if one.is_bare_year:
                    years[number], totals[number] = one.year, one
                elif one.year:
                    whole.setdefault(number, one)
                else:
                    parts[number] = one
        if not parts:
            return totals | whole
        if all(number in years for number in parts):
            return {
                number: parts.get(number, Stamp(YEAR))._replace(year=year) for number, year in years.items()
            } | whole
        parts |= {
            number: Stamp(YEAR)
            for number in years
            if number not in parts and any(map(figure, self._grid.rows[number][column + len(axes) :]))
        }
        years |= {number: one.year for number, one in whole.items()}
        return (
            with_years(years, parts | {number: one._replace(year=0) for number, one in whole.items()}) or {}
        )

    def _series(self, periods: dict[int, Stamp], columns: list[int], start: int) -> list[Draft]:
        cells = {column: self._column(column) for column in columns}
        flags = [column for column in columns if self._is(column, _FLAG)]
        multipliers = [column for column in columns if self._is(column, _MULTIPLIER)]
        columns = [
            column
            for column in columns
            if cells[column] and column not in flags + multipliers and not self._is(column, _IGNORED)
        ]

        def is_numeric(column: int) -> bool:
            filled = [cell for cell in cells[column].values() if not is_missing(cell)]
            return 2 * sum(figure(cell) is not None for cell in filled) >= len(filled)

        values = (
            [column for column in columns if self._is(column, _VALUE)][:1]
            if any(not is_numeric(one) for one in columns)
            else []
        )
        repeats = len(set(periods.values())) < len(periods)
        values = values or [
            column
            for column in columns
            if is_numeric(column) and (column > start or (self._titles[column] and not repeats))
        ]
        others = [column for column in columns if column not in values]
        # Text that never changes describes the series, and text that changes as periods repeat tells series
        # apart.
        keys = [
            column
            for column in others
            if (len(set(cells[column].values())) == 1 and len(cells[column]) >= len(periods))
            or (column < start and not is_numeric(column))
            or (repeats and column < start)
        ]
        if len(
            {(*(cells[column].get(number) for column in keys), one) for number, one in periods.items()}
        ) < len(periods):
            keys = others
        units = [column for column in others if self._is(column, UNIT)]
        groups, above = defaultdict(list), dict[int, Cell]()
        for number in sorted(periods):
            # A name may be written only on its first row.
            above |= {column: cells[column][number] for column in keys if number in cells[column]}
            row = above if len(keys) == 1 else {column: cells[column].get(number) for column in keys}
            scale = (
                _SCALES.get(label(cells[column].get(number)).split(":")[0], "") for column in multipliers
            )
            unit = " ".join([*(label(cells[column].get(number)) for column in units), *scale]).strip()
            groups[tuple(label(row.get(column)) for column in keys), unit].append(number)
        drafts = []
        for (key, unit), numbers in groups.items():
            for column in values:
                own = () if key and self._is(column, _VALUE) else self._titles[column]
                labels = (*filter(None, key), *own) or (
                    *self._context[-1:],
                    f"Column {xl_col_to_name(column)}",
                )
                draft = Draft(self._grid, labels, self._context, unit, self._descriptions[column])
                draft.entries = [
                    (periods[number], cells[column].get(number), number, column) for number in numbers
                ]
                draft.flags = {
                    (number, column): label(cells[flag][number])
                    for flag in reversed(flags)
                    for number in numbers
                    if number in cells[flag]
                }
                drafts.append(draft)
        return drafts
