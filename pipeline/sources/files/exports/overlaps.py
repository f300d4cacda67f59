"""Counts a day once where several files or sheets of one ledger have it."""

import logging

import numpy as np
import pandas as pd

from pipeline.language import tr
from pipeline.sources.dates import dates_inside
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.exports.reading import Reading
from pipeline.sources.table import shown

log = logging.getLogger(__name__)


def without_overlaps(reading: Reading, frame: pd.DataFrame) -> pd.DataFrame:
    """Files that repeat each other's rows are exports of overlapping periods. Any others add up."""
    names = reading.table.parts
    if names is None:
        return frame
    keys = [name for name in ("store", "date") if name in frame]
    rows = pd.DataFrame(
        {"day": frame.groupby(keys, dropna=False).ngroup(), "part": names.codes[frame.index]}, frame.index
    )
    parts_of_day = rows.groupby("day")["part"].transform("nunique")
    shared = rows[parts_of_day > 1]
    if shared.empty:
        return frame
    # The unread columns count too, since a ticket's number tells two like sales apart.
    content = frame.loc[shared.index].drop(columns="row")
    spare = {at: c.codes[shared.index] for at, c in enumerate(reading.spare) if not c.is_row_index}
    content = content.join(pd.DataFrame(spare, shared.index))
    shared = shared.assign(content=pd.util.hash_pandas_object(content, index=False))
    shared["repeat"] = shared.groupby(["part", "content"]).cumcount()
    sizes = shared.groupby(["day", "part"]).size().reset_index(name="rows")
    fullest = sizes.sort_values(["rows", "part"]).groupby("day")["part"].last()
    is_fullest = shared["part"] == shared["day"].map(fullest)
    is_repeat = shared.groupby(["content", "repeat"])["part"].transform("size") > 1
    is_repeated_day = is_repeat[~is_fullest].groupby(shared["day"]).all()
    if is_repeated_day.mean() >= 0.5:
        log.warning(
            tr(
                "{origin}: {count} days are in more than one file, and each is read from the one with most "
                "of its rows.",
                origin=reading.origin,
                count=len(fullest),
            ),
        )
        return frame.drop(shared.index[~is_fullest])
    _ask_if_stores(reading, frame, rows, shared)
    log.warning(
        tr(
            "{origin}: {count} days have rows in several files, which are added up.",
            origin=reading.origin,
            count=len(fullest),
        )
    )
    return frame


def _ask_if_stores(reading: Reading, frame: pd.DataFrame, rows: pd.DataFrame, shared: pd.DataFrame) -> None:
    names = reading.table.parts
    if names is None or "store" in frame or names.header in reading.settings.columns:
        return
    item = frame["sku"].cat.codes[shared.index] if "sku" in frame else np.zeros(len(shared))
    is_same_items = (shared.assign(item=item).groupby("item")["part"].nunique() > 1).any()
    is_dated = dates_inside(names.values).nunique() == len(names.values)
    if is_same_items and not is_dated and shared["day"].nunique() > rows["day"].nunique() / 2:
        first, second = names.values[shared["part"].unique()[:2]]
        raise DoubtError(
            tr(
                "{origin} has different rows for the same days in {first} and {second}, and no store "
                'column. Is each a store? If they are the tills of one, map "{header}" to "ignore".',
                origin=reading.origin,
                first=shown(first),
                second=shown(second),
                header=names.header,
            ),
            {"columns": {names.header: "store"}},
        )
