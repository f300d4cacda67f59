"""Works out what a file's table is (a ledger, a daily summary, or a column per date) and types it."""

import logging
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.movements import DECIMALS, OPERATIONS
from pipeline.settings.sources import SourceSettings
from pipeline.sources import limits
from pipeline.sources.headers import WIDE_MEASURES, date_headers
from pipeline.sources.inputs import INPUTS, LEDGER, ONLY_ONE, SUMMARY, Input
from pipeline.sources.names import IGNORE, column_setting, fold, match_columns, operation_of
from pipeline.sources.summaries import split_summary
from pipeline.sources.table import Cells, Table, shown
from pipeline.sources.trimming import trimmed, without_sums
from pipeline.sources.typed import Conventions, conventions_of, typed_frame

log = logging.getLogger(__name__)

_PRODUCTS = INPUTS["products"]
_KEYS = ("date", "store", "sku", "operation")
# Too vague to be aliases, but beside a bare quantity they can only be the kind of movement.
_SOUNDS_LIKE_OPERATION = re.compile(
    "(tipo|tp|cod|codigo|desc|descricao|nat|natureza)?"
    "(mov(e|t|to|ement|imento|imentacao)?|op(er|eracao|eration)?|lancamento)(type|code|kind|name)?"
    "|(tipo|tp)(transacao|doc|documento)?|(trans|txn|entry|doc|document|record)?type"
    "|kind|direction|es|entradasaida|inout|cfop|natureza|historico"
)
# The first words of operations that we cannot name: an entry may be a purchase, a return or a transfer.
_DIRECTIONS = {"entrada", "saida", "in", "out", "issue", "return", "devolucao", "transfer", "transferencia"}
# So many sales, nearly all negative, are a sign convention and not a run of cancellations.
_MIN_SALES_FOR_SIGN = 20
_NEGATIVE_SHARE = 0.75
# A column with more different values than this is not searched for operations.
_MAX_OPERATION_CODES = 200
_SOUNDS_LIKE_STORE = re.compile("store|loja|filial|branch|shop|outlet|warehouse")
_ROW_INDEX = re.compile(r"(unnamed\d+|index|indexlevel\d+)?")
# A ledger file may do without an item column, and may give a price instead of a value.
_FILE_LEDGER = replace(
    LEDGER, columns=(*(SUMMARY["sku"] if c.name == "sku" else c for c in LEDGER.columns), SUMMARY["price"])
)


def read_input(
    table: Table, spec: Input, settings: SourceSettings, known: Conventions
) -> tuple[dict[str, pd.DataFrame], Conventions]:
    """The inputs that the table gives, and how it writes dates and numbers, a clue to its neighbours."""
    keys = {n: at for n, at in match_columns(table.headers, spec, settings).items() if n in _KEYS}
    table = trimmed(table, keys)
    if dates := date_headers(table.headers, spec, settings):
        table = _lengthened(table, dates, spec, settings)
    form, positions = _choose_form(table, settings) if spec is LEDGER else (spec, None)
    positions = positions or match_columns(table.headers, form, settings)
    found = {name: table.columns[at] for name, at in sorted(positions.items(), key=lambda pair: pair[1])}
    conventions = conventions_of(table, form, found, known)
    frame = without_sums(typed_frame(table, form, found, settings, conventions), table.origin)
    unread = _unread(table, positions, settings)
    products = {}
    if spec is LEDGER and (named := _description_column(table, positions, settings)) is not None:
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


def _choose_form(table: Table, settings: SourceSettings) -> tuple[Input, dict[str, int]]:
    """A ledger if some column holds operations, whatever it is called. Otherwise a summary of sales."""
    as_ledger = match_columns(table.headers, _FILE_LEDGER, settings)
    if "operation" in as_ledger:
        return _FILE_LEDGER, as_ledger
    as_summary = match_columns(table.headers, SUMMARY, settings)
    if "quantity" in as_ledger:
        for position in _unread(table, as_summary, settings):
            cells = table.columns[position]
            if _SOUNDS_LIKE_OPERATION.fullmatch(fold(str(cells.header))) or _holds_operations(
                cells, settings
            ):
                return _FILE_LEDGER, as_ledger | {"operation": position}
    return SUMMARY, as_summary


def _holds_operations(cells: Cells, settings: SourceSettings) -> bool:
    if len(cells.values) > _MAX_OPERATION_CODES:
        return False
    words = cells.text.fillna("")
    meanings = words.map(lambda word: operation_of(word, settings).lstrip("-"))
    if (meanings == "sale").any() and cells.spread(meanings.isin(OPERATIONS), False).mean() >= 0.5:
        return True
    # "Venda PDV" beside "Compra NF" is a kind of movement. Beside "Venda online" alone, it is a channel.
    kinds = words.map(lambda word: fold(operation_of(re.split(r"[\W_]", word)[0], settings)))
    is_kind = kinds.isin([*map(fold, OPERATIONS), *_DIRECTIONS])
    return kinds[is_kind].nunique() > 1 and cells.spread(is_kind, False).mean() >= 0.5


