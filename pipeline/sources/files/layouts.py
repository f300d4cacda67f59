"""Turns a file's table into inputs, whether it is a ledger, a daily summary, or has a column per date."""

import logging
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.inventory.movements import DECIMALS
from pipeline.settings.sources import SourceSettings
from pipeline.sources import bounds
from pipeline.sources.files.forms import (
    FILE_LEDGER,
    choose_form,
    description_column,
    holds_operations,
    unread_columns,
)
from pipeline.sources.files.headers import WIDE_MEASURES, date_headers
from pipeline.sources.files.summaries import split_summary
from pipeline.sources.files.trimming import trimmed, without_sums
from pipeline.sources.inputs import INPUTS, LEDGER, ONLY_ONE, Input
from pipeline.sources.names import column_setting, fold, lot_columns, match_columns
from pipeline.sources.table import SHOWN_HEADERS, Cells, Table, shown
from pipeline.sources.typed import Conventions, conventions_of, typed_frame

log = logging.getLogger(__name__)

_PRODUCTS = INPUTS["products"]
_KEYS = ("date", "store", "sku", "operation")
# Chosen: so many negative sales, and so large a share, are a sign convention and not a run of cancellations.
_MIN_SALES_FOR_SIGN = 20
_NEGATIVE_SHARE = 0.75
_SHOWN_SUSPECTS = 10  # Headers offered as the store's or the item's. Chosen to keep the question short.
_SOUNDS_LIKE_STORE = re.compile(
    "store|loja|filial|branch|shop|outlet|warehouse|depot|deposito|estabelecimento|empresa|tienda|sucursal"
)
_ROW_INDEX = re.compile(r"(unnamed\d+|index|indexlevel\d+)?")


def read_input(
    table: Table, spec: Input, settings: SourceSettings, known: Conventions
) -> tuple[dict[str, pd.DataFrame], Conventions]:
    """The inputs that the table gives, and how it writes dates and numbers, a clue to its neighbours."""
    keys = {n: at for n, at in match_columns(table.headers, spec, settings).items() if n in _KEYS}
    table = trimmed(table, keys)
    if dates := date_headers(table.headers, spec, settings):
        table = _lengthened(table, dates, spec, settings)
    if spec is LEDGER:
        form, positions = choose_form(table, settings)
    else:
        form, positions = spec, match_columns(table.headers, spec, settings)
    left_to_right = sorted(positions, key=lambda name: positions[name])
    found = {name: table.columns[positions[name]] for name in left_to_right}
    conventions = conventions_of(table, form, found, known)
    frame = typed_frame(table, form, found, settings, conventions)
    unread = unread_columns(table, positions, settings)
    if "lot" in spec.names and (lots := _lots(frame, table, lot_columns(table.headers, positions, settings))):
        headers = " or ".join(shown(table.headers[at]) for at in lots)
        log.info("%s: an item's rows that differ in %s are added up.", table.origin, headers)
        codes = pd.DataFrame({at: table.columns[at].codes for at in lots})
        frame["lot"] = codes.groupby(lots).ngroup().to_numpy()
        # Without a store column, such a column may be the store, which `_check_unread` asks about.
        unread = [at for at in unread if at not in lots or "store" not in frame]
    frame = without_sums(frame, table.origin)
    products = {}
    if spec is LEDGER and (named := description_column(table, positions, settings)) is not None:
        unread.remove(named)
        products["products"] = _item_names(table, found["sku"], table.columns[named], settings)
    _check_unread(table, spec, frame, found, unread)
    if renamed := [f"{shown(c.header)} as {n}" for n, c in found.items() if fold(str(c.header)) != fold(n)]:
        log.info("%s: reading %s.", table.origin, ", ".join(renamed))
    # No store's gate would ever see a row that has no store or date.
    for name in ("date", "store") if spec.is_per_store else ("date",):
        if name in frame and (is_blank := frame[name].isna()).any():
            raise InputError(
                f"{table.origin}, column {shown(found[name].header)}, row {frame['row'][is_blank].iloc[0]}: "
                f"the {name} is blank. Rows like this: {is_blank.sum():,}."
            )
    if spec is not LEDGER:
        return {spec.name: frame}, conventions
    return _as_ledger(frame, table.origin) | products, conventions


def _as_ledger(frame: pd.DataFrame, origin: str) -> dict[str, pd.DataFrame]:
    if frame.empty:
        raise InputError(f"{origin} has a header but no rows to read.")
    _check_gaps(frame, origin)
    _check_sign(frame, origin)
    for name in {"store", "sku"} - set(frame):
        frame[name] = pd.Categorical.from_codes(np.zeros(len(frame), np.int8), [ONLY_ONE])
    if "price" in frame:
        worth = (frame.pop("price") * frame.get("quantity", frame.get("sales"))).round(DECIMALS)
        frame["value"] = frame["value"].fillna(worth) if "value" in frame else worth
    return split_summary(frame, origin) if "sales" in frame else {"ledger": frame}


def _lots(stock: pd.DataFrame, table: Table, columns: list[int]) -> list[int]:
    """Those of the columns that tell apart some item's rows of one date."""
    keys = stock[[name for name in _KEYS if name in stock]]
    if not (repeats := keys.duplicated().sum()):
        return []
    return [at for at in columns if keys.assign(lot=table.columns[at].codes).duplicated().sum() < repeats]


