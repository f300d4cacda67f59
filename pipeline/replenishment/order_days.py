"""The weekdays on which a supplier takes orders, as one number with a bit for each: Monday is the lowest."""

import re
import unicodedata
from datetime import date

import numpy as np

ANY_DAY = 0  # No calendar is known, so today is taken for an order day.
EVERY_DAY = 0b1111111

_NAMES = (
    ("monday", "segunda"),
    ("tuesday", "terca"),
    ("wednesday", "quarta"),
    ("thursday", "quinta"),
    ("friday", "sexta"),
    ("saturday", "sabado"),
    ("sunday", "domingo"),
)
_SHORTEST_NAME = 3
_ALL_WEEK = ("daily", "every day", "diario", "todos", "todos os dias")


def read_weekdays(text: str) -> int:
    """From `Mon,Thu`, `seg, qui`, `Mon-Fri` or `daily`. Anything else raises ValueError with the bad word."""
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode().strip()
    if plain in _ALL_WEEK:
        return EVERY_DAY
    plain = re.sub(r"[- ]?feiras?|\.", "", plain)
    plain = re.sub(r"\s*-\s*|\s+(a|to)\s+", "-", plain)
    bits = 0
    for word in re.split(r"\s+(?:e|and)\s+|[\s,;/|&]+", plain.strip(",; ")):
        first, _, last = word.partition("-")
        begin = _weekday(first)
        for step in range((_weekday(last or first) - begin) % 7 + 1):
            bits |= 1 << (begin + step) % 7
    return bits


def wait_for_order_day(weekdays: np.ndarray, today: date, after: np.ndarray | int = 0) -> np.ndarray:
    """Days from today to the first order day that is at least `after` days away."""
    waits = np.broadcast_to(after, weekdays.shape)[:, None] + np.arange(7)
    takes_orders = (weekdays[:, None] >> (today.weekday() + waits) % 7) & 1
    return waits[np.arange(len(waits)), takes_orders.argmax(axis=1)]


def _weekday(word: str) -> int:
    stem = word.removesuffix("s") if len(word) > _SHORTEST_NAME else word
    for number, names in enumerate(_NAMES):
        if len(stem) >= _SHORTEST_NAME and any(name.startswith(stem) for name in names):
            return number
    raise ValueError(word)
