"""An approved order as a sheet for the supplier, and as a file for the ERP to import."""

import re
from collections.abc import Callable

import pandas as pd

from pipeline.errors import InputError
from pipeline.language import tr, translatable
from pipeline.presentation.exports import Column, Layout
from pipeline.presentation.exports.layout import in_words
from pipeline.presentation.exports.plain import as_csv
from pipeline.presentation.exports.workbook import as_workbook
from pipeline.presentation.orders.reasons import supplier_name
from pipeline.queries.purchases import Purchase

TRYTON_PRICE_DECIMALS = 4  # Tryton's default. It refuses a price with more.


def sheet_layout(purchase: Purchase) -> Layout:
    order, lines = purchase.order, purchase.bought
    columns = (
        Column("sku", tr("Item"), width=12),
        Column("barcode", tr("Barcode"), width=15),
        Column("description", tr("Description"), width=44),
        Column("approved_qty", tr("Quantity"), "quantity"),
        Column("unit", tr("Unit"), width=8),
        Column("cases", tr("Cases"), "quantity", 7),
        Column("case_pack", tr("Per case"), "quantity", 9),
        Column("unit_cost", tr("Unit cost"), "money"),
        Column("value", tr("Cost"), "money", 12),
        Column("due_date", tr("Due"), "date", 11),
    )
    title = (
        tr("Transfer {order_id}", order_id=order["order_id"])
        if order["is_from_depot"]
        else tr("Order {order_id}", order_id=order["order_id"])
    )
    supplier = ", ".join(filter(None, [supplier_name(order["supplier"]), order["email"]]))
    place = ", ".join(filter(None, [tr("store {store}", store=order["store"]), order["store_name"]]))
    heading = [
        tr("To: {supplier}", supplier=supplier),
        tr("Deliver to: {place}", place=place),
        tr(
            "Ordered on {order_date}, approved by {approved_by}",
            order_date=order["order_date"],
            approved_by=order["approved_by"],
        ),
    ]
    if pd.notna(purchase.value):
        heading.append(tr("Total: {value}", value=in_words(purchase.value, "money")))
    if order["cancelled_at"]:
        heading.append(tr("Cancelled by {cancelled_by}", cancelled_by=order["cancelled_by"]))
    filled = tuple(column for column in columns if lines.empty or lines[column.name].notna().any())
    return Layout(title, filled, notes=tuple(heading), letterhead=(title, *heading, ""))


def order_file(purchase: Purchase, reader: str) -> bytes:
    """`reader` is `supplier`, for a workbook, or one of ERP_FORMS, for a CSV."""
    order = purchase.order
    if order["cancelled_at"]:
        raise InputError(
            tr(
                "Order {order_id} was cancelled by {cancelled_by}, so it has no file.",
                order_id=order["order_id"],
                cancelled_by=order["cancelled_by"],
            )
        )
    if reader == "supplier":
        return as_workbook(purchase.bought, sheet_layout(purchase))
    if reader != "plain" and (order["is_from_depot"] or not order["supplier"]):
        lack = (
            tr("is a transfer from the depot")
            if order["is_from_depot"]
            else tr("has no supplier in `products`")
        )
        raise InputError(
            tr(
                "Order {order_id} {lack}, so it cannot be a purchase. Take the plain file.",
                order_id=order["order_id"],
                lack=lack,
            )
        )
    return as_csv(ERP_FORMS[reader](purchase)).encode()


def erp_forms(erp: str, purchase: Purchase) -> list[str]:
    """Those that suit the setting `erp`. Files and one's own queries may be any ERP's."""
    if purchase.order["is_from_depot"] or not purchase.order["supplier"]:
        return ["plain"]
    own = [name for name in ERP_FORMS if erp != "plain" and name.startswith(erp.lower())]
    return own or list(ERP_FORMS)


def _plain(purchase: Purchase) -> pd.DataFrame:
    """It is also a valid `open_orders` input."""
    rows = purchase.bought.rename(columns={"approved_qty": "quantity"})
    rows = rows.assign(supplier=purchase.order["supplier"], ordered_on=str(purchase.order["order_date"]))
    names = ["order_id", "store", "supplier", "ordered_on", "due_date", "sku", "barcode", "description"]
    return rows[[*names, "quantity", "unit", "unit_cost"]]


def _supplier_key(supplier: str) -> str | None:
    """Names are not unique in an ERP, so the profiles add the supplier's key, as in `Alder [14]`."""
    found = re.fullmatch(r".* \[(.+)\]", supplier)
    return found[1] if found else None


