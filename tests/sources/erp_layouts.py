"""Writes a plain ledger into each ERP's own tables, among reversals and rows that must not count.

A profile that is not tested against its running ERP needs its tables in `erps/NAME.sql`, a function here
that is listed in LAYOUTS, and its ledger's table and date column below.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.steps.demo.stand_in import load_erp

LEDGER_TABLES = ["logestoque", "stock_move_line", "m_transaction"]
DATE_COLUMNS = ["datamovimento", "date", "movementdate"]
ZONE = "America/Sao_Paulo"
OUTGOING = ["sale", "purchase_return", "transfer_out", "internal_use"]


def execute(url, statements):
    engine = sa.create_engine(sa.make_url(url).set(drivername="postgresql+psycopg2"), poolclass=sa.NullPool)
    with engine.begin() as connection:
        connection.exec_driver_sql(statements)


def create_tables(profile, url):
    execute(url, (Path(__file__).parent / "erps" / f"{profile}.sql").read_text(encoding="utf-8"))


def _fill(url, table, rows, date_column):
    load_erp({"staged": rows}, url)
    execute(
        url,
        f"INSERT INTO {table} ({', '.join(rows)}) SELECT * FROM staged; DROP TABLE staged; "
        f"CREATE INDEX ON {table} ({date_column}); ANALYZE {table}",
    )


def _inflow(ledger):
    return ledger["quantity"].mask(ledger["operation"].isin(OUTGOING), -ledger["quantity"])


def _with_reversed_mistakes(ledger):
    mistakes = ledger.groupby("operation").head(25).assign(quantity=7.125)
    return pd.concat([ledger, mistakes, mistakes.assign(quantity=-7.125)], ignore_index=True)


def vr_master(ledger, url):
    ledger = _with_reversed_mistakes(ledger)
    types = {"sale": 4, "purchase": 5, "transfer_in": 2, "transfer_out": 2, "internal_use": 11}
    kind = ledger["operation"].map(types | {"sale_return": 3, "purchase_return": 3})
    kind = kind.mask(ledger["quantity"] < 0, kind.replace({4: 8, 5: 9, 2: 6, 3: 7}))
    log = {
        "id_loja": ledger["store"].astype(int),
        "id_produto": ledger["sku"].astype(int),
        "quantidade": ledger["quantity"].abs(),
        "id_tipomovimentacao": kind.fillna(pd.Series(np.resize([1, 12, 14, 34], len(kind)))).astype(int),
        "id_tipoentradasaida": (_inflow(ledger) < 0).astype(int),
        "datahora": ledger["date"] + pd.Timedelta(hours=27),
        "datamovimento": ledger["date"].dt.date,
    }
    create_tables("vr_master", url)
    _fill(url, "logestoque", pd.DataFrame(log), "datamovimento")


def odoo(ledger, url):
    """Odoo undoes a finished move with a return, so the ledger must have no negative sale."""
    shelf, is_in = 100 * ledger["store"].astype(int), _inflow(ledger) > 0
    ends = {
        "sale": 1,
        "sale_return": 1,
        "purchase": 2,
        "purchase_return": 2,
        "adjustment": 4,
        "internal_use": 5,
    }
    other = ledger["operation"].map(ends).fillna(3).astype(int)
    evening = (ledger["date"] + pd.Timedelta("21:30:00")).dt.tz_localize(ZONE)
    lines = pd.DataFrame(
        {
            "product_id": ledger["sku"].astype(int),
            "location_id": other.where(is_in, shelf),
            "location_dest_id": shelf.where(is_in, other),
            "state": "done",
            "quantity": ledger["quantity"].abs() / 12,
            "quantity_product_uom": ledger["quantity"].abs(),
            "date": evening.dt.tz_convert(None),
        }
    )
    noise = [
        lines[::7].assign(state="cancel"),
        lines[::11].assign(state="assigned"),
        lines[::5].assign(location_id=shelf[::5] + 1, location_dest_id=shelf[::5]),
        lines[::13].assign(location_id=2, location_dest_id=1),
    ]
    create_tables("odoo", url)
    _fill(url, "stock_move_line", pd.concat([lines, *noise]), "date")


def idempiere(ledger, url):
    ledger = _with_reversed_mistakes(ledger)
    types = {"sale": "C-", "sale_return": "C+", "purchase": "V+", "purchase_return": "V-"}
    types |= {"transfer_in": "M+", "transfer_out": "M-", "internal_use": "P-"}
    counted = pd.Series(np.where(ledger["quantity"] > 0, "I+", "I-"))
    rows = pd.DataFrame(
        {
            "m_locator_id": 100 * ledger["store"].astype(int),
            "m_product_id": ledger["sku"].astype(int),
            "movementdate": ledger["date"],
            "movementqty": _inflow(ledger),
            "movementtype": ledger["operation"].map(types).fillna(counted),
            "isactive": "Y",
        }
    )
    shelved = pd.concat([rows[::5], rows[rows["movementtype"].str.startswith("M")]])
    undone = shelved[::3]
    noise = [
        rows[::7].assign(isactive="N"),
        shelved.assign(movementtype="M-", movementqty=-shelved["movementqty"].abs()),
        shelved.assign(movementtype="M+", movementqty=shelved["movementqty"].abs()),
        undone.assign(movementtype="M-", movementqty=undone["movementqty"].abs()),
        undone.assign(movementtype="M+", movementqty=-undone["movementqty"].abs()),
    ]
    create_tables("idempiere", url)
    _fill(url, "adempiere.m_transaction", pd.concat([rows, *noise]), "movementdate")


LAYOUTS = {"idempiere": idempiere, "odoo": odoo, "vr_master": vr_master}
