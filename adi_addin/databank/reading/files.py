"""From a file to its series."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from adi_addin.databank.reading import numbers
from adi_addin.databank.reading.across import holds_figure
from adi_addin.databank.reading.calendar import (
    DAY_FIRST,
    MONTH_FIRST,
    MONTHS,
    QUARTERS,
    date_order,
    may_be_quarters,
    settle,
)
from adi_addin.databank.reading.dotted import spell_out
from adi_addin.databank.reading.drafts import Draft
from adi_addin.databank.reading.grids import read_grids
from adi_addin.databank.reading.scanning import Scanner
from adi_addin.databank.reading.stamps import EITHER
from adi_addin.databank.units import is_percent, scales_in, stated_unit
from model_engine.errors import InputError, listing

JOINT, TO_DATE = " | ", "year to date"
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_NOT_ACTUAL = re.compile(
    r"[(\[]?[bcdprsu]?[ef][bcdprsu]?[)\]]?|(?:estimate|forecast|assumed).*", re.IGNORECASE
)


@dataclass(frozen=True)
class Hints:
    """What settles a true ambiguity."""

    sheet: str | None = None
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None


class Value(NamedTuple):
    number: float
    estimate: bool
    mark: str
    row: int
    column: int


@dataclass
class Found:
    """`values` are by period: 2014, 2014Q3, 2014-07 or 2014-07-31.

    With `first_days`, each was dated its first day.
    """

    labels: tuple[str, ...]
    draft: Draft
    values: dict[str, Value] = field(default_factory=dict)
    first_days: bool = False
    skipped: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return JOINT.join(self.labels)

    @property
    def about(self) -> list[str]:
        """Every text that may say what the figures are, the nearest first."""
        draft = self.draft
        return [
            text
            for text in (draft.unit, *draft.labels[::-1], draft.description, *draft.context[::-1])
            if text
        ]

    @property
    def unit(self) -> str:
        stated = [
            unit for text in self.about if (unit := stated_unit(text)) and (unit != text or len(text) < 25)
        ]
        return self.draft.unit or min(
            stated, key=lambda unit: not (is_percent(unit) or scales_in(unit)), default=""
        )

    def place(self, period: str) -> str:
        return self.draft.grid.place(self.values[period].row, self.values[period].column)


@dataclass(frozen=True)
class Reading:
    """`notices` name the figures that belong to no series."""

    series: list[Found]
    notices: list[str]


def read_file(path: Path, hints: Hints) -> Reading:
    if hints.decimal not in (None, *_DECIMALS) or hints.dates not in (
        None,
        DAY_FIRST,
        MONTH_FIRST,
        QUARTERS,
        MONTHS,
    ):
        raise InputError(
            f"The decimal mark is point or comma, and dates are {DAY_FIRST}, {MONTH_FIRST}, {QUARTERS} or "
            f"{MONTHS}."
        )
    series, notices = list[Found](), []
    grids = read_grids(path, hints.sheet, hints.encoding)
    try:
        for grid in grids:
            spell_out(grid)
            scanner = Scanner(grid)
            drafts = [
                one for one in scanner.drafts if any(holds_figure(cell) for _, cell, _, _ in one.entries)
            ]
            found = _settled(drafts, hints)
            notices += [text for one in found if not one.values for text in one.skipped]
            found = _named([one for one in found if one.values])
            # A name is the same whether or not its sheet was chosen.
            series += (
                [replace(one, labels=(grid.name, *one.labels)) for one in found] if grid.siblings else found
            )
            if scanner.lost:
                rows = listing(number + 1 for number in scanner.lost)
                notices.append(
                    f"{grid.name or path.name}: no period was found for the figures in row(s) {rows}."
                )
            if scanner.lost_columns:
                columns = listing(map(xl_col_to_name, sorted(scanner.lost_columns)))
                notices.append(
                    f"{grid.name or path.name}: no period was found for the figures in column(s) {columns}."
                )
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    if not series:
        raise InputError(
            f"{path}: no time series was found. A table needs periods, such as 2014, 2014Q3, July 2014 or "
            "dates, "
            "along one row or column, with numbers beside them, and a year for each month or quarter. "
            + " ".join(notices[:1])
        )
    return Reading(series, notices)


def _settled(drafts: list[Draft], hints: Hints) -> list[Found]:
    stamps = [entry[0] for one in drafts for entry in one.entries if entry[0].kind == EITHER]
    order = hints.dates if hints.dates in (DAY_FIRST, MONTH_FIRST) or not stamps else None
    order = order or date_order(stamps)
    if order not in (QUARTERS, MONTHS) and may_be_quarters(
        list({entry[0] for one in drafts for entry in one.entries})
    ):
        raise InputError(
            f"{drafts[0].grid.place(*drafts[0].entries[0][2:])}: the parts of the year are numbered no "
            "higher than 4, "
            f"and so may be quarters or months. Say which with --dates {QUARTERS} or --dates {MONTHS}."
        )
    if not order:
        draft, (_, _, row, column) = next(
            (one, entry) for one in drafts for entry in one.entries if entry[0].kind == EITHER
        )
        raise InputError(
            f"{draft.grid.place(row, column)}: its date, "
            f"{abs(stamps[0].day):02}/{stamps[0].number:02}/{stamps[0].year}, may have the day or the "
            "month "
            f"first, and the other dates do not settle it. Say which with --dates {DAY_FIRST} or --dates "
            f"{MONTH_FIRST}."
        )
    votes = [
        numbers.votes(
            figure
            for _, cell, _, _ in one.entries
            if isinstance(cell, str) and (figure := numbers.figure(cell))
        )
        for one in drafts
    ]
    total = sum(votes, Counter[str]())
    found = []
    for draft, own in zip(drafts, votes, strict=True):
        decimal = _DECIMALS.get(hints.decimal or "") or numbers.verdict(own) or numbers.verdict(total)
        found += _values(draft, order, decimal)
    return found


def _number(draft: Draft, figure: numbers.Figure, decimal: str, cell: object, place: str) -> float:
    if figure.point is None or figure.comma is None or figure.point == figure.comma:
        return (figure.comma if figure.point is None else figure.point) or 0.0
    # Between commas, a point is a decimal point.
    if not decimal and not (draft.grid.delimiter == "," and "." in str(cell)):
        raise InputError(
            f"{place}: '{cell}' may be {figure.point:g} or {figure.comma:g}, and the other numbers do not "
            "settle "
            "it. Say which mark is the decimal one with --decimal point or --decimal comma."
        )
    return figure.comma if decimal == "," else figure.point


def _values(draft: Draft, order: str, decimal: str) -> list[Found]:
    settled = settle(tuple(entry[0] for entry in draft.entries), order)
    plain, to_date = (
        Found(draft.labels, draft, first_days=settled.first_days),
        Found((*draft.labels, TO_DATE), draft),
    )
    for (when, cell, row, column), *periods in zip(
        draft.entries, settled.plain, settled.to_date, strict=True
    ):
        figure = numbers.figure(cell)
        if figure is None or not any(periods):
            if not numbers.is_missing(cell):
                why = (
                    "is not a number"
                    if figure is None
                    else "is for a period that is no year, quarter, month or day"
                )
                plain.skipped.append(
                    f"{draft.grid.place(row, column)}: '{str(cell)[:40]}' {why}, and is left out."
                )
            continue
        number = figure.point if figure.point == figure.comma else None
        number = (
            _number(draft, figure, decimal, cell, draft.grid.place(row, column)) if number is None else number
        )
        flag = draft.flags.get((row, column), "")
        estimate = (
            when.ahead
            or any(_NOT_ACTUAL.fullmatch(text) for text in (flag.split(":")[0], figure.mark) if text)
            or when.year > (draft.last_actual or when.year)
        )
        value = Value(number, estimate, figure.mark or flag, row, column)
        for one, period in zip((plain, to_date), periods, strict=True):
            if period and one.values.setdefault(period, value).number != number:
                raise InputError(
                    f"{draft.grid.place(row, column)}: '{one.name}' has {period} twice, with another value "
                    "at "
                    f"{one.place(period)}. Correct the period, or delete one."
                )
    _require_right_years(plain)
    if to_date.values and not plain.values:
        return [replace(to_date, skipped=plain.skipped)]
    return [plain, to_date]


def _require_right_years(found: Found) -> None:
    """A year that stands between two runs of quarters or months may head the second, or total the first."""
    totals, parts = dict[int, float](), defaultdict[tuple[int, int], list[float]](list)
    for period, one in found.values.items():
        if len(period) == 4:
            totals[int(period)] = one.number
        else:
            parts[int(period[:4]), 4 if "Q" in period else 12].append(one.number)
    sums = {
        year: sum(values) for (year, count), values in parts.items() if len(values) == count and any(values)
    }
    late = [year for year in sums if year + 1 in totals]
    if late and all(
        math.isclose(sums[year], totals[year + 1], rel_tol=1e-3)
        and not math.isclose(sums[year], totals.get(year, 0), rel_tol=1e-2)
        for year in late
    ):
        raise InputError(
            f"{found.place(str(late[0] + 1))}: this total for {late[0] + 1} is the sum of the quarters or "
            "months that "
            f"follow the heading {late[0]}. Write the year in their own headings."
        )


def _named(found: list[Found]) -> list[Found]:
    """Joins a table that is continued, and gives repeated labels as much of their context as tells them
    apart.
    """
    joined: dict[tuple[object, ...], Found] = {}
    kept, repeats = [], Counter(one.labels for one in found)
    parent: tuple[str, ...] = ()
    contexts = {}
    for one in found:
        first = joined.setdefault((one.labels, one.draft.context, one.draft.unit), one)
        if first is not one and first.values.keys().isdisjoint(one.values):
            first.values |= one.values
            first.skipped += one.skipped
            continue
        kept.append(one)
        contexts[id(one)] = (one.draft.context, parent)
        parent = one.labels[-1:] if repeats[one.labels] == 1 else parent
    groups = defaultdict(list)
    for one in kept:
        groups[one.labels].append(one)
    for labels, group in groups.items():
        if len(group) > 1:
            for one, prefix in zip(group, _prefixes([contexts[id(one)] for one in group]), strict=True):
                one.labels = (*(text for text in prefix if text not in labels), *labels)
    seen = Counter[tuple[str, ...]]()
    for one in kept:
        seen[one.labels] += 1
        one.labels += (f"no. {seen[one.labels]}",) * (seen[one.labels] > 1)
    return kept


def _prefixes(contexts: list[tuple[tuple[str, ...], tuple[str, ...]]]) -> list[tuple[str, ...]]:
    """The headings that differ; where those are not enough, also the last row above with a label of its
    own.
    """
    shared = set.intersection(*(set(headings) for headings, _ in contexts))
    own = [tuple(text for text in headings if text not in shared) for headings, _ in contexts]
    if len(set(own)) == len(own):
        return own
    return [(*headings, *parent) for headings, (_, parent) in zip(own, contexts, strict=True)]
