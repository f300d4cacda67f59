"""The one description of the inputs. It drives the readers, the query template and docs/inputs.md."""

from dataclasses import dataclass, replace
from typing import Literal

from pipeline.sources import bounds

Kind = Literal["text", "date", "time", "number", "flag"]

# The name of the store, or the item, in a source that has no column for it.
ONLY_ONE = "1"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    other_names: str = ""
    """Headers that mean the same, parted by commas, the surest first."""
    required: bool = False
    default: str = ""
    """What a missing value is taken for, in words. Readers leave it missing; its user applies this."""
    max_length: int = bounds.MAX_TEXT_LENGTH

    @property
    def is_code(self) -> bool:
        """Whether it names a store or an item, and so must be kept to the letter."""
        return self.name.endswith(("store", "sku", "supplied_by"))

    @property
    def aliases(self) -> list[str]:
        return [name.strip() for name in self.other_names.split(",") if name]


@dataclass(frozen=True, eq=False)
class Input:
    name: str
    grain: str
    file_names: str
    """Other names for its file or sheet, parted by commas."""
    columns: tuple[Column, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def is_per_store(self) -> bool:
        """Whether a row makes sense for one store only, as a stock figure does and a holiday does not."""
        return self["store"].default != _EVERY_STORE

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]


_EVERY_STORE = "every store"
_DATE = Column(
    "date",
    "date",
    "The business day",
    "data, business date, movement date, data movimento, data mov, dt movimento, transaction date, "
    "sale date, sales date, data venda, dt venda, invoice date, order date, posting date, data emissão, "
    "dt, day, dia, datetime, date time, timestamp, data hora, "
    "ds, week start, week, semana, period, período, month, mês, "
    "fecha, fecha venta, fecha movimiento, fecha hora",
    required=True,
)
_TIME = Column(
    "time",
    "time",
    "The local time of day at which it was sold",
    "hora, hour, horário, time of sale, sale time, hora venda, transaction time, hora movimento, "
    "hora emissão, time of day, hour of day, hr, datetime, date time, timestamp, data hora",
    default="the time inside `date`, if it has one",
)
_STORE = Column(
    "store",
    "text",
    "The store's code",
    "store id, store code, store no, store nbr, store number, código loja, cód loja, id loja, "
    "código filial, cód filial, id filial, filial, loja, branch, branch id, branch code, shop, shop id, "
    "outlet, outlet id, location, location id, site, store name, nome loja, "
    "id tienda, código tienda, id sucursal, código sucursal, tienda, sucursal",
    default="the only store",
    max_length=bounds.MAX_STORE_LENGTH,
)
_ANY_STORE = replace(_STORE, default=_EVERY_STORE)
_SKU = Column(
    "sku",
    "text",
    "The item's code",
    "sku id, sku code, item id, item code, item no, item nbr, item number, product id, product code, "
    "código produto, cód produto, codprod, id produto, código item, cód item, stock code, código, cód, "
    "code, plu, item, product, produto, article, artigo, mercadoria, unique id, ean, gtin, upc, barcode, "
    "código de barras, product name, item name, código producto, id producto, código artículo, producto, "
    "artículo",
    required=True,
    max_length=bounds.MAX_SKU_LENGTH,
)
_QUANTITY = Column(
    "quantity",
    "number",
    "In the item's own unit",
    "quantidade, qty, qtd, qtde, quant, units, unidades, cantidad",
    True,
)
_VALUE = Column(
    "value",
    "number",
    "The row's total in money",
    "valor, sales value, valor total, total value, valor vendido, vlr, vlr total, revenue, receita, "
    "faturamento, sales amount, amount, importe",
    default="0",
)
_TICKETS = Column(
    "tickets", "number", "Till receipts with the item", "cupons, nº cupons, transactions", default="0"
)
_PROMO = Column(
    "promo",
    "flag",
    "Whether it was on promotion",
    "oferta, promoção, promotion, is promo, on promotion, em oferta, em promoção, promo flag",
    default="no",
)
_PRICE = Column(
    "price",
    "number",
    "The selling price of one unit",
    "preço, unit price, sell price, selling price, sale price, sales price, preço venda, preço unitário, "
    "valor unitário, precio, precio unitario, precio venta",
)
_ON_HAND = Column(
    "on_hand",
    "number",
    "Book stock at the end of the date or period",
    "stock, estoque, stock on hand, closing stock, end stock, ending inventory, estoque final, "
    "estoque atual, saldo estoque, stock qty, stock quantity, qtd estoque, quantidade estoque, stock level, "
    "inventory, inventory level, soh, saldo, balance, existencia, existencias",
)

