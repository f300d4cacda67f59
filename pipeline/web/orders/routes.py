"""The buyer's pages in the Airflow UI."""

import math
import re
from typing import Annotated, Any, Literal
from urllib.parse import parse_qsl

import pandas as pd
import sqlalchemy as sa
from fastapi import APIRouter, Depends, Form, HTTPException, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, Field

from pipeline.errors import EmptyshelfError
from pipeline.language import tr
from pipeline.presentation.exports.workbook import XLSX_TYPE
from pipeline.presentation.lists import quantities_since_plan
from pipeline.presentation.orders import files, tables
from pipeline.presentation.orders.reasons import cautions
from pipeline.queries import orders, purchases, suppliers
from pipeline.queries.budget import read_outlook
from pipeline.queries.worklist import store_names
from pipeline.steps.purchase import approving
from pipeline.steps.purchase.budgeting import name_budget
from pipeline.web.access import BUYER_ROLE, Viewer, ViewerDep
from pipeline.web.pages import SettingsDep, WarehouseDep, path, render, visible_stores

router = APIRouter()

PAGE_LINES = 100
# The form has two fields for each item: what the buyer typed, and what was suggested then.
_TYPED, _SUGGESTED = "qty:", "was:"


class Filters(BaseModel):
    store: str = ""
    buyer: str = ""
    show: Literal["due", "approved", "close", "suppliers", "budget"] = "due"
    page: int = Field(1, ge=1, le=1_000_000)

    def query(self, **changes: Any) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True) | changes


@router.get("", name="orders")
def list_page(
    request: Request, viewer: ViewerDep, engine: WarehouseDep, filters: Annotated[Filters, Query()]
) -> Response:
    with engine.connect() as connection:
        names = visible_stores(store_names(connection, with_depots=True), viewer, filters.store)
        stores = [filters.store] if filters.store else list(names)
        rows, context = _tab(connection, viewer, filters, stores)
        buyers = orders.buyers(connection, names) if filters.show == "due" else []
    pages = max(math.ceil(len(rows) / PAGE_LINES), 1)
    page = min(filters.page, pages)
    shown = rows[(page - 1) * PAGE_LINES : page * PAGE_LINES].to_dict("records")
    listed = {
        "filters": filters,
        "names": names,
        "buyers": buyers,
        "rows": shown,
        "page": page,
        "pages": pages,
    }
    return render(request, "orders/list.html", **listed | context)


@router.get("/draft", name="orders_draft")
def draft_page(
    request: Request,
    viewer: ViewerDep,
    engine: WarehouseDep,
    settings: SettingsDep,
    store: str,
    supplier: str = "",
) -> Response:
    viewer.require(store)
    with engine.connect() as connection:
        draft = orders.read_draft(connection, store, supplier)
        since = quantities_since_plan(connection, settings, store, draft.made_on)
    changes = {sku: f"{since[sku]:.15g}" for sku in draft.rows["sku"] if sku in since}
    return _draft_page(request, engine, store, supplier, changes=changes)


async def _fields(request: Request) -> dict[str, str]:
    """Read here, since FastAPI refuses a form of over 1,000 fields and an order can have more."""
    return dict(parse_qsl((await request.body()).decode(errors="replace"), keep_blank_values=True))


@router.post("/draft", name="orders_approve")
def approve(
    request: Request,
    viewer: ViewerDep,
    engine: WarehouseDep,
    fields: Annotated[dict[str, str], Depends(_fields)],
    store: str,
    supplier: str = "",
) -> Response:
    _require_buyer(viewer, store)
    typed = {
        name.removeprefix(_TYPED): text or "0" for name, text in fields.items() if name.startswith(_TYPED)
    }
    try:
        approval = approving.approve(
            engine, store, supplier, typed, viewer.name, fields.get("version", "unseen")
        )
    except EmptyshelfError as error:
        changes = {sku: text for sku, text in typed.items() if text != fields.get(_SUGGESTED + sku)}
        status = (
            409 if isinstance(error, approving.StaleDraftError) else 400 if error.exit_status == 2 else 503
        )
        return _draft_page(request, engine, store, supplier, str(error), changes, status)
    return RedirectResponse(path(request, "orders_purchase", id=approval.purchase.order["order_id"]), 303)


OrderId = Annotated[str, Query(alias="id")]


@router.get("/purchase", name="orders_purchase")
def purchase_page(
    request: Request, viewer: ViewerDep, engine: WarehouseDep, settings: SettingsDep, order_id: OrderId
) -> Response:
    purchase = _purchase(engine, viewer, order_id)
    forms = {name: files.ERP_NAMES[name] for name in files.erp_forms(settings.erp, purchase)}
    return render(
        request, "orders/purchase.html", purchase=purchase, forms=forms, cautions=cautions(purchase)
    )


