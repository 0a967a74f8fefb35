"""Periods, and parts of periods, as statistical offices print them."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from adi_addin.databank.reading.grids import Cell, MonthCell
from adi_addin.databank.reading.numbers import RAISED

YEAR, QUARTER, MONTH = "Y", "Q", "M"
# A date; one whose day and month may be either way round; months from January; and a count that is a
# quarter or a month, as the rest of its series will show.
DAY, EITHER, TO_DATE, COUNT = "D", "either", "to date", "count"
# The second half-year, a run of months that starts later than January, and the like.
OTHER = "other"
FIRST_YEAR, LAST_YEAR = 1800, 2100


class Stamp(NamedTuple):
    """`year` is 0 where the cell gives only a part of one. A date has its month in `number`.

    `day` is 0 for a date that was shown without it. A `bare` month is only a number, and so may be a quarter.
    `ahead` marks a period that its heading calls an estimate or a forecast.
    """

    kind: str
    year: int = 0
    number: int = 0
    day: int = 0
    bare: bool = False
    ahead: bool = False

    @property
    def is_bare_year(self) -> bool:
        return self.kind == YEAR and self.year > 0


_MONTH_NAMES = (
    "january январь января|february февраль февраля|march март марта|april апрель апреля|may май мая|"
    "june июнь июня|july июль июля|august август августа|september сентябрь сентября|"
    "october октябрь октября|november ноябрь ноября|december декабрь декабря"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_KAZAKH = "қаңтар ақпан наурыз сәуiр мамыр маусым шiлде тамыз қыркүйек қазан қараша желтоқсан"
_MONTHS |= {name: number for number, name in enumerate(_KAZAKH.split(), 1)}
_ROMAN = {
    text: number
    for number, text in enumerate(
        ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"], 1
    )
}
# Typists use Cyrillic letters for Roman numerals.
_COUNTS = {"п": "ii", "ш": "iii", "first": "1", "second": "2", "third": "3", "fourth": "4"}
_YEAR_WORDS = {"год", "year", "annual", "year's", "годовые"}
_TOTAL_WORDS = {"всего", "итого", "total"}
_FILLERS = _YEAR_WORDS | {
    "г",
    "гг",
    "ж",
    "жыл",
    "жылғы",
    "года",
    "y",
    "a",
    "на",
    "за",
    "в",
    "конец",
    "начало",
    "as",
    "of",
    "at",
    "end",
    "in",
    "st",
    "nd",
    "rd",
    "th",
    "й",
    "ый",
    "ой",
    "ий",
}
_QUARTER_WORDS = {"q", "кв", "квартал", "квартала", "quarter", "qtr", "к", "тоқсан"}
_HALF_WORDS = {"h", "half", "полугод", "полугодие", "s", "semester"}
_MONTH_WORDS = {"месяцев", "месяца", "мес", "months", "m"}
_FOOTNOTE = re.compile(rf"(?:\d,)*\d\)(?:,\s?\d\))*|[*{RAISED}]+\)?|\[yr\d+\]|\((?:[a-z]|\d|\s*)\)|\s\d/$")
_AHEAD = (
    r"оценк[аи]|прогноз|план|ожид\w*|est(?:imated?|imates)?|proj(?:ected|ections?)?|forecasts?|plan|budget"
)
_SETTLED = r"предв\w*(?:\.? данные)?|отч[её]т|факт|prel\w*|prov(?:isional)?|actual|outturn|revised"
AHEAD, STATUS = (
    re.compile(rf"\b(?:{words})\b\.?", re.IGNORECASE) for words in (_AHEAD, f"{_AHEAD}|{_SETTLED}")
)
_LETTER = re.compile(r"(?<=\d) ?([efpr])$|\(([ef])\)")
_LOOKALIKES = str.maketrans("caeopxy", "саеорху")
_LONGEST = 80
# A quick way out for most figures. 2014.07 and 07.2014 are not among them.
_DECIMAL = re.compile(r"-?(?:\d{1,3}\.\d{1,3}|\d{3,}\.\d{3,}|\d\.\d+|\d+\.\d{5,})")


def full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 50 else 1900)


def _valid(stamp: Stamp | None) -> Stamp | None:
    if stamp is None or not (stamp.year == 0 or FIRST_YEAR <= stamp.year <= LAST_YEAR):
        return None
    if stamp.kind == DAY:
        try:
            date(stamp.year or 2000, stamp.number, stamp.day or 1)
        except ValueError:
            return None
    most = {QUARTER: 4, MONTH: 12, COUNT: 12, TO_DATE: 12, EITHER: 12}.get(stamp.kind)
    return stamp if most is None or 1 <= stamp.number <= most else None


def _numeric(text: str) -> Stamp | None:
    text = re.sub(r"(?<=\d)[ t]\d\d?:\d\d(?::\d\d)?(?:\.\d+)?(?:z|[-+]\d\d:\d\d| ?[ap]m)?$", "", text)
    if match := re.fullmatch(r"(\d{4})([-./])(\d\d?)\2(\d\d?)", text):
        return Stamp(DAY, int(match[1]), int(match[3]), int(match[4]))
    if match := re.fullmatch(r"(\d\d?)([-./])(\d\d?)\2(\d{4}|\d\d)", text):
        first, second, year = int(match[1]), int(match[3]), full_year(match[4])
        if match[2] == "." and second <= 12:
            return Stamp(DAY, year, second, first) if len(match[3]) == 2 or len(match[4]) == 4 else None
        # Held as day first, with the smaller number as the month if only that can be one.
        # 21-01-31 may also have the year first.
        if min(first, second) < 1 or max(first, second) > 31 or (match[2] == "-" and len(match[4]) == 2):
            return None
        return Stamp(EITHER, year, second, first) if second <= 12 else Stamp(EITHER, year, first, -second)
    if match := re.fullmatch(r"(\d{4})(?:[-/]| ?-?m)(\d\d?)|(\d{4})\.(\d\d)", text):
        return Stamp(MONTH, int(match[1] or match[3]), int(match[2] or match[4]), bare="m" not in text)
    if match := re.fullmatch(r"(\d\d)\.(\d{4})|m?(\d\d?)[-/ ](\d{4})", text):
        return Stamp(MONTH, int(match[2] or match[4]), int(match[1] or match[3]), bare="m" not in text)
    if match := re.fullmatch(r"(\d{4}):(\d\d?)", text):
        return Stamp(COUNT, int(match[1]), int(match[2]))
    if match := re.fullmatch(r"m(\d\d)", text):
        return Stamp(MONTH, 0, int(match[1]))
    return None


def _worded(text: str) -> Stamp | None:
    words = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=[а-я])- (?=тал|годие)", "", text))
    # A bilingual heading may have a Latin letter in a Russian word, or a third alphabet.
    words = [word.translate(_LOOKALIKES) if re.search("[а-я]", word) else word for word in words]
    words = [word for word in words if re.match("[0-9a-zа-я]", word) or word in _MONTHS]
    if {*words} & (_QUARTER_WORDS | _HALF_WORDS):
        words = [_COUNTS.get(word, word) for word in words]
    years = {int(word) for word in words if word.isdigit() and len(word) == 4}
    small = [word for word in words if word.isdigit() and len(word) <= 2]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    romans = [_ROMAN[word] for word in words if word in _ROMAN]
    known = (
        _FILLERS | _QUARTER_WORDS | _HALF_WORDS | _MONTH_WORDS | _TOTAL_WORDS | _MONTHS.keys() | _ROMAN.keys()
    )
    unknown = [
        word for word in words if word not in known and not (word.isdigit() and len(word) in (1, 2, 4))
    ]
    slip = (
        len(unknown) == 1 and len(unknown[0]) <= 4 and unknown[0].isascii() and months and not text.isascii()
    )
    if (unknown and not slip) or len(years) > 1 or "%" in text:
        return None
    year, has = min(years, default=0), set(words)
    if months:
        if months[0] in (4, 7, 10) and max(months) == months[-1] == months[0] + 2:
            return Stamp(QUARTER, year, months[-1] // 3)
        if len(set(months)) > 1:
            return Stamp(TO_DATE, year, max(months)) if months[0] == 1 else Stamp(OTHER, year)
        if not year and len(small) == 2:
            return Stamp(DAY, full_year(small[1]), months[0], int(small[0]))
        if not year and len(small) == 1 and words[0] in _MONTHS and len(small[0]) == 2:
            return Stamp(MONTH, full_year(small[0]), months[0])
        return (
            Stamp(DAY, year, months[0], int(small[0]))
            if len(small) == 1
            else None
            if small
            else Stamp(MONTH, year, months[0])
        )
    if not year and len(small) == 2 and has & _QUARTER_WORDS and sorted(map(len, small)) == [1, 2]:
        year, small = full_year(max(small, key=len)), [min(small, key=len)]
    counts = {*map(int, small), *romans}
    if len(counts) == 2 and 1 in romans and not small and max(counts) > 1:
        return Stamp(TO_DATE, year, max(counts) * (3 if has & _QUARTER_WORDS else 1))
    if not counts:
        plain = not has & (_QUARTER_WORDS | _HALF_WORDS | _MONTH_WORDS)
        return Stamp(YEAR, year) if plain and (year or has & _YEAR_WORDS) else None
    if len(counts) > 1:
        return None
    count = counts.pop()
    if has & _QUARTER_WORDS:
        return Stamp(QUARTER, year, count)
    if has & _HALF_WORDS:
        return Stamp(TO_DATE, year, 6) if count == 1 else Stamp(OTHER, year) if count == 2 else None
    if has & _MONTH_WORDS:
        return Stamp(TO_DATE, year, count) if words[0] != "m" else None
    return Stamp(COUNT, year, count) if romans else None


@lru_cache(50_000)
def _of_text(text: str) -> Stamp | None:
    text = " ".join(text.lower().replace("ё", "е").replace("\u0456", "i").split())
    letter = _LETTER.search(text)
    ahead = bool(AHEAD.search(text) or (letter and (letter[1] or letter[2]) in "ef"))
    text = " ".join(_FOOTNOTE.sub(" ", STATUS.sub("", _LETTER.sub("", text))).split()).strip("'")
    if re.fullmatch(r"\d{4}(?:[.,]0)?", text):
        found: Stamp | None = Stamp(YEAR, int(text[:4]))
    else:
        bare = re.sub(r"^(?:по состоянию )?на |^as (?:of|at) | ?г\.?$", "", text)
        found = _numeric(bare) or (_worded(text) if re.search("[a-zа-я]", text) else None)
    if found and found.year and found.kind in (YEAR, QUARTER, MONTH) and "начало" in text:
        found = Stamp(
            DAY, found.year, 3 * found.number - 2 if found.kind == QUARTER else found.number or 1, 1
        )
    return _valid(found and found._replace(ahead=ahead))


def stamp(cell: Cell) -> Stamp | None:
    if isinstance(cell, str):
        return _of_text(cell) if len(cell) <= _LONGEST and not _DECIMAL.fullmatch(cell) else None
    if isinstance(cell, date):
        return _valid(Stamp(DAY, cell.year, cell.month, 0 if isinstance(cell, MonthCell) else cell.day))
    return Stamp(YEAR, int(cell)) if cell and cell.is_integer() and FIRST_YEAR <= cell <= LAST_YEAR else None


def whole_number(cell: Cell) -> int | None:
    if isinstance(cell, str):
        return int(cell) if re.fullmatch(r"\s*[0-9]{1,8}\s*", cell) else None
    return int(cell) if isinstance(cell, float) and cell.is_integer() else None


def dated_number(cell: Cell) -> Stamp | None:
    """20143, 201407, 20140731 or a spreadsheet's count of days: to be believed only under a heading such as
    Date.
    """
    number = whole_number(cell) or 0
    if 19_000 < number < 21_005:
        return _valid(Stamp(QUARTER, *divmod(number, 10)))
    if 21_005 < number < 80_000:
        return stamp(date(1899, 12, 30) + timedelta(number))
    if number > 10**7:
        return _valid(Stamp(DAY, number // 10_000, number // 100 % 100, number % 100))
    return _valid(Stamp(MONTH, *divmod(number, 100), bare=True)) if number > 10**5 else None


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in _TOTAL_WORDS
