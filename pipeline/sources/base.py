"""What the steps ask of a source, whether it is an ERP or files."""

from contextlib import AbstractContextManager
from datetime import date
from typing import Protocol

import pandas as pd


class StoreReader(Protocol):
    """One store's inputs, all from one consistent view of the source."""

    def read(self, name: str, first: date, last: date) -> pd.DataFrame | None:
        """The store's rows of an input, or None if the source has no such input.

        An optional input that the ERP refreshed during the read is None too, so the last good one stands.

        Inputs with a `date` column are cut to `first..last`; the others come whole. An input that
        only knows the present, such as an ERP's current stock, has no dates: its `date` is missing.
        A row that names no store belongs to every store.

        The frame has every column of the input except `store`, and `row`, the number by which the user
        finds the row. Text is `str`, dates are `datetime64[s]`, times `timedelta64[s]` from midnight,
        numbers `float64` and flags `boolean`.
        Blank values stay missing and unknown operations stay as written: both are for the gates to judge.
        A value that cannot be read as its type raises `InputError`.
        """

    def unknown_entries(self) -> pd.DataFrame | None:
        """`sku` and `date` where the ledger cannot say what arrived, or None if it always can."""

    def may_be_refilling(self, name: str, first: date, last: date) -> bool:
        """Whether an input that was read as empty shows signs of a refresh that was only half done."""


class Source(Protocol):
    @property
    def label(self) -> str:
        """What to call the source in messages. Never holds a password."""

    @property
    def is_erp(self) -> bool: ...

    def stores(self, since: date, until: date) -> dict[str, date]:
        """Each store with ledger rows in `since..until`, and the date of its last one there."""

    def reader(self, store: str) -> AbstractContextManager[StoreReader]: ...