@router.get("/file", name="orders_file")
def file(viewer: ViewerDep, engine: WarehouseDep, order_id: OrderId, reader: str = "supplier") -> Response:
    if reader not in ("supplier", *files.ERP_FORMS):
        raise HTTPException(404, tr("There is no such kind of file."))
    content = files.order_file(_purchase(engine, viewer, order_id), reader)
    ending, kind = (
        (".xlsx", XLSX_TYPE) if reader == "supplier" else (f"-{reader}.csv", "text/csv; charset=utf-8")
    )
    name = re.sub(r"[^A-Za-z0-9-]", "_", order_id)
    return Response(
        content, 200, {"Content-Disposition": f'attachment; filename="order-{name}{ending}"'}, kind
    )


@router.post("/cancel", name="orders_cancel")
def cancel(request: Request, viewer: ViewerDep, engine: WarehouseDep, order_id: OrderId) -> Response:
    _require_buyer(viewer, purchases.store_of(order_id))
    approving.cancel(engine, order_id, viewer.name)
    return RedirectResponse(path(request, "orders_purchase", id=order_id), 303)


@router.post("/budget", name="orders_budget")
def set_budget(
    request: Request, viewer: ViewerDep, engine: WarehouseDep, amount: Annotated[str, Form()] = ""
) -> Response:
    _require_chain(viewer)
    _require_buyer(viewer)
    name_budget(engine, amount, viewer.name)
    return RedirectResponse(path(request, "orders", show="budget"), 303)


def _tab(
    connection: sa.Connection, viewer: Viewer, filters: Filters, stores: list[str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Its rows, and what else its part of the template needs."""
    match filters.show:
        case "due":
            return orders.drafts(connection, stores, filters.buyer), {}
        case "approved":
            followed = purchases.adherence(connection, stores).to_dict("records")
            layouts = {
                "layout": tables.purchases_layout(),
                "adherence": tables.adherence_layout("approved_by"),
            }
            return purchases.recent_purchases(connection, stores), layouts | {"followed": followed}
        case "close":
            return suppliers.orders_to_close(connection, stores), {"layout": tables.to_close_layout()}
        case "suppliers":
            return suppliers.delivery_records(connection, stores), {"layout": tables.suppliers_layout()}
    _require_chain(viewer)
    outlook = read_outlook(connection)
    chart = tables.curve_chart(outlook) if len(outlook.curve) else None
    said = {"budget": outlook.budget, "in_words": tables.budget_in_words(outlook)}
    return outlook.points, {"layout": tables.curve_layout(), "chart": chart, **said}


def _draft_page(
    request: Request,
    engine: sa.Engine,
    store: str,
    supplier: str,
    refusal: str = "",
    changes: dict[str, str] | None = None,
    status: int = 200,
) -> Response:
    """After a refusal it has the plan's present figures, and still the buyer's `changes`."""
    with engine.connect() as connection:
        draft = orders.read_draft(connection, store, supplier)
        if draft.order_id and not refusal:
            return RedirectResponse(path(request, "orders_purchase", id=draft.order_id), 303)
        rows, name = (
            orders.with_sales(connection, draft.rows),
            store_names(connection, with_depots=True)[store],
        )
    changes = changes or {}
    is_wanted = (rows["order_qty"] > 0) | (rows["wanted_qty"] > 0) | rows["sku"].isin(changes)
    is_wanted |= rows["shaped_by"].isin(["max_stock", "shelf_life"])
    lines = {"wanted": rows[is_wanted].to_dict("records"), "others": rows[~is_wanted].to_dict("records")}
    told = {"draft": draft, "store_name": name, "refusal": refusal, "changes": changes}
    return render(request, "orders/draft.html", status, **lines | told)


def _purchase(engine: sa.Engine, viewer: Viewer, order_id: str) -> purchases.Purchase:
    viewer.require(purchases.store_of(order_id))
    with engine.connect() as connection:
        return purchases.read_purchase(connection, order_id)


def _require_buyer(viewer: Viewer, store: str | None = None) -> None:
    if store is not None:
        viewer.require(store)
    if not viewer.can_order:
        raise HTTPException(
            403,
            tr(
                "Your login may read orders but not decide them. Ask for the role {buyer_role}.",
                buyer_role=BUYER_ROLE,
            ),
        )


def _require_chain(viewer: Viewer) -> None:
    if viewer.stores is not None:
        raise HTTPException(
            403, tr("The budget is the whole chain's, and your login covers only some stores.")
        )
