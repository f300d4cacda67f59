"""Turns a table's cells into an input's typed columns."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.inventory.movements import EXIT_SIGNS
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources import bounds
from pipeline.sources.clocks import read_times
from pipeline.sources.dates import NO_DATE, NO_TIME, date_orders_shown, read_moments
from pipeline.sources.inputs import FINDING_WORDS, FLAG_WORDS, Column, Input
from pipeline.sources.names import IGNORE, TRANSFER, fold, operation_of, vocabulary
from pipeline.sources.numbers import NO_VALUE, decimal_marks_shown, read_numbers
from pipeline.sources.table import SHOWN_HEADERS, Cells, Table, shown

FLAGS, _FINDINGS = vocabulary(FLAG_WORDS), vocabulary(FINDING_WORDS)
_DTYPES = {
    "text": "str",
    "date": "datetime64[s]",
    "time": "timedelta64[s]",
    "number": "float64",
    "flag": "boolean",
}
# These may say "always" or "until further notice" with a date centuries away.
OPEN_ENDED = {"registered_on", "start_date", "end_date"}
_OVERRIDDEN_BY = {"products": "sku", "suppliers": "supplier"}
_EXACT_DIGITS = 15  # A spreadsheet's number keeps no more.
_LARGEST_WRITTEN_OUT = 1e30  # Chosen: no code has so many digits, and an infinity has none to write.


class MissingColumnError(InputError):
    pass


@dataclass(frozen=True)
class Conventions:
    """How a source writes dates and numbers, as far as is known."""

    date_order: str | None = None
    decimal_mark: str | None = None
    key_headers: Mapping[str, str] = field(default_factory=dict)
    """The ledger's headers for the store and the item."""


def conventions_of(table: Table, spec: Input, found: Mapping[str, Cells], known: Conventions) -> Conventions:
    """What the table's columns agree on, or else what its format implies, or else what was `known`."""
    dates = [cells for name, cells in found.items() if spec[name].kind == "date"]
    numbers = [cells for name, cells in found.items() if spec[name].kind == "number"]
    return Conventions(
        _agreed(map(date_orders_shown, dates), known.date_order),
        _agreed(map(decimal_marks_shown, numbers), table.decimal_hint or known.decimal_mark),
    )


def typed_frame(
    table: Table, spec: Input, found: Mapping[str, Cells], settings: SourceSettings, conventions: Conventions
) -> pd.DataFrame:
    """The columns in `found` and `row`, typed. Text is categorical, to keep a large ledger small."""
    require_columns(table.origin, table.headers, spec, found)
    if key := _OVERRIDDEN_BY.get(spec.name):
        table = replace(table, subjects={name: found[name] for name in (key, "store") if name in found})
    frame: dict[str, Any] = {}
    # A date may need its store's time zone, and a time its date.
    for name in sorted(found, key=lambda name: (name != "store", name == "time")):
        column, cells = spec[name], found[name]
        if column.kind == "text":
            frame[name] = _categories(cells, _read_text(table, cells, column))
        elif column.kind == "flag":
            frame[name] = pd.array(_read_flags(table, cells), "boolean").take(cells.codes, allow_fill=True)
        elif column.kind == "number":
            mark = _choose(settings.decimal_mark, decimal_marks_shown, cells, conventions.decimal_mark)
            frame[name] = cells.spread(read_numbers(table, cells, mark), np.nan)
        elif column.kind == "time":
            order = _choose(settings.date_order, date_orders_shown, cells, None) or conventions.date_order
            times = _read_times(table, cells, order, frame, settings)
            frame[name] = np.where(np.isnat(times), frame[name], times) if name in frame else times
        else:
            order = _choose(settings.date_order, date_orders_shown, cells, conventions.date_order)
            frame[name], inside = _read_days(table, cells, name, order, frame.get("store"), settings)
            if "time" in spec.names and inside is not None:
                frame["time"] = inside
    typed = pd.DataFrame({**frame, "row": table.rows}, copy=False)
    if "finding" in typed:
        typed["finding"] = _renamed(typed["finding"], lambda word: _FINDINGS.get(fold(word), word))
    return _with_our_operations(typed, settings) if "operation" in typed else typed


def require_columns(origin: str, headers: list[Any], spec: Input, found: Container[str]) -> None:
    if missing := [column.name for column in spec.columns if column.required and column.name not in found]:
        raise MissingColumnError(
            tr(
                "{origin} has no column for {missing}. Its columns are {headers}. If one of them is it, map "
                'its header to "{first}" in the setting columns.',
                origin=origin,
                missing=", ".join(missing),
                headers=", ".join(map(shown, headers[:SHOWN_HEADERS])),
                first=missing[0],
            )
        )


