"""The hidden record of what a build wrote, against which a user's changes are found.

It travels inside the workbook, so a copy that comes back by mail is still read correctly.
"""

import base64
import json
import zlib
from dataclasses import dataclass, field

FORMAT = 1
SHEET = "_adi"
MARK = "ADI workbook format"
# The text in column A of the row that names the columns.
HEADER = "Code"
# What the heading of a hidden copy of a year's column starts with.
COPY = "built "
# The columns of Parameters.
CALIBRATED, ESTIMATE, OWN, IN_USE = "Calibrated", "Estimate", "Your value", "In use"
_CELL_LENGTH = 30_000
_LARGEST = 200_000_000

# A number, "=" and a formula, or "'" and a text.
Entry = float | str


@dataclass
class SheetRecord:
    """Each list holds (row, column, entry), counted from zero."""

    # What stands before the code of a row to make its key; None if the sheet takes no judgement.
    prefix: str | None = None
    cells: list[tuple[int, int, Entry]] = field(default_factory=list)
    comments: list[tuple[int, int, str]] = field(default_factory=list)
    # The cells that hold judgement, each with the formula that it replaced, if any.
    judged: list[tuple[int, int, str]] = field(default_factory=list)


@dataclass
class Manifest:
    country: str
    scenario: str
    charts: int = 0
    sheets: dict[str, SheetRecord] = field(default_factory=dict)

    def packed(self) -> list[str]:
        record = {**vars(self), "sheets": {name: vars(sheet) for name, sheet in self.sheets.items()}}
        text = base64.b64encode(zlib.compress(json.dumps(record).encode(), 4)).decode()
        return [text[start : start + _CELL_LENGTH] for start in range(0, len(text), _CELL_LENGTH)]

    @classmethod
    def unpacked(cls, parts: list[str]) -> "Manifest":
        """Raises ValueError if the record is damaged."""
        try:
            record = json.loads(zlib.decompressobj().decompress(base64.b64decode("".join(parts)), _LARGEST))
            sheets = {name: SheetRecord(**sheet) for name, sheet in record.pop("sheets").items()}
            return cls(**record, sheets=sheets)
        except (zlib.error, TypeError, KeyError, AttributeError) as error:
            raise ValueError(error) from None