LEDGER = Input(
    "ledger",
    "a stock movement; any number of rows a day",
    "movements, movimentos, movimentação, movimentações, sales, vendas, movimientos, ventas",
    (
        _DATE,
        _STORE,
        _SKU,
        Column(
            "operation",
            "text",
            "What kind of movement it is",
            "operação, operation code, operation type, tipo operação, código operação, movement type, "
            "tipo movimento, tipo movimentação, transaction type, op, operación, tipo operación, tipo "
            "movimiento",
            required=True,
        ),
        replace(_QUANTITY, meaning="In the item's own unit; a negative quantity reverses"),
        _VALUE,
        _TICKETS,
        _PROMO,
        _TIME,
    ),
)

# Not an input of its own: a ledger file may take this form, and then yields `ledger` and `stock`.
SUMMARY = Input(
    "ledger",
    "a day of an item",
    "",
    (
        _DATE,
        _STORE,
        replace(_SKU, required=False, default="the only item"),
        Column(
            "sales",
            "number",
            "The quantity sold",
            "units sold, quantity sold, qty sold, sold qty, sales qty, sales quantity, sales units, "
            "unit sales, quantidade vendida, qtd vendida, qtde vendida, qtd venda, unidades vendidas, "
            "cantidad vendida, "
            f"sold, vendido, quantity, {_QUANTITY.other_names}, sales, venda, vendas, sale, saída, saídas, "
            "demand, demanda, y, venta, ventas, salida, salidas",
            required=True,
        ),
        Column(
            "receipts",
            "number",
            "The quantity received",
            "received, receipt, units received, qty received, received qty, quantity received, deliveries, "
            "delivered, purchases, purchase, entries, entrada, entradas, recebimento, recebimentos, "
            "recebido, qtd recebida, quantidade recebida, compra, compras",
            default="inferred from `on_hand`",
        ),
        _ON_HAND,
        _PRICE,
        replace(
            _VALUE,
            meaning="The day's sales in money",
            other_names=f"{_VALUE.other_names}, sales, venda, vendas, venta, ventas",
            default="`price` times `sales`",
        ),
        _TICKETS,
        _PROMO,
        _TIME,
    ),
)

