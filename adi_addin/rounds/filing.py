"""Files what was overtyped in workbooks among the rows of judgement.csv."""

import getpass
from contextlib import suppress
from dataclasses import replace
from datetime import date

from adi_addin.rounds.judgement import Judgement, in_force, with_row
from adi_addin.rounds.meaning import Interpreter, subject_of
from adi_addin.workbook.reader import Edit, same_number
from model_engine.errors import InputError
from model_engine.periods import as_period


def signed(one: Judgement, author: str) -> Judgement:
    """Dated today, and by the computer's user if no author is known."""
    with suppress(OSError, KeyError, ImportError):
        author = author or getpass.getuser()
    return replace(one, author=author, date=date.today().isoformat())


def file_edits(
    rows: list[Judgement], edits: list[Edit], country: str, scenario: str, interpreter: Interpreter
) -> tuple[list[Judgement], list[str]]:
    """The rows with the edits in, and a line about each change.

    A cell that was not touched leaves the file's word standing, so either may be edited. If both were
    changed, and differ, neither is chosen.
    """
    current = {one.subject: one for one in in_force(rows, scenario)}
    done = []
    for edit in edits:
        subject = subject_of(country, edit.address)
        _, kind, series, year = subject
        new = Judgement(
            scenario, country, kind, series, as_period(year) if year else None, edit.value, place=edit.place
        )
        old = current.get(subject)
        on_file = old.value if old else None
        if same_number(edit.value, edit.before):
            # Only the comment is new.
            if not old:
                done.append(
                    f"{new}: its judgement is no longer on file, so the comment is dropped: {edit.reason}"
                )
                continue
            new = replace(new, value=on_file)
        elif not same_number(on_file, edit.before) and not same_number(on_file, edit.value):
            says = f"{old.place} now says {on_file:.15g}" if old else "its row was deleted from judgement.csv"
            typed = "was cleared" if edit.value is None else f"was overtyped with {edit.value:.15g}"
            raise InputError(
                f"{new}: the cell {typed}, but {says}. Both changed since the last build: make them agree."
            )
        if same_number(on_file, new.value) and (not old or edit.reason in ("", old.reason)):
            continue
        if new.value is None:
            done.append(f"Withdrew {new}, which was {on_file:.15g}.")
        else:
            new = replace(new, reason=edit.reason or (old or new).reason)
            done.append(f"Filed {new}: {new.value:.15g}.")
        rows = with_row(rows, interpreter.understood(signed(new, edit.author)))
    return rows, done
