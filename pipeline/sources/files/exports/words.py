"""What a header or a cell sounds like. Words only suggest a meaning, which the values must bear out.

The lists are chosen, from exports in English, Portuguese and Spanish, with the commonest words of some
other languages. A word has no accents, and a star stands for any letters.
"""

import re
from functools import lru_cache
from typing import Any

from pipeline.sources.names import fold

_SEAM = re.compile(r"(?<=[a-z])(?=[A-Z]\w)|(?<=[A-Z]{2})(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)")
# These count as one word. The last are the tags of Brazil's electronic invoice.
_PHRASE = re.compile(
    r"\b(line item|(no|number) of (items|products|pieces)|price point|credit (note|memo)|nota de credito"
    r"|point of sale|p[ou]nto de ven[dt]a|uo m|u o m|[cxv] prod|[qu] com|v un com|n item)\b"
)
_SIGNS = str.maketrans({"#": " no ", "°": " no ", "%": " percent ", **dict.fromkeys("$€£", " usd ")})


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """`UnitPrice ($)` is `unit`, `price` and `usd`."""
    spaced = _SEAM.sub(" ", text.translate(_SIGNS))
    words = " ".join(fold(word) for word in re.findall(r"[^\W_]+", spaced))
    return tuple(_PHRASE.sub(lambda phrase: phrase[0].replace(" ", ""), words).split())


class Words:
    def __init__(self, *lists: "str | Words") -> None:
        self._words: list[str] = " ".join(map(str, lists)).split()
        self._pattern = re.compile("|".join(f"({word.replace('*', '.*')})" for word in self._words))

    def __str__(self) -> str:
        return " ".join(self._words)

    def rank(self, text: Any) -> int:
        """The place in the list, from 1, of the first of these words that the text has. Otherwise 0."""
        matches = (self._pattern.fullmatch(word) for word in words_of(str(text)))
        return min((match.lastindex or 0 for match in matches if match), default=0)

    def are_in(self, text: Any) -> bool:
        return self.rank(text) > 0

    def cover(self, text: Any) -> bool:
        """Whether the text has no other words, numbers aside."""
        words = [word for word in words_of(str(text)) if not word.isdigit()]
        return bool(words) and all(self._pattern.fullmatch(word) for word in words)


KEY = Words("id *code cod codigo codice key ref sku upc ean gtin cprod *编码")
CODE = Words(KEY, "no nr nro num number numero nbr *nummer")
BARCODE = Words("upc ean gtin barcode barras")
NAME = Words(
    "*name nome nombre nom nama desc descr* *description title detail bezeichnung designation libelle"
)
DESCRIPTION = Words("descr* *description desc xprod beschreibung bezeichnung designation libelle")
KIND = Words(
    "type tipo tp kind categ* group grupo class* famil* line linha linea dept depart* brand marca "
    "segment* section secao seccion"
)
STATE = Words("state estado stato")
STATUS = Words("*status situacao situacion statut", STATE)

QUANTITY = Words(
    "*quantit* noof* numberof* quantid* *qty* qtd* qtde qt qte qta qcom quant qnt cant cantidad* cnt *menge "
    "anzahl stuck "
    "aantal "
    "ilosc adet miktar jumlah kuantitas количество *数量 *销量 units unidades uds pieces pcs piezas pecas"
)
SOLD = Words("*sold vendid* vendu* verkauft* terjual")
SALES = Words("*sales sale venda vendas venta ventas vente ventes")
# A report may give several quantities. These mark the one that counts.
FINAL = Words("net done base", SOLD, SALES, "shipped delivered invoiced")
WEIGHT = Words("weight peso kg kilo kilos volume liters litres count")
AMOUNT = Words("amount amt")
MAYBE_QUANTITY = Words(AMOUNT, WEIGHT, SALES, "demand usage consum* change")
NET = Words("net liquid* neto neta netos netas netto")
PRICE = Words("*price* preco precio prix *preis vuncom prezzo prijs harga rate pvp mrp цена *单价")
VALUE = Words(
    NET,
    "vprod *amount amt value valor vl vlr importe monto montant betrag umsatz revenue receita "
    "ingreso* turnover subtotal *total extended dollars money gross bruto usd eur brl сумма *金额",
    SALES,
)
OTHER_MONEY = Words(
    "*cost* custo coste cogs profit beneficio gewinn marge lucro ganancia utilidad margin margem margen "
    "income *tax* vat iva gst "
    "imposto* impuesto* icms discount* desconto descuento dto shipping freight frete fee* tip tips "
    "commission "
    "comissao refund* compare outstanding currency moeda moneda percent pct"
)
NO_UNIT_PRICE = Words(OTHER_MONEY, "total extended purchase buy* compra wholesale exchange competitor*")
MONEY = Words(PRICE, OTHER_MONEY, "amount amt value valor vl vlr importe monto revenue dollars usd eur brl")
STOCK = Words(
    "*stock closing estoque existencia* inventory inventario bestand hand onhand balance saldo remaining "
    "left soh "
    "stok"
)
RECEIVED = Words("in received receipt* recebid* recibid* entrada* purchase* compra* delivered inward* masuk")
ISSUED = Words("out issue* saida* salida* outward* keluar")
OTHER_QUANTITY = Words(
    STOCK,
    "opening closing initial inicial anterior before previous min minimum max maximum reorder pack per "
    "forecast* target planned return* devol* cancel* void* waste* loss perda* quebra* merma* reserved",
)
BEFORE = Words("opening initial inicial anterior before previous old")

