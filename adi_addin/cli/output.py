"""Tables to standard output; messages and progress to standard error."""

import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from model_engine.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd


_TITLE_WIDTH = 10
WorkerCount = Annotated[int | None, typer.Option("--workers", min=1, help="Default: one for each core.")]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A dask.distributed scheduler, in place of this computer."),
]


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal; in a log, a line for each stage."""
    if not sys.stderr.isatty():
        yield lambda stage: say(f"{stage}...")
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Starting") as status:
        yield lambda stage: status.update(Text(stage))


def notify(notices: Sequence[str]) -> None:
    if notices:
        say(listing((f"Note: {text}" for text in notices), 30, "\n"))


def assignments(settings: Sequence[str] | None) -> dict[str, str]:
    """From each --set name=value."""
    found = {}
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {setting}: write it as --set name=value.")
        found[name.strip()] = text
    return found


def print_frame(table: "pd.DataFrame", decimals: int | None = None) -> None:
    print_table(list(table.columns), table.itertuples(index=False, name=None), decimals)


def print_with_notices(table: "pd.DataFrame", decimals: int | None = None) -> None:
    print_frame(table, decimals)
    notify(table.attrs.get("notices", ()))


def print_by_period(table: "pd.DataFrame") -> None:
    print_table(("period", *table.columns), ((str(row[0]), *row[1:]) for row in table.itertuples(name=None)))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], decimals: int | None = None) -> None:
    """CSV with every digit, unless a person is looking, who sees `decimals` or six significant digits."""
    from adi_addin.tables import csv_text

    if not sys.stdout.isatty():
        sys.stdout.write(csv_text(header, rows))
        return
    columns = [_column(str(title), values, decimals) for title, *values in zip(header, *rows, strict=True)]
    height = max(map(len, columns))
    for line in zip(*([" " * len(one[0])] * (height - len(one)) + one for one in columns), strict=True):
        print("  ".join(line).rstrip())


def _column(title: str, values: Sequence[object], decimals: int | None) -> list[str]:
    """Lines of one width. Numbers stand to the right, and a long title is folded above them."""

    def shown(value: object) -> str:
        if not isinstance(value, float) or value != value:
            return "" if isinstance(value, float) else str(value)
        if decimals is None:
            return f"{round(value, 9) + 0.0:.6g}"
        return f"{round(value, decimals) + 0.0:.{decimals}f}"

    numbers = any(isinstance(value, float) for value in values)
    folded = textwrap.wrap(title, _TITLE_WIDTH, break_long_words=False) if numbers else []
    lines = [*(folded or [title]), *map(shown, values)]
    width = max(map(len, lines))
    return [line.rjust(width) if numbers else line.ljust(width) for line in lines]