_CATEGORY_NAMES = (
    "category, categoria, department, departamento",
    "subcategory, subcategoria, section, seção",
    "group, grupo",
    "subgroup, subgrupo",
)
_PRODUCTS = Input(
    "products",
    "an item, or an item in one store, which overrides it",
    "items, produtos, itens, productos, artículos",
    (
        _SKU,
        _ANY_STORE,
        Column(
            "description",
            "text",
            "The name that people know it by",
            "descrição, product name, item name, name, nome, nome produto, descrição produto, "
            "product, produto, descripción, nombre, nombre producto, producto",
            max_length=bounds.MAX_DESCRIPTION_LENGTH,
        ),
        Column("barcode", "text", "Its barcode", "ean, gtin, upc, código de barras"),
        *(
            Column(
                f"category_{level}",
                "text",
                f"Level {level} of its category; 1 is the widest",
                f"categoria {level}, mercadológico {level}, {names}",
            )
            for level, names in enumerate(_CATEGORY_NAMES, 1)
        ),
        Column("active", "flag", "Whether it is still carried", "is active, ativo", default="yes"),
        Column("registered_on", "date", "When it entered the catalogue", "registered, data cadastro"),
        replace(_PRICE, default="the price of recent sales"),
        Column(
            "unit_cost",
            "number",
            "The cost of one unit",
            "cost, cost price, custo, custo unitário, costo, coste",
            default="from the price and `default_margin`",
        ),
        Column("supplier", "text", "Who supplies it", "vendor, fornecedor, proveedor"),
        Column(
            "case_pack",
            "number",
            "Orders are multiples of it",
            "pack size, qtd embalagem",
            default="learned from receipts, or 1",
        ),
        Column("min_order_qty", "number", "The smallest order", "moq, pedido mínimo", default="0"),
        Column(
            "lead_time_days",
            "number",
            "From order to shelf",
            "lead time, prazo entrega",
            default="its supplier's, or learned, or `default_lead_time_days`",
        ),
        Column(
            "review_days",
            "number",
            "Between two orders",
            "review period",
            default="by its supplier's order days, or `default_review_days`",
        ),
        Column(
            "service_level",
            "number",
            "The target, from 0 to 1",
            "nível serviço",
            default="`default_service_level`",
        ),
        Column(
            "holding_cost_per_week",
            "number",
            "The cost of keeping a unit for a week",
            "holding cost",
            default="from `default_holding_rate`",
        ),
        Column(
            "lost_sale_cost",
            "number",
            "The cost of a unit of unmet demand",
            "shortage cost",
            default="from `default_margin`",
        ),
        Column("min_stock", "number", "The least stock to keep", "minimum stock, estoque mínimo"),
        Column("max_stock", "number", "The most that fits", "maximum stock, estoque máximo"),
        Column(
            "substitute_sku",
            "text",
            "The item that sells in its place; a new one borrows its demand",
            "substitute, substituto",
            max_length=bounds.MAX_SKU_LENGTH,
        ),
        Column(
            "parent_sku",
            "text",
            "The product of which it is a variant",
            "parent, produto pai",
            max_length=bounds.MAX_SKU_LENGTH,
        ),
        Column(
            "is_stocked",
            "flag",
            "No for a gift card, fee or service, which gets no alert and no order",
            "stocked, stock item, estocável, controla estoque, movimenta estoque",
            default="yes",
        ),
        Column(
            "replaces_sku",
            "text",
            "The item whose demand this code takes over",
            "replaces, old sku, previous sku, substitui, código anterior, código antigo",
            default="inferred where it is clear",
            max_length=bounds.MAX_SKU_LENGTH,
        ),
        Column(
            "shelf_life_days",
            "number",
            "The days for which a unit can be sold after it arrives",
            "shelf life, dias validade, validade dias, prazo validade, vida útil",
            default="it keeps",
        ),
        Column("buyer", "text", "Who orders it", "purchaser, comprador"),
        Column(
            "unit",
            "text",
            "The unit that its quantities count, as the ERP names it",
            "uom, unit of measure, unidade medida, un medida, unid",
        ),
    ),
)