def store_rows(frame: pd.DataFrame, spec: Input) -> pd.DataFrame:
    """One store's rows in the form that `StoreReader.read` promises."""
    if spec.name in _OVERRIDDEN_BY and "store" in frame:
        frame = _overridden(frame, _OVERRIDDEN_BY[spec.name])
    elif spec.name == "components" and "store" in frame:  # A store's own recipe replaces the chain's whole.
        is_own = frame["store"].notna()
        frame = frame[is_own | ~frame["sku"].isin(frame["sku"][is_own])]
    frame = frame.reset_index(drop=True)
    columns = {
        column.name: frame[column.name].astype(_DTYPES[column.kind])
        if column.name in frame
        else _blank(column, frame.index)
        for column in spec.columns
        if column.name != "store"
    }
    return pd.DataFrame({**columns, "row": frame["row"].astype("int64")}, copy=False)


def _blank(column: Column, index: pd.Index) -> pd.Series:
    if column.kind == "time":  # pandas 3.0.0 makes 292 years of a None in seconds.
        return pd.Series(np.full(len(index), NO_TIME), index)
    return pd.Series(None, index, _DTYPES[column.kind])


def _overridden(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """A store's own row for an item or supplier takes the place of the chain's, and its blanks from it."""
    own, general = rows[rows["store"].notna()], rows[rows["store"].isna()]
    inherited = general.drop_duplicates(key).set_index(key).reindex(own[key]).set_axis(own.index)
    own = own.fillna(inherited.drop(columns=["store", "row"]))
    return pd.concat([own, general[~general[key].isin(own[key])]]).sort_values("row")


def _agreed(opinions: Iterable[set[str]], otherwise: str | None) -> str | None:
    """The one convention that the columns show: `otherwise` if they show none, and None if they differ."""
    conventions = set().union(*opinions)
    if not conventions:
        return otherwise
    return conventions.pop() if len(conventions) == 1 else None


def _choose(
    setting: str, shown_by: Callable[[Cells], set[str]], cells: Cells, usual: str | None
) -> str | None:
    """The setting, or what the table agrees on, or where its columns differ, this column's own way."""
    if setting != "auto":
        return setting
    return usual or _agreed([shown_by(cells)], None)


def _categories(cells: Cells, text: pd.Series) -> pd.Categorical:
    merged, distinct = pd.factorize(text)
    return pd.Categorical.from_codes(cells.spread(merged.astype(np.int32), np.int32(-1)), distinct)


def _renamed(words: pd.Series, rename: Callable[[str], str]) -> pd.Categorical:
    merged, distinct = pd.factorize(pd.Series([rename(word) for word in words.cat.categories], dtype="str"))
    return pd.Categorical.from_codes(np.append(merged, -1)[words.cat.codes], distinct)


def _with_our_operations(ledger: pd.DataFrame, settings: SourceSettings) -> pd.DataFrame:
    written = ledger["operation"]
    meanings = {word: operation_of(word, settings) for word in written.cat.categories}
    # An unknown operation keeps its spelling, even one that starts with a minus or reads "ignore".
    mapped = set(settings.operations.values())
    flipped = [word for word, meaning in meanings.items() if meaning in mapped and meaning[0] == "-"]
    ignored = [word for word, meaning in meanings.items() if meaning in mapped and meaning == IGNORE]
    ledger["operation"] = _renamed(written, lambda w: meanings[w][1:] if w in flipped else meanings[w])
    if "receipts" in ledger:  # A stock card. A sale in its column for goods in is a cancellation.
        outflow = ledger.pop("sales")
        if (outflow < 0).sum() > (outflow > 0).sum():  # Some write goods going out with a minus as well.
            outflow = -outflow
        inflow = ledger.pop("receipts").sub(outflow, fill_value=0)
        is_exit = ledger["operation"].isin([name for name, sign in EXIT_SIGNS.items() if sign > 0])
        ledger["quantity"] = inflow.mask(is_exit, -inflow)
    if flipped:
        is_flipped = written.isin(flipped)
        ledger["quantity"] = ledger["quantity"].mask(is_flipped, -ledger["quantity"])
    if TRANSFER in mapped:
        is_transfer = written.isin([word for word, meaning in meanings.items() if meaning == TRANSFER])
        way = np.where(ledger["quantity"] > 0, "transfer_in", "transfer_out")
        ledger["operation"] = pd.Categorical(ledger["operation"].astype("str").mask(is_transfer, way))
        ledger["quantity"] = ledger["quantity"].mask(is_transfer, ledger["quantity"].abs())
    if "value" in ledger:
        # Ledgers differ on whether money carries the sign too, so it follows the quantity's.
        follows = written.isin(flipped) | (ledger["operation"].eq("sale") & (ledger["quantity"] < 0))
        ledger["value"] = ledger["value"].mask(follows, np.copysign(ledger["value"], ledger["quantity"]))
    return ledger[~written.isin(ignored)] if ignored else ledger


def _read_text(table: Table, cells: Cells, column: Column) -> pd.Series:
    text = cells.values
    if not isinstance(text.dtype, pd.StringDtype):
        if column.is_code:
            table.refuse(
                cells,
                list(map(_is_lost_code, text)),
                tr(
                    "was saved as a date or a rounded number, so the code is lost. Export the column as text."
                ),
            )
        text = pd.Series([_as_text(value) for value in text], dtype="str")
    # ="0123" is how exports stop a spreadsheet from dropping the zero.
    text = text.str.replace(r'^="([^"]+)"$', r"\1", regex=True).str.normalize("NFC")
    text = text.str.replace("\u00a0", " ")
    if column.is_code and text.str.fullmatch(r"[0-9]+\.0").all():
        # A column of whole numbers with one blank in it leaves pandas and R as 1.0, 2.0.
        text = text.str.removesuffix(".0")
    table.refuse(
        cells,
        text.str.len() > column.max_length,
        tr("is longer than {max_length} characters.", max_length=column.max_length),
    )
    table.refuse(cells, text.str.contains("\x00", regex=False), tr("holds a NUL character."))
    if column.is_code:
        table.refuse(
            cells,
            text.str.fullmatch(r"\d([.,]\d+)?E\+\d\d"),
            tr("is a long code that a spreadsheet has rounded. Export the column as text."),
        )
    return text


def _is_lost_code(value: Any) -> bool:
    return abs(value) >= 10**_EXACT_DIGITS if isinstance(value, float) else isinstance(value, date)


def _as_text(value: Any) -> str:
    """A typed cell as a person reads it: the item numbered 123 is not `123.0`."""
    is_whole = (
        isinstance(value, float | Decimal)
        and abs(float(value)) < _LARGEST_WRITTEN_OUT
        and value == int(value)
    )
    return str(int(value)) if is_whole else str(value)


def _read_flags(table: Table, cells: Cells) -> list[bool | None]:
    text = pd.Series([_as_text(value) for value in cells.values], dtype="str")
    words = text.str.replace(r"^([01])[.,]0+$", r"\1", regex=True)
    flags = [FLAGS.get(fold(word)) if word.isalnum() else None for word in words]
    is_bad = pd.isna(pd.array(flags, "boolean")) & ~text.str.fullmatch(f"{NO_VALUE}|-")
    table.refuse(cells, is_bad, tr("is neither yes nor no. Write 1 or 0, true or false, S or N."))
    return flags


def _read_days(
    table: Table,
    cells: Cells,
    name: str,
    order: str | None,
    stores: pd.Categorical | None,
    settings: SourceSettings,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Per row: the day, and the time inside it if the column has any."""
    days, times = read_moments(table, cells, order, _chain_zone(settings))
    first, last = (
        (bounds.EARLIEST_OPEN_END, date.max)
        if name in OPEN_ENDED
        else (bounds.EARLIEST_DATE, bounds.latest_date())
    )
    table.refuse(
        cells,
        (days < np.datetime64(first)) | (days > np.datetime64(last)),
        tr("is outside {first} to {last}. Is the year mistyped?", first=first, last=last),
    )
    row_days, row_times = cells.spread(days, NO_DATE), cells.spread(times, NO_TIME)
    for zone, there in _other_zones(stores, settings):
        days, times = read_moments(table, cells, order, zone)
        row_days[there], row_times[there] = (
            cells.spread(days, NO_DATE)[there],
            cells.spread(times, NO_TIME)[there],
        )
    return row_days, None if np.isnat(times).all() else row_times


def _read_times(
    table: Table, cells: Cells, order: str | None, frame: Mapping[str, Any], settings: SourceSettings
) -> np.ndarray:
    days = frame["date"]
    times = read_times(table, cells, days, order, _chain_zone(settings))
    for zone, there in _other_zones(frame.get("store"), settings):
        rows = np.flatnonzero(there)
        times[rows] = read_times(
            replace(table, rows=table.rows[rows]), cells.take(rows), days[rows], order, zone
        )
    return times


def _chain_zone(settings: SourceSettings) -> str | None:
    """Until it is set, a time's own offset tells the store's day better than UTC does."""
    return settings.timezone if "timezone" in settings.model_fields_set else None


def _other_zones(stores: pd.Categorical | None, settings: SourceSettings) -> Iterator[tuple[str, np.ndarray]]:
    """Each zone that some stores have for their own, with a mask of their rows."""
    if stores is not None:
        for zone in set(settings.store_timezones.values()):
            yield zone, stores.isin([store for store, own in settings.store_timezones.items() if own == zone])