YEAR = Words("year yr ano anio annee jahr")
MONTH = Words("month mes mois monat")
DAY = Words("day dia jour tag")
CALENDAR = Words(YEAR, MONTH, DAY, "week* semana quarter trimestre hour hora minute holiday feriado season")
WEEK = Words("week* semana")
ANY_DATE = Words("*date* data fecha datum dt emis*")
# Of several dates, the sale's or the movement's.
DATE = Words(
    "business posting sale* venda venta transaction trans movement mov* invoice* order* creat* criacao "
    "creacion",
    ANY_DATE,
)
OTHER_DATE = Words(
    "ship* envio previs* expect* estimat* due deliver* entrega paid payment fulfil* cancel* update* modif* "
    "birth* nascimento expir* "
    "valid* venc* caducidad print* export* register* cadastro signup deadline refund*"
)
TIME = Words("*time hora horario heure uhrzeit zeit ora jam")

ITEM = Words(
    "*sku* *item* product products producto* productid productcode productname productno produt* produit* "
    "produk* cprod xprod prod prodott* artic* artik* artig* material* matnr plu upc ean gtin barcode "
    "mercad* barang "
    "urun товар* артикул номенклатура 商品* 单品* medicine drug dish"
)
VARIANT = Words("variant* variation variacao variante pricepoint size tamanho talla colour color cor")
STORE = Words(
    "store stores storeid storeno storenum* storecode storename shop shopid shopname sucursal* filial* "
    "loja* tienda* "
    "branch* outlet* magasin* negozio winkel toko cabang магазин 门店 plant werk* site "
    "estabelecimento establecimiento restaurant venue warehouse* whs* almacen* armazem* deposito depot "
    "bodega gudang location* local centro"
)
MAYBE_STORE = Words(STORE, "*store* *loja* empresa company entreprise pointofsale p*ntodeven*a")
OTHER_PLACE = Words(
    "customer* client* ship* bill* deliver* entrega supplier vendor fornecedor proveedor storage bin "
    "shelf aisle rack ubicacion custo cost"
)
ORIGIN = Words("source from origem origen desde")
DESTINATION = Words("destination dest to destino para hasta")

DOCUMENT = Words(
    "order* nitem invoice* ticket* receipt* transaction* trans txn bill* doc* cupom nota nf folio factura "
    "pedido "
    "recibo boleta voucher reference row line linha seq* index unnamed serial lot lote batch"
)
PERSON = Words(
    "customer* client* member* user* usuario employee staff cashier server operador operator vendedor* "
    "seller particulars party sales*person rep buyer supplier vendor fornecedor proveedor email phone "
    "gender age manager"
)
# What else parts a store's day into rows, or describes it.
CIRCUMSTANCE = Words(
    "till register reg caixa caja pdv pos terminal device channel canal pay* pagamento pago card cash tender "
    "method shift turno table note* obs* comment* remark* promo* rating weather temp* rain* humidity "
    "lat latitude lon longitude zip postal address unit uom un zone"
)
NO_ITEM = Words(
    KIND, STATUS, MONEY, QUANTITY, PERSON, "count total weight size tag* note* url seq* pos* date"
)
NO_MEASURE = Words(CODE, KIND, STATUS, CALENDAR, DOCUMENT, PERSON, CIRCUMSTANCE, STORE, OTHER_QUANTITY)

CANCELLED = Words("*cancel* void* anulad* annul* storn* estorn* deleted excluid* eliminad*")
NEVER_MADE = Words(
    CANCELLED,
    "draft rascunho borrador quot* orcamento cotizacion failed declined rejected rejeitad* rechazad* "
    "denied denegad* abandoned",
)
COMPLETED = Words(
    "done complet* paid pago paga pagad* ok closed finali* conclu* fulfilled shipped delivered entregue "
    "entregad* approved aprovad* aprobad* autorizad* posted validated hecho feito realizad* success* "
    "processed atendid* cerrad* sale sales locked abgeschlossen normal active ativ* activ* faturad* "
    "facturad* emitid*"
)
REFUND = Words(
    "refund refunds return returns devolucao devolucion reembolso retour* *erstattung remboursement rimborso"
)
# Ways to pay, or to be served.
PAYMENT = Words(
    "cash card credit debit cheque pix dinheiro cartao credito debito efectivo tarjeta online dine in "
    "takeaway take out delivery pickup"
)
