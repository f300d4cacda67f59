"""What is checked, and said, about any input file once its columns are known."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.sources import bounds
from pipeline.sources.names import fold
from pipeline.sources.table import Cells, Table, shown, shown_list

log = logging.getLogger(__name__)


def report_columns(origin: str, found: Mapping[str, Cells], unused: Sequence[Cells]) -> None:
    if renamed := [
        tr("{theirs} as {ours}", theirs=shown(cells.header), ours=name)
        for name, cells in found.items()
        if fold(str(cells.header)) != fold(name)
    ]:
        log.info(tr("{origin}: reading {renamed}.", origin=origin, renamed=", ".join(renamed)))
    warn_of_unused(origin, unused)


def warn_of_unused(origin: str, unused: Sequence[Cells]) -> None:
    if headers := [cells.header for cells in unused if len(cells.values)]:
        log.warning(tr("{origin}: columns not used: {headers}.", origin=origin, headers=shown_list(headers)))


def check_twin_headers(origin: str, found: Sequence[Cells], unused: Sequence[Cells]) -> None:
    taken = {str(cells.header).casefold() for cells in found if cells.header != ""}
    for cells in unused:
        if str(cells.header).casefold() in taken:
            raise InputError(
                tr(
                    "{origin} has two columns named {header}. Rename one.",
                    origin=origin,
                    header=shown(cells.header),
                )
            )


def require_filled(
    frame: pd.DataFrame, table: Table, found: Mapping[str, Cells], names: Sequence[str] = ("date", "store")
) -> None:
    """No store's gate would ever see a row that has no store or date."""
    for name in names:
        if name in frame and (is_blank := frame[name].isna()).any():
            raise InputError(
                tr(
                    "{place}: the {name} is blank. Rows like this: {count:,}.",
                    place=table.place(found[name], is_blank.idxmax()),
                    name=name,
                    count=is_blank.sum(),
                )
            )


def check_gaps(ledger: pd.DataFrame, origin: str) -> None:
    days = np.sort(ledger["date"].unique()).astype("datetime64[D]")
    gaps = np.flatnonzero(np.diff(days) > np.timedelta64(366 * bounds.MAX_GAP_YEARS, "D"))
    if len(gaps):
        before, after = days[gaps[0] : gaps[0] + 2]
        stray = before if (ledger["date"] <= before).mean() < 0.5 else after  # On the side with fewer rows.
        raise InputError(
            tr(
                "{origin}, column 'date', row {row}: '{stray}' is over {years} years from the other "
                "dates. Is the year mistyped?",
                origin=origin,
                row=ledger["row"][ledger["date"] == stray].iloc[0],
                stray=stray,
                years=bounds.MAX_GAP_YEARS,
            )
        )
    is_late = np.diff(days) > np.timedelta64(bounds.MAX_GAP_TO_FUTURE_DAYS, "D")
    is_future = days[1:] > np.datetime64("today") + 1  # In some time zones it is tomorrow already.
    strays = days[1:][is_late & is_future]
    if len(strays):
        raise InputError(
            tr(
                "{origin}, column 'date', row {row}: '{stray}' is in the future, and far from the other "
                "dates. Is the year mistyped?",
                origin=origin,
                row=ledger["row"][ledger["date"] == strays[0]].iloc[0],
                stray=strays[0],
            )
        )
