"""How a frame is shown to people, on the terminal or on paper."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from pipeline.language import has_currency, money, number, numeric_date, percent, tr, with_separators

Kind = Literal[
    "text",
    "word",
    "quantity",
    "money",
    "amount",
    "percent",
    "chance",
    "rate",
    "fine_rate",
    "score",
    "signed",
    "date",
    "flag",
]

_HIGHEST_CHANCE = 0.99  # Chosen, since only someone at the shelf can be certain.


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    kind: Kind = "text"
    width: int = 10  # In characters, in a workbook. Zero hides the column there.
    choices: tuple[str, ...] = ()  # A workbook offers these in a drop-down list.

    @property
    def is_number(self) -> bool:
        return self.kind not in ("text", "word", "date", "flag")


@dataclass(frozen=True)
class Layout:
    title: str
    columns: tuple[Column, ...]
    group_by: str | None = None  # A table or a sheet per value of this column.
    group_names: Mapping[str, str] = field(default_factory=dict)  # Default: "Store 12" for `store`.
    notes: tuple[str, ...] = ()  # Lines under the title, on the terminal.
    letterhead: tuple[str, ...] = ()  # Lines above the headings, in a workbook.

    def groups(self, frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each group's name and rows, in the frame's order. A frame that is not split has no name."""
        if self.group_by is None or frame.empty:
            yield "", frame
            return
        for value, rows in frame.groupby(self.group_by, sort=False, dropna=False):
            yield self.group_names.get(value, self._usual_name(value)), rows

    def _usual_name(self, value: Any) -> str:
        name = tr("unknown") if pd.isna(value) else str(value)
        usual = {"store": tr("Store {store}", store=name), "supplier": tr("Supplier {name}", name=name)}
        return usual.get(self.group_by or "", f"{str(self.group_by).capitalize()} {name}")


def in_words(value: Any, kind: Kind = "text") -> str:
    """A value as people read it. A missing one is blank."""
    if pd.isna(value):
        return ""
    match kind:
        case "word":  # A code that reads as an English word. CSV and JSON keep the code.
            return tr(str(value))
        case "quantity":
            if abs(value) >= 100:
                return number(value)
            decimals = 1 if abs(value) >= 1 else 2
            return with_separators(f"{value:,.{decimals}f}".rstrip("0").rstrip("."))
        case "money":
            return money(value)
        case "amount":  # Money without its cents, where they would only be noise.
            return money(value, 0) if has_currency() else in_words(value, "quantity")
        case "percent":
            return percent(value)
        case "chance":
            return percent(min(value, _HIGHEST_CHANCE))
        case "rate":
            return percent(value, 1)
        case "fine_rate":
            return percent(value, 2)
        case "score":
            return number(value, ".3f")
        case "signed":
            return number(value, "+.2f")
        case "date":
            return numeric_date(value)
        case "flag":
            return tr("yes") if value else ""
    return str(value)
