"""Finds the column that tells sales from other movements, and what its words or codes mean."""

import logging
import re

import numpy as np
import pandas as pd

from pipeline.inventory.movements import EXIT_SIGNS, OPERATIONS
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings
from pipeline.sources.doubts import DoubtError
from pipeline.sources.files.exports import words
from pipeline.sources.files.exports.columns import MAX_CODES, TELLING_ROWS, Column, made_column
from pipeline.sources.files.exports.meanings import CFOP_CODES, SAP_TYPES, Meaning, guess_by_size, meaning_of
from pipeline.sources.files.exports.reading import Reading
from pipeline.sources.names import IGNORE, TRANSFER, fold, operation_of
from pipeline.sources.table import SHOWN_HEADERS, shown, with_row_counts

log = logging.getLogger(__name__)

# Too vague to be listed headers, but beside a bare quantity they can only be the kind of movement.
_SOUNDS_LIKE_OPERATION = re.compile(
    "(tipo|tp|cod|codigo|desc|descricao|nat|natureza|clase)?"
    "(mov(e|t|to|ement|imento|imentacao|imiento)?|mvt|op(er|eracao|eration|eracion)?|lancamento)"
    "(type|code|kind|name)?"
    "|(tipo|tp)(transacao|transaccion|doc|documento)?|(trans|txn|entry|doc|document|record|voucher|vch)?type?"
    "|kind|direction|es|entradasaida|inout|cfop|natureza|historico|bewegungsart|bwa|bwart"
)
# The first words of operations that we cannot name: an entry may be a purchase, a return or a transfer.
_DIRECTIONS = {"entrada", "saida", "in", "out", "issue", "return", "devolucao", "transfer", "transferencia"}
OWN_HEADERS = ("operation", "operacao")  # Of a ledger that was written for Emptyshelf.
_SOLD = words.Words(words.SOLD, words.SALES)
_MATERIAL = words.Words("material matnr article artikel")
_INWARD, _OUTWARD = {"e", "entrada", "in", "i"}, {"s", "saida", "salida", "out", "o"}
# A column holds operations if this share of its rows do. Chosen to leave room for codes that we do not know.
_MIN_OPERATION_SHARE = 0.5
_MAX_GUESSED_WORDS = 20  # Chosen: more are references, such as WH/IN/0012.
# Chosen: so many negative sales, and so large a share, are a sign convention and not a run of cancellations.
MIN_SALES_FOR_SIGN = 20
NEGATIVE_SHARE = 0.75


def find_operation(reading: Reading) -> None:
    """A ledger has such a column, whatever it is called. A file without one is a summary of sales."""
    if "operation" in reading.found:
        return
    candidates = [column for column in reading.listed("operation") if not _holds_payments(column)]
    for column in [] if candidates else reading.spare:
        if (bare := _without_documents(column, reading.settings)) is not None:
            reading.replace(column, bare)
    # Beside `Units sold`, only a column for goods in makes room for other movements.
    quantity = reading.found.get("quantity")
    is_bare = quantity is None or not _SOLD.are_in(quantity.header)
    if candidates and _holds_directions(candidates[0]) and not reading.settings.operations:
        # `Out` may be a sale or waste, which another column may tell.
        others = [
            c for c in reading.spare if not _holds_directions(c) and holds_operations(c, reading.settings)
        ]
        candidates = others + candidates
    if not candidates and (is_bare or "receipts" in reading.found):
        named = [column for column in reading.spare if _is_named_so(reading, column)]
        holding = [column for column in reading.spare if holds_operations(column, reading.settings)]
        candidates = sorted(holding, key=_holds_directions) + named
    if candidates:
        reading.name("operation", candidates[0])


def holds_operations(column: Column, settings: SourceSettings) -> bool:
    if column.count > MAX_CODES:
        return False
    text = column.cells.text.fillna("")
    known = text.map(lambda word: operation_of(word, settings).lstrip("-"))
    if (known == "sale").any() and _share(column, known.isin(OPERATIONS)) >= _MIN_OPERATION_SHARE:
        return True
    # "Venda PDV" beside "Compra NF" is a kind of movement. Beside "Venda online" alone, it is a channel.
    kinds = text.map(lambda word: fold(operation_of(re.split(r"[\W_]", word)[0], settings)))
    is_kind = kinds.isin([*map(fold, OPERATIONS), *_DIRECTIONS])
    if kinds[is_kind].nunique() > 1 and _share(column, is_kind) >= _MIN_OPERATION_SHARE:
        return True
    guessed = text.map(
        lambda word: meaning.operation if len(word) > 1 and (meaning := meaning_of(word)) else ""
    )
    has_both = {"sale", "purchase"} <= set(guessed) and not words.STATUS.are_in(column.header)
    has_both &= column.count <= _MAX_GUESSED_WORDS
    return has_both and _share(column, guessed != "") >= _MIN_OPERATION_SHARE


