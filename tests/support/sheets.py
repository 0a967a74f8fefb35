"""Finds and edits cells as a user would, with none of ADI's own reading code."""

from contextlib import contextmanager

import openpyxl

BLOCKS = ("National Accounts", "Balance of Payments", "Fiscal", "Monetary Survey")


def cell(book, sheet, code, heading):
    rows = {row[0].value: row for row in book[sheet].iter_rows()}
    return rows[code][[one.value for one in rows["Code"]].index(heading)]


def stored(path):
    return openpyxl.load_workbook(path, data_only=True)


@contextmanager
def editing(path):
    book = openpyxl.load_workbook(path)
    yield book
    book.save(path)


def table(book):
    """{(sheet, code, heading): value} for every cell that has both."""
    found = {}
    for sheet in book:
        headings = None
        for row in sheet.values:
            if headings and row[0]:
                found |= {
                    (sheet.title, row[0], heading): value
                    for heading, value in zip(headings, row, strict=True)
                    if heading and value is not None
                }
            elif row[0] == "Code":
                headings = row
    return found


def differences(one, other, keys):
    """The keys whose values differ by more than 1e-9, relative to the value or to 1 if that is larger."""
    found = {}
    for key in keys:
        a, b = one.get(key), other.get(key)
        numbers = isinstance(a, int | float) and isinstance(b, int | float)
        if abs(a - b) > 1e-9 * max(1, abs(a)) if numbers else a != b:
            found[key] = (a, b)
    return found


def verdict(book):
    return book["Summary"]["B3"].value
