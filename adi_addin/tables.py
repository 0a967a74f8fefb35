"""CSV files as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from model_engine.errors import InputError, suggest
from model_engine.periods import as_period
from model_engine.text import read_text

# A spreadsheet runs text that starts with one of these; an apostrophe in front stops it.
_RISKY = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[,.][0-9]{3}")
_GAP = re.compile(r"(?<=\d)\s(?=\d{3}\b)")
_COMMA = re.compile(r"[-+]?[\d\s]+,\d+")
_YES = {"yes", "y", "true", "1", "1.0", "\u0434\u0430"}
_NO = {"", "no", "n", "false", "0", "0.0", "\u043d\u0435\u0442"}
_MISSING = {"", "na", "n/a", "nan", "null", "..", "...", "\u2026", "-", "\u2013", "\u2014"}


@dataclass(frozen=True)
class Table:
    """`rows` are (place, {column: text}). `decimal` is the file's decimal mark, where it shows one."""

    columns: list[str]
    rows: list[tuple[str, dict[str, str]]]
    decimal: str

    def number(self, text: str, place: str) -> float | None:
        """None for a missing value."""
        return None if text.lower() in _MISSING else parse_number(text, place, self.decimal)

    def refuse_misspelt(self, known: Sequence[str], path: Path) -> None:
        """Users may add columns, but one that resembles an absent column would be ignored in silence."""
        absent = set(known) - {column.lower() for column in self.columns}
        for column in self.columns:
            if column.lower() not in known and (hint := suggest(column, absent)):
                raise InputError(f"{path}: '{column}' is not a known column.{hint}")


def parse_number(text: str, place: str, decimal: str = "") -> float:
    plain = _GAP.sub("", text.strip()).replace("\u2212", "-")
    other_mark = {".": ",", ",": "."}.get(decimal, ",")
    if other_mark in plain and _GROUPED.fullmatch(plain):
        raise InputError(
            f"{place}: '{text}' could be a decimal or a whole number in thousands. "
            "Use one decimal mark throughout, and no thousands separator."
        )
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise InputError(f"{place}: '{text[:40]}' is not a number. Write it plainly, as in 1234.5.")
    return float(plain)


def parse_yes_or_no(text: str, place: str) -> bool:
    """An empty text is no."""
    word = text.strip().lower()
    if word not in _YES | _NO:
        raise InputError(f"{place}: anticipated is yes or no, not '{text}'.")
    return word in _YES


def parse_period(text: str, place: str) -> pd.Period:
    try:
        return as_period(text)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_table(path: Path, required: Sequence[str], numbers: Sequence[str] | None = None) -> Table:
    """Reads a CSV file whose header has the `required` columns, in any order and case.

    `numbers` are the columns that hold numbers; by default, all.
    """
    lines = io.StringIO(read_text(path)).readlines()
    skipped, delimiter, columns = _find_header(path, lines, required)
    if repeated := [name for name in columns if name and columns.count(name) > 1]:
        raise InputError(f"{path}, line {skipped}: the column '{repeated[0]}' appears twice.")
    reader = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=delimiter != "\t")
    rows, line = [], skipped + 1
    try:
        for cells in reader:
            place, line = f"{path}, line {line}", skipped + reader.line_num + 1
            cells = [_unguard(cell.strip().strip("\u200b\ufeff")) for cell in cells]
            if any(cell for index, cell in enumerate(cells) if index >= len(columns) or not columns[index]):
                raise InputError(
                    f"{place}: there are more cells than the header has names. "
                    f"Put quotes round any text or number that contains '{delimiter}'."
                )
            if any(cells):
                cells += [""] * (len(columns) - len(cells))
                rows.append((place, {name: cell for name, cell in zip(columns, cells, strict=False) if name}))
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: cannot be read as CSV ({error}).") from None
    if rows and "".join(lines).count('"') % 2 and any("\n" in cell for cell in rows[-1][1].values()):
        raise InputError(f"{rows[-1][0]}: a quotation mark is opened and never closed.")
    columns = [name for name in columns if name]
    texts = [row.get(name, "") for _, row in rows for name in numbers or columns]
    commas = any(_COMMA.fullmatch(text) and not _GROUPED.fullmatch(text) for text in texts)
    return Table(columns, rows, "," if commas else "." if delimiter == "," else "")


def _find_header(path: Path, lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    """The header may follow a title. Returns its line number, the delimiter and the column names."""
    nearest: list[str] = []
    for number, line in enumerate(lines[:20], 1):
        for delimiter in ",;\t|":
            cells = [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=delimiter), [])]
            cells = [cell.lower() if cell.lower() in required else cell for cell in cells]
            if set(required) <= set(cells) and len(cells) > 1:
                return number, delimiter, cells
            nearest = max(nearest, cells, key=lambda row: (len(set(row) & set(required)), len(row)))
    missing = [name for name in required if name not in nearest] or list(required)
    hint = suggest(missing[0], nearest).replace("Did you mean", "Is it misspelt as")
    raise InputError(
        f"{path}: the header lacks the column '{missing[0]}'.{hint} It needs {', '.join(required)}."
    )


def _unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Numbers keep every digit, and no text can run as a formula."""

    @cache
    def guarded(text: str) -> str:
        return f"'{text}" if _RISKY.match(text) else text

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else repr(float(value) + 0.0).removesuffix(".0")
        return guarded(value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)
    return text.getvalue()


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = csv_text(header, rows)
    # Excel reads UTF-8 only when it is marked.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
