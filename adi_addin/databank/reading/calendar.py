"""Settles what a series' periods are, now that all of them can be seen together."""

import math
from calendar import monthrange
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from adi_addin.databank.reading.stamps import COUNT, DAY, EITHER, MONTH, OTHER, QUARTER, TO_DATE, YEAR, Stamp

DAY_FIRST, MONTH_FIRST = "dmy", "mdy"
QUARTERS, MONTHS = "quarters", "months"
# A month's last working day is this near its end.
_MONTH_END = 3


class Settled(NamedTuple):
    """For each stamp: its period among plain values, and among values for the year to date."""

    plain: tuple[str | None, ...]
    to_date: tuple[str | None, ...]
    first_days: bool


def date_order(stamps: Sequence[Stamp]) -> str:
    """Which way round dates such as 01/02/2020 are, if they show it."""
    either = [one for one in stamps if one.kind == EITHER]
    shown = {DAY_FIRST for one in either if one.day > 12} | {MONTH_FIRST for one in either if one.day < 0}
    if not shown and all(one.day == one.number for one in either):
        return DAY_FIRST
    # No one publishes for only the first days of each January.
    if not shown and len({one.year for one in either}) > 1:
        if all(one.day == 1 for one in either):
            shown.add(DAY_FIRST)
        if all(one.number == 1 for one in either):
            shown.add(MONTH_FIRST)
    return shown.pop() if len(shown) == 1 else ""


def may_be_quarters(stamps: Sequence[Stamp]) -> bool:
    """Whether numbered parts of the year could as well be quarters as months."""
    counts, bare = {one[1:3] for one in stamps if one.kind == COUNT}, {one[1:3] for one in stamps if one.bare}
    if counts:
        return max(number for _, number in counts) < 4 and len({year for year, _ in counts}) == 1
    return max((number for _, number in bare), default=0) == 4 and len({year for year, _ in bare}) > 1


def _dated(one: Stamp, order: str) -> Stamp:
    if one.kind != EITHER:
        return one
    first, second = (one.number, -one.day) if one.day < 0 else (one.day, one.number)
    month, day = (second, first) if order == DAY_FIRST else (first, second)
    return (
        Stamp(DAY, one.year, month, day)
        if month <= 12 and day <= monthrange(one.year, month)[1]
        else Stamp(OTHER)
    )


def _text(kind: str, year: int, number: int) -> str:
    return str(year) if kind == YEAR else f"{year}Q{number}" if kind == QUARTER else f"{year}-{number:02}"


def _frequency(days: set[Stamp]) -> str:
    months = sorted({12 * one.year + one.number - 1 for one in days})
    regular = len({one.day for one in days}) == 1 or all(
        one.day >= monthrange(one.year, one.number)[1] - _MONTH_END or one.day == 0 for one in days
    )
    if len(months) < len(days) or not regular:
        return DAY
    if len(days) == 1:
        one = min(days)
        return MONTH if one.day in (0, 1, monthrange(one.year, one.number)[1]) else DAY
    step = math.gcd(*(month - months[0] for month in months))
    return YEAR if step % 12 == 0 and months[0] % 12 in (0, 11) else QUARTER if step % 3 == 0 else MONTH


@lru_cache(64)
def settle(given: tuple[Stamp, ...], order: str) -> Settled:
    stamps = [_dated(one, order)._replace(ahead=False) for one in given]
    stamps = [one._replace(kind=COUNT) if one.bare and order == QUARTERS else one for one in stamps]
    counts_are = (
        MONTH if order == MONTHS or any(one.kind == COUNT and one.number > 4 for one in stamps) else QUARTER
    )
    stamps = [one._replace(kind=counts_are) if one.kind == COUNT else one for one in stamps]
    months = {one for one in stamps if one.kind == MONTH}
    # 2009/10, 2010/11 and 2011/12 are fiscal years.
    if len(months) > 1 and all(one.number == (one.year + 1) % 100 for one in months):
        stamps = [Stamp(OTHER) if one in months else one for one in stamps]
    days = {one for one in stamps if one.kind == DAY}
    frequency = _frequency(days) if days else DAY

    def plain(one: Stamp) -> str | None:
        if one.kind != DAY:
            return _text(one.kind, one.year, one.number) if one.kind in (YEAR, QUARTER, MONTH) else None
        if frequency == DAY:
            return f"{one.year}-{one.number:02}-{one.day or 1:02}"
        return _text(frequency, one.year, (one.number + 2) // 3 if frequency == QUARTER else one.number)

    size = {YEAR: 12, QUARTER: 3}.get(frequency, 1)
    first_days = (
        bool(days) and frequency != DAY and all(one.day == 1 and (one.number - 1) % size == 0 for one in days)
    )
    # Beside April to June, January to March is the first quarter.
    if {one.number for one in stamps if one.kind == TO_DATE} == {3} and any(
        one.kind == QUARTER for one in stamps
    ):
        stamps = [Stamp(QUARTER, one.year, 1) if one.kind == TO_DATE else one for one in stamps]
    if not any(one.kind == TO_DATE for one in stamps):
        return Settled(tuple(map(plain, stamps)), (None,) * len(stamps), first_days)

    # Among running totals, January, the first quarter and the year are running totals too.
    def through(one: Stamp) -> int:
        first = {(MONTH, 1): 1, (QUARTER, 1): 3, (YEAR, 0): 12}
        return one.number if one.kind == TO_DATE else first.get((one.kind, one.number), 0)

    quarterly = all(through(one) % 3 == 0 for one in stamps)
    to_date = [
        (_text(QUARTER, one.year, end // 3) if quarterly else _text(MONTH, one.year, end))
        if (end := through(one))
        else None
        for one in stamps
    ]
    also_plain = {one.kind for one in stamps if one.kind in (MONTH, QUARTER) and one.number > 1} | {YEAR}
    return Settled(
        tuple(plain(one) if one.kind in also_plain else None for one in stamps), tuple(to_date), False
    )