def _description_column(table: Table, positions: dict[str, int], settings: SourceSettings) -> int | None:
    """Where a ledger has its items' names, which spares a user with one file a list of bare codes."""
    position = match_columns(table.headers, _PRODUCTS, settings).get("description")
    if "sku" not in positions or position is None or position not in _unread(table, positions, settings):
        return None
    skus, names = table.columns[positions["sku"]], table.columns[position]
    pairs = pd.unique(skus.codes.astype(np.int64) * (len(names.values) + 1) + names.codes)
    # An item is renamed now and then. A column that changes more often describes the movement.
    is_items_own = len(pairs) <= 1.5 * len(skus.values)
    return (
        position
        if is_items_own and not (names.text.str.len() > limits.MAX_DESCRIPTION_LENGTH).any()
        else None
    )


def _item_names(table: Table, skus: Cells, names: Cells, settings: SourceSettings) -> pd.DataFrame:
    rows = typed_frame(table, _PRODUCTS, {"sku": skus, "description": names}, settings, Conventions())
    return rows.groupby("sku", as_index=False).last()


def _unread(table: Table, positions: dict[str, int], settings: SourceSettings) -> list[int]:
    """The columns that hold something, and that neither we nor the user have accounted for."""
    ignored = {fold(theirs) for theirs, ours in settings.columns.items() if ours == IGNORE}
    return [
        position
        for position, cells in enumerate(table.columns)
        if position not in positions.values() and len(cells.values) and fold(str(cells.header)) not in ignored
    ]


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
                f'{" or ".join(map(shown, headers[:10]))}? Say so, or map it to "ignore", in '
                f"emptyshelf.toml: {column_setting(name, headers[0])}"
            )
    if named:
        log.warning("%s: columns not used: %s.", table.origin, ", ".join(shown(c.header) for c in named[:20]))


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
    gaps = np.flatnonzero(np.diff(days) > np.timedelta64(366 * limits.MAX_GAP_YEARS, "D"))
    if len(gaps):
        before, after = days[gaps[0] : gaps[0] + 2]
        stray = before if (ledger["date"] <= before).mean() < 0.5 else after
        raise InputError(
            f"{origin}, column 'date', row {ledger['row'][ledger['date'] == stray].iloc[0]}: '{stray}' is "
            f"over {limits.MAX_GAP_YEARS} years from the other dates. Is the year mistyped?"
        )


def _lengthened(table: Table, dates: list[int], spec: Input, settings: SourceSettings) -> Table:
    """A wide table with a row for each filled cell under a date."""
    form = _FILE_LEDGER if spec is LEDGER else spec
    # A total or a current stock beside the dates belongs to no one of them.
    found = match_columns(table.headers, form, settings)
    labels = [table.columns[at] for name, at in found.items() if name in (*_KEYS, "price")]
    others = [table.columns[at] for at in sorted(set(_unread(table, found, settings)) - set(dates))]
    labels += [cells for cells in others if _holds_operations(cells, settings)][: "operation" not in found]
    if (is_repeat := pd.DataFrame(np.column_stack([c.codes for c in labels])).duplicated()).any():
        lacking = "store" if "sku" in found else "sku"
        raise InputError(
            f"{table.origin}, row {table.rows[is_repeat.argmax()]}: a second row for the same item. If a "
            f"column tells them apart, name it in emptyshelf.toml: {column_setting(lacking)}"
        )
    if spec is LEDGER and (named := _description_column(table, found, settings)) is not None:
        labels.append(table.columns[named])
    under = [table.columns[at] for at in dates]
    headers = pd.Series([cells.header for cells in under], dtype=object)
    if headers.duplicated().any():
        raise InputError(
            f"{table.origin} has two columns for {shown(headers[headers.duplicated()].iloc[0])}."
        )
    if unused := [c.header for c in table.columns if not any(c is kept for kept in labels + under)]:
        log.warning("%s: columns not used: %s.", table.origin, ", ".join(map(shown, unused[:20])))
    offsets = np.cumsum([0, *(len(cells.values) for cells in under[:-1])])
    codes = np.column_stack([cells.codes for cells in under])
    row, column = np.nonzero(codes >= 0)
    values = pd.concat([cells.values.astype(object) for cells in under], ignore_index=True)
    date = Cells("date", headers, column).take(np.arange(len(column)))
    measure = Cells.of(WIDE_MEASURES[spec.name], values, codes[row, column] + offsets[column])
    columns = [*(cells.take(row) for cells in labels), date, measure]
    return replace(table, columns=columns, rows=table.rows[row], wide_headers=date)