_STORES = Input(
    "stores",
    "a store",
    "lojas, filiais, tiendas, sucursales",
    (
        replace(_STORE, required=True, default="", other_names=f"{_STORE.other_names}, code, código, id"),
        Column("name", "text", "Its name", "store name, nome, nome loja, description, descrição"),
        Column("cluster", "text", "A group of stores that sell alike", "group, grupo"),
        Column("is_reference", "flag", "Whether its cluster borrows its demand", "referência", default="no"),
        Column("revenue_band", "text", "Its size class", "faixa faturamento, porte"),
        Column(
            "supplied_by",
            "text",
            "The store code of its depot",
            "depot code, supplying depot, abastecida por, abastecido por, centro de distribuição, código cd",
            default="it buys from suppliers",
            max_length=bounds.MAX_STORE_LENGTH,
        ),
        Column(
            "deliver_to",
            "text",
            "For the order's file: the id of Odoo's operation type for receipts or of iDempiere's warehouse, "
            "or the code of Tryton's",
            "picking type id",
            default="the ERP chooses",
        ),
    ),
)
_STOCK = Input(
    "stock",
    "an item's book stock on a date",
    "inventory, estoque, estoques, existencias",
    (
        replace(_DATE, required=False, default="the present"),
        _STORE,
        _SKU,
        replace(
            _ON_HAND, required=True, other_names=f"{_ON_HAND.other_names}, quantity, {_QUANTITY.other_names}"
        ),
        Column(
            "lot",
            "text",
            "Tells apart an item's lots or locations, which add up. Any column that is not otherwise read "
            "serves, unless it holds money or the time of the export",
            "lote, batch",
            default="one figure for the date",
        ),
    ),
)
_OPEN_ORDERS = Input(
    "open_orders",
    "an order line not yet delivered",
    "purchase orders, pedidos abertos, pedidos de compra",
    (
        _STORE,
        _SKU,
        _QUANTITY,
        Column(
            "due_date",
            "date",
            "When it should arrive; a blank is taken for the next day",
            "due, delivery date, expected date, eta, data entrega, previsão entrega, date, data",
            required=True,
        ),
        Column(
            "order_id",
            "text",
            "The order's number. Give ours for an order that was approved here",
            "order, order no, order number, po, po number, pedido, nº pedido, número pedido",
        ),
        Column(
            "ordered_on",
            "date",
            "When it was placed",
            "order date, data pedido, data emissão",
            default="the night on which it first appears",
        ),
    ),
)
_SUPPLIERS = Input(
    "suppliers",
    "a supplier or depot, or its terms with one store, which override it",
    "vendors, fornecedores, proveedores",
    (
        Column(
            "supplier",
            "text",
            "As in `products`, or a depot's store code",
            "vendor, fornecedor, proveedor",
            True,
        ),
        _ANY_STORE,
        Column(
            "order_weekdays",
            "text",
            "The days on which it takes orders, as in `Mon,Thu`, `seg,qui`, `Mon-Fri` or `daily`",
            "order days, order day, weekdays, dias pedido, dia pedido, dias semana",
            default="any day",
        ),
        Column(
            "lead_time_days", "number", "From order to shelf", "lead time, prazo entrega", default="learned"
        ),
        Column(
            "min_order_value",
            "number",
            "The least that an order may cost",
            "minimum order value, minimum order, minimum value, valor mínimo, pedido mínimo, "
            "valor mínimo pedido, faturamento mínimo",
            default="0",
        ),
        Column("email", "text", "Where its orders go, to be shown beside them", "e-mail"),
    ),
)
_COMPONENTS = Input(
    "components",
    "an item that another is made of, as a six-pack is of cans",
    "kits, recipes, bill of materials, bom, componentes, composição, ficha técnica",
    (
        replace(_SKU, meaning="The six-pack or recipe", other_names=f"kit, {_SKU.other_names}"),
        _ANY_STORE,
        Column(
            "component_sku",
            "text",
            "What selling it uses",
            "component, ingredient, componente, código componente, ingrediente, insumo",
            required=True,
            max_length=bounds.MAX_SKU_LENGTH,
        ),
        replace(_QUANTITY, meaning="How much of the component one sale uses"),
    ),
)
_PROMOTIONS = Input(
    "promotions",
    "an item's promotion, past or planned",
    "promos, promoções, ofertas",
    (
        _SKU,
        _ANY_STORE,
        Column("start_date", "date", "Its first day", "start, from, início, data início, data inicial", True),
        Column("end_date", "date", "Its last day", "end, to, fim, data fim, data final, término", True),
    ),
)
_CLOSED_DAYS = Input(
    "closed_days", "a day on which a store is shut", "closures, dias fechados", (_DATE, _ANY_STORE)
)
_AUDITS = Input(
    "audits",
    "a look at an item's shelf",
    "auditorias",
    (
        _DATE,
        _STORE,
        _SKU,
        Column(
            "finding",
            "text",
            "`in_stock`, `partial` or `out_of_stock`",
            "result, status, resultado, situação",
            required=True,
        ),
    ),
)
TILL_SALES = Input(
    "till_sales",
    "a sale at the tills, where the ledger lacks its time; it gives the hours and moves no stock",
    "vendas pdv, vendas por hora",
    (_DATE, _STORE, _SKU, _QUANTITY, _TIME),
)
_PLANNER_FORECAST = Input(
    "planner_forecast",
    "the planner's own forecast of an item for a date or period",
    "previsão do planejador",
    (_DATE, _STORE, _SKU, replace(_QUANTITY, other_names=f"forecast, previsão, {_QUANTITY.other_names}")),
)