def _item_names(table: Table, skus: Cells, names: Cells, settings: SourceSettings) -> pd.DataFrame:
    rows = typed_frame(table, _PRODUCTS, {"sku": skus, "description": names}, settings, Conventions())
    return rows.groupby("sku", as_index=False).last()


def _check_unread(
    table: Table, spec: Input, frame: pd.DataFrame, found: dict[str, Cells], unread: list[int]
) -> None:
    """Refuse where passing over a column would merge stores or items, and name the rest."""
    named = [table.columns[at] for at in unread if not _ROW_INDEX.fullmatch(fold(str(table.headers[at])))]
    taken = {str(cells.header).casefold() for cells in found.values()}
    for cells in named:
        if str(cells.header).casefold() in taken:
            raise InputError(f"{table.origin} has two columns named {shown(cells.header)}. Rename one.")
    varied = [cells.header for cells in named if len(cells.values) > 1]
    suspects = {"store": [header for header in varied if _SOUNDS_LIKE_STORE.search(fold(str(header)))]}
    if spec is LEDGER and "sku" not in frame and frame.duplicated([k for k in _KEYS if k in frame]).any():
        suspects["sku"] = varied
    for name, headers in suspects.items():
        if headers and name not in frame and spec.is_per_store:
            raise InputError(
                f"{table.origin} has no column that we know as the {name}, yet seems to hold several. Is it "
                f'{" or ".join(map(shown, headers[:_SHOWN_SUSPECTS]))}? Say so, or map it to "ignore", in '
                f"emptyshelf.toml: {column_setting(name, headers[0])}"
            )
    _warn_of_unused(table, named)


def _warn_of_unused(table: Table, unused: list[Cells]) -> None:
    if unused:
        headers = ", ".join(shown(cells.header) for cells in unused[:SHOWN_HEADERS])
        log.warning("%s: columns not used: %s.", table.origin, headers)


def _check_sign(frame: pd.DataFrame, origin: str) -> None:
    """A ledger signed by direction would read as a store that cancels every sale, and never alert."""
    sold = frame["sales"] if "sales" in frame else frame["quantity"][frame["operation"] == "sale"]
    negative = (sold < 0).sum()
    if negative >= max(_MIN_SALES_FOR_SIGN, _NEGATIVE_SHARE * (sold.abs() > 0).sum()):
        remedy = (
            "Export them as positive numbers, or if a column tells sales from other movements, name it in "
            f"emptyshelf.toml: {column_setting('operation')}"
            if "sales" in frame
            else "If goods going out are written so, put a minus before each such operation in "
            'emptyshelf.toml: operations = { "Your word" = "-sale" }'
        )
        raise InputError(
            f"{origin}, row {frame['row'][(sold < 0).idxmax()]}: most sales are negative "
            f"({negative:,} rows), and a negative sale is a cancellation. {remedy}"
        )


def _check_gaps(ledger: pd.DataFrame, origin: str) -> None:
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


def _lengthened(table: Table, dates: list[int], spec: Input, settings: SourceSettings) -> Table:
    """A wide table with a row for each filled cell under a date."""
    form = FILE_LEDGER if spec is LEDGER else spec
    # A total or a current stock beside the dates belongs to no one of them.
    found = match_columns(table.headers, form, settings)
    labels = [table.columns[at] for name, at in found.items() if name in (*_KEYS, "price")]
    others = [table.columns[at] for at in sorted(set(unread_columns(table, found, settings)) - set(dates))]
    if "operation" not in found:
        with_operations = [cells for cells in others if holds_operations(cells, settings)]
        labels += with_operations[:1]
    is_repeat = pd.DataFrame(np.column_stack([cells.codes for cells in labels])).duplicated()
    if is_repeat.any():
        lacking = "store" if "sku" in found else "sku"
        raise InputError(
            f"{table.origin}, row {table.rows[is_repeat.argmax()]}: a second row for the same item. If a "
            f"column tells them apart, name it in emptyshelf.toml: {column_setting(lacking)}"
        )
    if spec is LEDGER and (named := description_column(table, found, settings)) is not None:
        labels.append(table.columns[named])
    under = [table.columns[at] for at in dates]
    headers = pd.Series([cells.header for cells in under], dtype=object)
    if headers.duplicated().any():
        raise InputError(
            f"{table.origin} has two columns for {shown(headers[headers.duplicated()].iloc[0])}."
        )
    kept = labels + under
    _warn_of_unused(table, [cells for cells in table.columns if not any(cells is one for one in kept)])
    # The date columns' values are strung together, so each column's codes move up by those before it.
    offsets = np.cumsum([0, *(len(cells.values) for cells in under[:-1])])
    codes = np.column_stack([cells.codes for cells in under])
    row, column = np.nonzero(codes >= 0)
    values = pd.concat([cells.values.astype(object) for cells in under], ignore_index=True)
    date = Cells("date", headers, column).take(np.arange(len(column)))
    measure = Cells.of(WIDE_MEASURES[spec.name], values, codes[row, column] + offsets[column])
    columns = [*(cells.take(row) for cells in labels), date, measure]
    return replace(table, columns=columns, rows=table.rows[row], wide_headers=date)
