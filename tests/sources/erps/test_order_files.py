"""The files for Odoo and iDempiere take the supplier and the warehouse as their profiles give them."""

import io
from datetime import date

import pandas as pd

from pipeline.presentation.orders.files import order_file
from pipeline.queries.purchases import Purchase


def first_row(form, supplier, deliver_to):
    order = {"order_id": "1-240301-1", "store": "1", "store_name": "Centre", "order_date": date(2024, 3, 1)}
    order |= {"supplier": supplier, "deliver_to": deliver_to, "is_from_depot": False, "cancelled_at": None}
    line = {"sku": "5", "approved_qty": 24, "unit": "Units", "unit_cost": 0.9}
    lines = pd.DataFrame([line]).assign(due_date=pd.Timestamp("2024-03-04"))
    written = order_file(Purchase(order, lines), form)
    return pd.read_csv(io.BytesIO(written), dtype=str, keep_default_na=False).iloc[0].to_dict()


def test_odoo_gets_the_vendors_id_and_the_operation_type_or_else_the_vendors_name():
    row = first_row("odoo19", "Alder [north] [9]", "11")
    assert (row["partner_id/.id"], row["picking_type_id/.id"], "partner_id" in row) == ("9", "11", False)
    row = first_row("odoo", "Alder [north]", None)
    assert (row["partner_id"], "picking_type_id/.id" in row) == ("Alder [north]", False)


def test_idempiere_gets_the_partners_search_key_and_the_warehouse():
    rows = [first_row("idempiere", "Alder [A 9]", "10"), first_row("idempiere", "A 9", None)]
    assert [(row["BPartnerValue"], row["M_Warehouse_ID"]) for row in rows] == [("A 9", "10"), ("A 9", "")]