def _odoo(unit_field: str) -> Callable[[Purchase], pd.DataFrame]:
    def rows_of(purchase: Purchase) -> pd.DataFrame:
        order, lines = purchase.order, purchase.bought.reset_index(drop=True)
        if lines["unit"].hasnans:
            raise InputError(
                tr(
                    "Item {sku} has no `unit` in `products`. Without one, Odoo would take its quantity in "
                    "the purchase unit, such as dozens.",
                    sku=lines["sku"][lines["unit"].isna()].iloc[0],
                )
            )
        key = _supplier_key(order["supplier"])
        vendor = {"partner_id/.id": key} if key and key.isdigit() else {"partner_id": order["supplier"]}
        # Odoo takes times as local. At noon they fall on the right day in any zone.
        heading = {
            "name": order["order_id"],
            **vendor,
            "origin": order["store_name"] or f"Store {order['store']}",
            "date_order": f"{order['order_date']} 12:00:00",
        }
        if order["deliver_to"]:  # Without it, the goods would be awaited at the company's first warehouse.
            heading["picking_type_id/.id"] = order["deliver_to"]
        # Only the first row names the order. The others are further lines of it.
        rows = pd.DataFrame([heading]).reindex(lines.index)
        rows["order_line/product_id/.id"] = lines["sku"]
        rows["order_line/product_qty"] = lines["approved_qty"]
        rows[f"order_line/{unit_field}"] = lines["unit"]
        rows["order_line/date_planned"] = lines["due_date"].dt.strftime("%Y-%m-%d 12:00:00")
        if not lines["unit_cost"].hasnans:  # A blank would be a price of 0, and not the vendor's own.
            rows["order_line/price_unit"] = lines["unit_cost"]
        return rows

    return rows_of


def _idempiere(purchase: Purchase) -> pd.DataFrame:
    """Columns of the import table I_Order. Without a document type, it takes the default for purchases."""
    order, lines = purchase.order, purchase.bought
    return pd.DataFrame(
        {
            "DocumentNo": order["order_id"],
            "IsSOTrx": "N",
            "AD_Org_ID": order["store"],
            # If blank, it is the organisation's newest warehouse, even one for goods in transit.
            "M_Warehouse_ID": order["deliver_to"],
            "BPartnerValue": _supplier_key(order["supplier"]) or order["supplier"],
            "DateOrdered": str(order["order_date"]),
            "M_Product_ID": lines["sku"],
            "QtyOrdered": lines["approved_qty"],
            "PriceActual": lines["unit_cost"],
        }
    )


def _tryton(purchase: Purchase) -> pd.DataFrame:
    """Fields of a draft purchase. Tryton's import finds other records by code or name, and never by id."""
    order, lines = purchase.order, purchase.bought.reset_index(drop=True)
    if lines["unit"].hasnans:
        raise InputError(
            tr(
                "Item {sku} has no `unit` in `products`, and Tryton takes no line without one.",
                sku=lines["sku"][lines["unit"].isna()].iloc[0],
            )
        )
    heading = {
        "reference": order["order_id"],
        "party": _supplier_key(order["supplier"]) or order["supplier"],
        "warehouse": order["deliver_to"] or order["store_name"] or order["store"],
        "purchase_date": str(order["order_date"]),
    }
    # The profile describes a product as Tryton does, as in `[P-104] Beans`, or by name if it has no code.
    codes = lines["description"].astype("str").str.extract(r"^\[(.+?)\] ", expand=False)
    # Only the first row names the order. The others are further lines of it.
    rows = pd.DataFrame([heading]).reindex(lines.index)
    rows["lines/product"] = lines["barcode"].fillna(codes).fillna(lines["description"]).fillna(lines["sku"])
    rows["lines/quantity"] = lines["approved_qty"]
    rows["lines/unit"] = lines["unit"]
    rows["lines/unit_price"] = lines["unit_cost"].round(TRYTON_PRICE_DECIMALS)
    rows["lines/delivery_date_edit"] = 1  # Without it, Tryton drops the date and works out its own.
    rows["lines/delivery_date"] = lines["due_date"]
    return rows


ERP_FORMS = {
    "plain": _plain,
    "odoo": _odoo("product_uom"),
    "odoo19": _odoo("product_uom_id"),
    "idempiere": _idempiere,
    "tryton": _tryton,
}
ERP_NAMES = {
    "plain": translatable("Plain CSV"),
    "odoo": translatable("Odoo 17 or 18"),
    "odoo19": "Odoo 19",
    "idempiere": "iDempiere",
    "tryton": "Tryton",
}