INPUTS = {
    spec.name: spec
    for spec in (
        LEDGER,
        _PRODUCTS,
        _STORES,
        _STOCK,
        _OPEN_ORDERS,
        _PROMOTIONS,
        _CLOSED_DAYS,
        _AUDITS,
        _PLANNER_FORECAST,
        TILL_SALES,
        _SUPPLIERS,
        _COMPONENTS,
    )
}

# What the setting `columns` may call a column of a ledger file, beside the ledger's and the summary's own.
LAYOUT_COLUMNS = (
    Column("item_sales", "number", "The sales of the item that its header names, in a column per item"),
    Column(
        "stock_change", "number", "A quantity with no operation: below zero it is sold, and above received"
    ),
    Column("variant", "text", "A size or flavour, which makes an item of its own: `Latte (Large)`"),
    Column("from_location", "text", "Where a stock move starts, as in Odoo"),
    Column("to_location", "text", "Where it ends"),
    Column("unit", "text", "The unit that the row's quantity counts"),
)
# Not an input of its own: every column that a ledger file may have, in any of its layouts.
EXPORT = replace(
    LEDGER,
    columns=(
        *(replace(c, required=False) for c in (*SUMMARY.columns, LEDGER["operation"], LEDGER["quantity"])),
        _PRODUCTS["description"],
        *LAYOUT_COLUMNS,
    ),
)

# The first release did not read these, so a file or table of such a name may be something else. One that
# lacks their columns is left out with a warning.
NEWER_INPUTS = (TILL_SALES, _SUPPLIERS, _COMPONENTS)

# Words for the values of a column, beside their own names and the codes in `movements.OPERATIONS`.
OPERATION_WORDS = {
    "sale": "sales, sold, venda, vendas, venta, ventas",
    "sale_return": (
        "sales return, customer return, devolução de venda, devolução de cliente, devolución de venta"
    ),
    "purchase": "purchases, receipt, receipts, goods receipt, compra, compras, recebimento",
    "purchase_return": (
        "supplier return, vendor return, devolução de compra, devolução ao fornecedor, devolución de compra"
    ),
    "transfer_in": "transferência de entrada, entrada por transferência, transferência recebida",
    "transfer_out": "transferência de saída, saída por transferência, transferência enviada",
    "bonus": "free goods, bonificação",
    "internal_use": "own use, consumo interno, uso interno",
    "adjustment": "adjustments, stock adjustment, ajuste, ajustes, ajuste de estoque, acerto",
}
FINDING_WORDS = {
    "in_stock": "available, em estoque, disponível",
    "partial": "parcial, ruptura parcial",
    "out_of_stock": "stockout, oos, ruptura, ruptura total, sem estoque",
}
FLAG_WORDS = {
    True: "1, true, t, yes, y, x, sim, s, verdadeiro, v, active, ativo",
    False: "0, false, f, no, n, não, falso, inactive, inativo",
}