def apply_direction(reading: Reading) -> None:
    """Beside its type, a movement may have a column that says in or out. The two make a stock card."""
    quantity = reading.found["quantity"]
    direction = next((column for column in reading.spare if _holds_directions(column)), None)
    if direction is None or "receipts" in reading.found or (quantity.numbers < 0).any():
        return
    if any(meaning.startswith("-") for meaning in reading.settings.operations.values()):
        return  # The user has given the directions already.
    is_in = direction.cells.spread(direction.words.map(fold).isin(_INWARD), False)
    header = f"{quantity.header} + {direction.header}"
    reading.found["receipts"] = made_column(
        header, quantity.cells.values, np.where(is_in, quantity.codes, -1)
    )
    reading.found["quantity"] = made_column(
        header, quantity.cells.values, np.where(is_in, -1, quantity.codes)
    )
    reading.use(direction)


def interpret_operations(reading: Reading) -> dict[str, str]:
    """What to add to the setting `operations`, for words that leave no doubt. The others are asked about.

    Under a listed header, such as `operation`, the words are the user's own vocabulary, and a new one is
    always asked about. The standard codes of SAP and of Brazil's invoices are no such thing.
    """
    column = reading.found["operation"]
    if not any(code.endswith(".0") for code in reading.settings.operations):  # pandas saves 101 as 101.0.
        column = reading.found["operation"] = made_column(column.header, column.words, column.codes)
    is_card = "receipts" in reading.found
    stats = _statistics(column, _inflow(reading) if is_card else reading.found["quantity"].numbers)
    standard = _standard_codes(reading, stats.index)
    known = {word: operation_of(word, reading.settings) for word in stats.index}
    own = {code.strip().casefold() for code in reading.settings.operations}
    unknown = [word for word in stats.index if word.casefold() not in own and known[word] not in OPERATIONS]
    meanings = {word: standard.get(word) if standard else meaning_of(word) for word in unknown}
    meanings |= {word: Meaning(known[word]) for word in stats.index if known[word] in OPERATIONS}
    meanings = {word: meaning for word, meaning in meanings.items() if word.casefold() not in own}
    has_sales = any(meaning.lstrip("-") == "sale" for meaning in known.values())
    whole = guess_by_size(meanings, stats, has_sales=has_sales)
    sales = stats.loc[[word for word in stats.index if _is_sale(whole.get(word), known[word])]]
    is_signed = is_card or _are_negative(sales, is_sure=bool(unknown) or not reading.is_plain)
    settings = {
        word: _setting(meaning, stats.loc[word], is_signed=is_signed, is_card=is_card)
        for word, meaning in whole.items()
        if word in unknown or (is_signed and not is_card and meaning.operation in EXIT_SIGNS)
    }
    settings = {word: setting for word, setting in settings.items() if setting != known[word]}
    is_strict = bool(reading.listed("operation", [column])) and not standard
    asked = [word for word in settings if is_strict or not _is_sure(whole[word], is_signed=is_signed)]
    if asked:
        _ask(reading, {word: settings[word] for word in asked}, stats, unknown, has_sales=has_sales)
    sure = {word: setting for word, setting in settings.items() if word not in asked}
    if sure:
        read_as = ", ".join(
            tr("{theirs} as {ours}", theirs=shown(word), ours=setting)
            for word, setting in list(sure.items())[:SHOWN_HEADERS]
        )
        log.info(tr("{origin}: reading the operations {read_as}.", origin=reading.origin, read_as=read_as))
    return sure


def _ask(
    reading: Reading, advice: dict[str, str], stats: pd.DataFrame, unknown: list[str], *, has_sales: bool
) -> None:
    column, causes = reading.found["operation"], []
    if named := [word for word in advice if word in unknown]:
        causes.append(
            tr(
                "{origin} has unknown operations in {header}: {codes}. Each is one of {operations}. We "
                "guess from "
                "its words, size and sign.",
                origin=reading.origin,
                header=shown(column.header),
                codes=with_row_counts(stats["rows"][named]),
                operations=", ".join([*OPERATIONS, TRANSFER, IGNORE]),
            )
        )
    if flipped := [word for word in advice if word not in unknown]:
        rows = stats["negative"][flipped].sum()
        causes.append(
            tr(
                "{origin}: most sales are negative ({rows:,} rows), and a negative sale is a cancellation "
                "unless its operation has a minus.",
                origin=reading.origin,
                rows=rows,
            )
        )
    doubt = DoubtError(" ".join(causes), {"operations": advice})
    # A stray code holds back only its own store, as does any unknown one in a ledger of our own form.
    is_stray = has_sales or fold(str(column.header)) in OWN_HEADERS
    if flipped or not is_stray or not reading.is_plain:
        raise doubt
    reading.doubts.append(doubt)


