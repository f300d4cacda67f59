"""What is checked, and said, about any input file once its columns are known."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.sources import bounds
from pipeline.sources.names import fold
from pipeline.sources.table import SHOWN_HEADERS, Cells, Table, shown

log = logging.getLogger(__name__)


def report_columns(origin: str, found: Mapping[str, Cells], unused: Sequence[Cells]) -> None:
    if renamed := [f"{shown(c.header)} as {n}" for n, c in found.items() if fold(str(c.header)) != fold(n)]:
        log.info("%s: reading %s.", origin, ", ".join(renamed))
    warn_of_unused(origin, unused)


def warn_of_unused(origin: str, unused: Sequence[Cells]) -> None:
    if headers := [shown(cells.header) for cells in unused if len(cells.values)]:
        more = f" and {len(headers) - SHOWN_HEADERS:,} more" if len(headers) > SHOWN_HEADERS else ""
        log.warning("%s: columns not used: %s%s.", origin, ", ".join(headers[:SHOWN_HEADERS]), more)


def check_twin_headers(origin: str, found: Sequence[Cells], unused: Sequence[Cells]) -> None:
    taken = {str(cells.header).casefold() for cells in found if cells.header != ""}
    for cells in unused:
        if str(cells.header).casefold() in taken:
            raise InputError(f"{origin} has two columns named {shown(cells.header)}. Rename one.")


def require_filled(
    frame: pd.DataFrame, table: Table, found: Mapping[str, Cells], names: Sequence[str] = ("date", "store")
) -> None:
    """No store's gate would ever see a row that has no store or date."""
    for name in names:
        if name in frame and (is_blank := frame[name].isna()).any():
            raise InputError(
                f"{table.place(found[name], is_blank.idxmax())}: the {name} is blank. "
                f"Rows like this: {is_blank.sum():,}."
            )


def check_gaps(ledger: pd.DataFrame, origin: str) -> None:
    days = np.sort(ledger["date"].unique()).astype("datetime64[D]")
    gaps = np.flatnonzero(np.diff(days) > np.timedelta64(366 * bounds.MAX_GAP_YEARS, "D"))
    if len(gaps):
        before, after = days[gaps[0] : gaps[0] + 2]
        stray = before if (ledger["date"] <= before).mean() < 0.5 else after  # On the side with fewer rows.
        raise InputError(
            f"{origin}, column 'date', row {ledger['row'][ledger['date'] == stray].iloc[0]}: '{stray}' is "
            f"over {bounds.MAX_GAP_YEARS} years from the other dates. Is the year mistyped?"
        )
    is_late = np.diff(days) > np.timedelta64(bounds.MAX_GAP_TO_FUTURE_DAYS, "D")
    is_future = days[1:] > np.datetime64("today") + 1  # In some time zones it is tomorrow already.
    strays = days[1:][is_late & is_future]
    if len(strays):
        raise InputError(
            f"{origin}, column 'date', row {ledger['row'][ledger['date'] == strays[0]].iloc[0]}: "
            f"'{strays[0]}' is in the future, and far from the other dates. Is the year mistyped?"
        )
