"""The likeliest meaning of an operation that the settings do not name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from pipeline.sources.files.exports import words
from pipeline.sources.names import IGNORE, TRANSFER, fold

# Chosen: goods arrive by the case, so a delivery is typically this many times a sale at least.
_DELIVERY_SIZE = 2
_MAX_CODE_LENGTH = 4  # Chosen: anything longer is a word, and one that names no movement names a sale.


@dataclass(frozen=True)
class Meaning:
    operation: str
    """One of ours, or `transfer`, `return` or `ignore`."""
    is_reversal: bool = False
    """It undoes its operation. For an adjustment, it is a loss."""
    needs_sign: bool = False
    """Goods may go either way, so only a signed quantity makes it sure."""
    is_sure: bool = True


_LOSS = Meaning("adjustment", is_reversal=True)
_SALE = words.Words(words.SALES, words.SOLD, "sell* pos pdv cupom nfce ticket verkauf customer* client*")
_PURCHASE = words.Words(
    "purchas* compra* buy bought receiv* recebi* recepcion restock* replenish* reposic* einkauf achat grn "
    "supplier* vendor* fornecedor* proveedor*"
)
_REFUND = words.Words("refund* reembolso *erstattung remboursement rimborso")
_RETURN = words.Words(_REFUND, "return* devol* dev retour* creditnote creditmemo notadecredito")
_REVERSAL = words.Words(words.CANCELLED, "revers*")
_TRANSFER = words.Words("transf* traspaso* traslado*")
_ADJUSTMENT = words.Words("adjust* adjmt ajuste* acerto* correct* reconcil*")
_COUNT = words.Words("count* stocktak* inventario inventory balanco contagem conteo opening inicial initial")
_IN = words.Words("in entrada* inward* inbound incoming receipt* receiv* recebid* recibid* positive ingreso")
_OUT = words.Words("out saida* salida* outward* outbound outgoing issue* sent enviad* negative egreso")
_PLAIN = (
    (words.Words("waste* scrap* spoil* damage* expired shrink* theft loss lost writeoff breakage"), _LOSS),
    (words.Words("perda* quebra* avaria* vencid* merma* desperdicio rotura perdida*"), _LOSS),
    (words.Words("bonific* bonus"), Meaning("bonus")),
    (words.Words("consum*"), Meaning("internal_use", is_sure=False)),
)


def _coded(meaning: Meaning, codes: str, reversals: str = "") -> dict[str, Meaning]:
    undone = replace(meaning, is_reversal=not meaning.is_reversal)
    return dict.fromkeys(codes.split(), meaning) | dict.fromkeys(reversals.split(), undone)


# SAP's standard movement types. A type's reversal is the next number.
SAP_TYPES = {
    **_coded(Meaning("purchase"), "101 105 501", "102 106 502"),
    **_coded(Meaning("purchase_return"), "122 161", "123 162"),
    **_coded(Meaning("sale"), "251 601", "252 602"),
    **_coded(Meaning("sale_return"), "653", "654"),
    **_coded(Meaning("internal_use"), "201 261", "202 262"),
    **_coded(Meaning("bonus"), "511", "512"),
    **_coded(_LOSS, "551 562 702 711", "552 561 701 712"),
    **_coded(Meaning(TRANSFER, needs_sign=True), "301 302"),
    # These have a second line for the goods in transit, which the receipt then counts again.
    **_coded(Meaning(TRANSFER, is_sure=False), "303 304 305 306 351 352 641 642 643 644"),
    # Within a plant, or to and from stock that cannot be sold.
    **_coded(Meaning(IGNORE), "103 104 311 312 313 314 315 316 321 322 343 344 651 652"),
}


# The fiscal codes of Brazil's invoices, whose first digit gives the direction.
CFOP_CODES = {
    **_coded(Meaning("purchase"), "1101 1102 1403 2101 2102 2403"),
    **_coded(Meaning("sale"), "5101 5102 5403 5405 6101 6102 6108 6403 6404"),
    **_coded(Meaning("sale_return"), "1202 1411 2202 2411"),
    **_coded(Meaning("purchase_return"), "5202 5411 6202 6411"),
    **_coded(Meaning("transfer_in"), "1152 1409 2152 2409"),
    **_coded(Meaning("transfer_out"), "5152 5409 6152 6409"),
    **_coded(Meaning("bonus"), "1910 2910"),
    **_coded(_LOSS, "5927"),
}
# Compra, entrada, in and purchase; out, saída or sale, and venda.
_INITIALS = (
    _coded(Meaning("purchase"), "c e i p") | _coded(Meaning("sale"), "o s v") | {"t": Meaning(TRANSFER)}
)


def meaning_of(word: str) -> Meaning | None:
    """By its words alone."""
    if coded := _INITIALS.get(fold(word)) or CFOP_CODES.get(fold(word)):
        return replace(coded, is_sure=False)
    meaning = _without_reversal(word)
    if _REVERSAL.are_in(word):
        return (
            replace(meaning, is_reversal=not meaning.is_reversal) if meaning else Meaning("sale", True, True)
        )
    return meaning


def _without_reversal(word: str) -> Meaning | None:
    is_in, is_out = _IN.are_in(word), _OUT.are_in(word)
    if _RETURN.are_in(word):
        if _PURCHASE.are_in(word):
            return Meaning("purchase_return")
        is_customers = _SALE.are_in(word) or _REFUND.are_in(word)
        return Meaning("sale_return") if is_customers else Meaning("return", needs_sign=True)
    if _TRANSFER.are_in(word):
        if is_in != is_out:
            return Meaning("transfer_in" if is_in else "transfer_out")
        return Meaning(TRANSFER, needs_sign=True)
    for named, meaning in _PLAIN:
        if named.are_in(word):
            return meaning
    if _ADJUSTMENT.are_in(word) or _COUNT.are_in(word):
        is_sure = not _COUNT.are_in(word)  # A count may give the figure that was found, and not the change.
        return Meaning("adjustment", is_reversal=is_out, needs_sign=is_in == is_out, is_sure=is_sure)
    if _PURCHASE.are_in(word) != _SALE.are_in(word):
        return Meaning("sale" if _SALE.are_in(word) else "purchase")
    if is_in != is_out:
        return Meaning("purchase" if is_in else "sale", is_sure=False)
    return None


def guess_by_size(
    meanings: Mapping[str, Meaning | None], stats: pd.DataFrame, *, has_sales: bool
) -> dict[str, Meaning]:
    """A meaning for each bare code too: most rows are sales, and deliveries are larger."""
    whole = {word: meaning for word, meaning in meanings.items() if meaning}
    codes = stats.loc[[word for word in meanings if word not in whole]]
    if codes.empty:
        return whole
    if not has_sales and not any(meaning.operation == "sale" for meaning in whole.values()):
        commonest = codes.sort_values(["negative", "rows", "size"], ascending=[False, False, True]).index[0]
        whole[commonest] = Meaning("sale", is_sure=False)
    sales = stats.loc[[word for word, meaning in whole.items() if meaning.operation == "sale"]]
    usual = (sales if len(sales) else stats).sort_values("rows").iloc[-1]
    is_signed = usual["negative"] > usual["positive"]
    for word, code in codes.drop(list(whole), errors="ignore").iterrows():
        is_inward = code["positive"] > code["negative"]
        if is_inward and code["size"] >= _DELIVERY_SIZE * usual["size"]:
            operation = "purchase"
        elif len(word) > _MAX_CODE_LENGTH and not word.isdigit() and not has_sales and is_inward != is_signed:
            operation = "sale"
        else:
            operation = "adjustment"
        whole[word] = Meaning(operation, is_sure=False)
    return whole