def _statistics(column: Column, quantity: np.ndarray) -> pd.DataFrame:
    """For each word: its rows, how many of them are below and above zero, and their typical size."""
    moved = pd.DataFrame(
        {"rows": 1, "negative": quantity < 0, "positive": quantity > 0, "size": np.abs(quantity)}
    )
    which, distinct = pd.factorize(column.words)
    word = pd.Categorical.from_codes(column.cells.spread(which, -1), distinct)
    stats = moved.groupby(word).agg({"rows": "sum", "negative": "sum", "positive": "sum", "size": "median"})
    return stats.set_axis(stats.index.astype("str"))


def _inflow(reading: Reading) -> np.ndarray:
    return np.nan_to_num(reading.found["receipts"].numbers) - np.abs(
        np.nan_to_num(reading.found["quantity"].numbers)
    )


def _is_sale(meaning: Meaning | None, known: str) -> bool:
    if meaning is None:
        return known.lstrip("-") == "sale"
    return meaning.operation == "sale" and not meaning.is_reversal


def _are_negative(sales: pd.DataFrame, *, is_sure: bool) -> bool:
    negative, positive = sales["negative"].sum(), sales["positive"].sum()
    return bool(negative >= max(1 if is_sure else MIN_SALES_FOR_SIGN, NEGATIVE_SHARE * (negative + positive)))


def _setting(meaning: Meaning, stats: pd.Series, *, is_signed: bool, is_card: bool) -> str:
    """The operation, with a minus if the rows have the other sign than we give it."""
    operation, is_negative = meaning.operation, stats["negative"] > stats["positive"]
    if operation == "return":  # In a signed ledger, goods that go out go back to the supplier.
        operation = "purchase_return" if is_signed and is_negative else "sale_return"
    if operation in (TRANSFER, IGNORE) or is_card:
        return operation
    if operation == "adjustment" and (is_signed or not meaning.is_reversal):
        return operation
    return f"-{operation}" if is_negative != meaning.is_reversal else operation


def _is_sure(meaning: Meaning, *, is_signed: bool) -> bool:
    return meaning.is_sure and (is_signed or not meaning.needs_sign)


def _standard_codes(reading: Reading, codes: pd.Index) -> dict[str, Meaning]:
    if "cfop" in fold(str(reading.found["operation"].header)):
        return {code: CFOP_CODES[fold(code)] for code in codes if fold(code) in CFOP_CODES}
    has_material = any(_MATERIAL.are_in(header) for header in reading.table.headers)
    is_sap = has_material and codes.str.fullmatch(r"\w\d\d").all() and codes.isin(list(SAP_TYPES)).any()
    return SAP_TYPES if is_sap else {}


def _without_documents(column: Column, settings: SourceSettings) -> Column | None:
    """A stock card may name each movement with its document, as in `Sale 1-1042`."""
    if (
        column.count <= _MAX_GUESSED_WORDS
        or column.kind != "text"
        or column.words.isin(settings.operations).any()
    ):
        return None
    kinds = column.words.str.replace(r"[\w#.-]*\d[\w.-]*", "", regex=True).str.strip(" /#:-")
    bare = made_column(column.header, kinds, column.codes)
    return bare if 1 < bare.count <= _MAX_GUESSED_WORDS and holds_operations(bare, settings) else None


def _is_named_so(reading: Reading, column: Column) -> bool:
    """Unless the column sorts items, as "organic" does: each has many rows, all with the same value."""
    if not _SOUNDS_LIKE_OPERATION.fullmatch(fold(str(column.header))):
        return False
    if _holds_payments(column):
        return False
    item = reading.found.get("sku")
    if item is None or column.count < 2:
        return True
    return reading.row_count < TELLING_ROWS * item.count or column.values_per(item) > 1


def _holds_payments(column: Column) -> bool:
    if column.count > _MAX_GUESSED_WORDS or column.words.map(fold).isin(_INWARD | _OUTWARD).any():
        return False
    return bool(column.words.map(words.PAYMENT.cover).all())


def _holds_directions(column: Column) -> bool:
    found = set(column.words.map(fold)) if column.count == 2 else set()
    return bool(found & _INWARD and found & _OUTWARD)


def _share(column: Column, is_counted: pd.Series) -> float:
    return float(column.cells.spread(is_counted.to_numpy(bool), False).mean())
