"""The worklist's pages in the Airflow UI."""

import math
from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated, Any, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Form, HTTPException, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, BeforeValidator, Field

from pipeline.language import tr
from pipeline.presentation import list_layouts, lists
from pipeline.presentation.exports.workbook import XLSX_TYPE, as_workbook
from pipeline.presentation.hour_grid import hour_grid
from pipeline.presentation.item_charts import item_charts
from pipeline.queries import orders, worklist
from pipeline.queries.desks import Desk
from pipeline.queries.item_story import read_story
from pipeline.queries.recurring import standing_findings
from pipeline.queries.review import to_review
from pipeline.queries.supply import running_out
from pipeline.queries.worklist import Coverage, Selection
from pipeline.steps.outcomes import feedback
from pipeline.web.access import BUYER_ROLE, Viewer, ViewerDep
from pipeline.web.pages import SettingsDep, WarehouseDep, path, render, visible_stores

router = APIRouter()

PAGE_LINES = 25
DESK_PAGE_LINES = 150  # Chosen so that a store's whole list is one page, to walk with or to print.
CHART_DAYS = 91

# A form sends a field that was left blank as empty text.
BlankableDate = Annotated[date | None, BeforeValidator(lambda text: text or None)]
BlankableNumber = Annotated[float | None, BeforeValidator(lambda text: text or None)]


class Filters(BaseModel):
    """What the list shows. Every link and form carries these along, so that nobody loses their place."""

    reader: Literal["", "floor", "buyer", "all"] = Field("", alias="for")
    store: str = ""
    buyer: str = ""
    day: BlankableDate = Field(None, alias="date")
    category: str = ""
    cause: str = ""
    q: str = Field("", max_length=100)
    show: Literal["open", "new", "waiting", "handled", "all", "soon", "recurring", "review"] = "open"
    page: int = Field(1, ge=1, le=1_000_000)

    def query(self, **changes: Any) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_defaults=True) | changes

    def desk(self, viewer: Viewer) -> Desk | None:
        """Unless they choose, shop staff have the floor's list, and everyone else all lines."""
        if self.reader == "floor" or self.reader == "buyer":
            return self.reader
        return "floor" if not self.reader and viewer.can_record and not viewer.can_order else None


class ItemFilters(Filters):
    # In the query rather than the path, where a code with a slash would not survive a proxy.
    item_store: str
    sku: str


class Outcome(BaseModel):
    store: str
    sku: str
    day: date = Field(alias="date")
    outcome: str
    until: BlankableDate = None
    note: str = ""
    quantity: BlankableNumber = None
    due: BlankableDate = None

    def responses(self, desk: Desk | None) -> list[feedback.Response]:
        """A form sends all its fields, whichever button was pressed."""
        said = feedback.Response(self.store, self.sku, self.day, self.outcome, note=self.note, desk=desk)
        count = replace(said, outcome="counted", quantity=self.quantity)
        match feedback.find_outcome(self.outcome) or self.outcome:
            case "counted":
                return [count]
            case "none_found":
                return [replace(count, quantity=0)]
            case "refilled" if self.quantity is not None:
                return [replace(count, note=""), said]
            case "ordered":
                return [replace(said, quantity=self.quantity, due_date=self.due)]
            case "snoozed":
                return [replace(said, snooze_until=self.until)]
        return [said]


@router.get("", name="worklist")
def list_page(
    request: Request,
    viewer: ViewerDep,
    engine: WarehouseDep,
    settings: SettingsDep,
    filters: Annotated[Filters, Query()],
) -> Response:
    with engine.connect() as connection:
        names = _visible_stores(connection, viewer, filters)
        known = _coverage(connection, names, filters)
        desk = filters.desk(viewer)
        buyers = [] if desk == "floor" else orders.buyers(connection, names)
        context: dict[str, Any] = {
            "filters": filters,
            "names": names,
            "known": known,
            "desk": desk,
            "buyers": buyers,
        }
        if known is None:
            return render(request, "worklist/list.html", **context, categories=[])
        selection = _selection(known, filters, desk)
        others = {
            "soon": running_out(connection, selection),
            "recurring": standing_findings(connection, selection),
            "review": to_review(connection, selection),
        }
        counts = {
            **worklist.count_lines(connection, selection),
            **{tab: len(rows) for tab, rows in others.items()},
        }
        size = DESK_PAGE_LINES if desk else PAGE_LINES
        pages = max(math.ceil(counts[filters.show] / size), 1)
        page = min(filters.page, pages)
        offset = (page - 1) * size
        if filters.show in others:
            lines = others[filters.show][offset : offset + size]
        else:
            lines = lists.page_of_lines(connection, settings, selection, size, offset)
        categories = worklist.categories(connection, selection)
        context |= {
            "to_do": worklist.open_by_desk(connection, selection),
            "earliest_end": known.day + timedelta(1),
        }
    paging = {"page": page, "pages": pages, "offset": offset}
    found = {"counts": counts, "lines": lines.to_dict("records"), "categories": categories}
    return render(request, "worklist/list.html", **context | paging | found)


@router.get("/sheet", name="worklist_sheet")
def sheet(
    viewer: ViewerDep, engine: WarehouseDep, settings: SettingsDep, filters: Annotated[Filters, Query()]
) -> Response:
    with engine.connect() as connection:
        known = _coverage(connection, _visible_stores(connection, viewer, filters), filters)
        if known is None:
            raise HTTPException(404, tr("That day has not been scored."))
        selection = _selection(known, filters, filters.desk(viewer))
        if filters.show == "soon":
            lines, layout = running_out(connection, selection), list_layouts.running_out_layout(known)
        elif filters.show == "recurring":
            lines, layout = lists.recurring_list(connection, selection), list_layouts.recurring_layout(known)
        elif filters.show == "review":
            lines, layout = (
                lists.review_list(connection, selection),
                list_layouts.review_layout(known, is_to_fill_in=True),
            )
        else:
            lines = lists.worklist(connection, settings, selection)
            layout = list_layouts.paper_layout(known, lines, selection.desk)
    saved_as = {"Content-Disposition": f'attachment; filename="worklist-{known.day}.xlsx"'}
    return Response(as_workbook(lines, layout), 200, saved_as, XLSX_TYPE)


@router.get("/item", name="worklist_item")
def item_page(
    request: Request,
    viewer: ViewerDep,
    engine: WarehouseDep,
    settings: SettingsDep,
    filters: Annotated[ItemFilters, Query()],
) -> Response:
    viewer.require(filters.item_store)
    with engine.connect() as connection:
        store, day = worklist.one_store(connection, filters.item_store, filters.day)
        story = read_story(connection, store, filters.sku, day, CHART_DAYS)
        line = lists.line_of(connection, settings, store, filters.sku, day, filters.desk(viewer))
        finding = lists.finding_of(connection, store, filters.sku, day)
    return render(
        request,
        "worklist/item.html",
        filters=Filters(**filters.query()),
        story=story,
        line=line,
        finding=finding,
        hours=hour_grid(story),
        charts=item_charts(story.days),
        earliest_end=day + timedelta(1),
        usual_end=day + timedelta(settings.quiet_days),
    )


@router.post("/outcome", name="worklist_outcome")
def record_outcome(
    request: Request,
    viewer: ViewerDep,
    engine: WarehouseDep,
    settings: SettingsDep,
    filters: Annotated[Filters, Query()],
    said: Annotated[Outcome, Form()],
) -> Response:
    viewer.require(said.store)
    if not viewer.can_record:
        raise HTTPException(403, tr("Your login may read the worklist but not record outcomes."))
    if feedback.find_outcome(said.outcome) == "ordered" and not viewer.can_order:
        raise HTTPException(
            403, tr("Only a buyer can mark a line as ordered. Ask for the role {role}.", role=BUYER_ROLE)
        )
    desk = filters.desk(viewer) if viewer.can_order else "floor"
    feedback.record(engine, settings, said.responses(desk), viewer.name)
    back = filters.query(item_store=said.store, sku=said.sku, date=said.day)
    return RedirectResponse(path(request, "worklist_item", **back), 303)


def _visible_stores(connection: sa.Connection, viewer: Viewer, filters: Filters) -> dict[str, str]:
    return visible_stores(worklist.store_names(connection), viewer, filters.store)


def _coverage(connection: sa.Connection, names: dict[str, str], filters: Filters) -> Coverage | None:
    return worklist.find_coverage(
        connection, filters.day, {filters.store: names[filters.store]} if filters.store else names
    )


def _selection(known: Coverage, filters: Filters, desk: Desk | None) -> Selection:
    buyers = [filters.buyer] if filters.buyer else []
    selection = Selection(
        known.day, known.open, "open", filters.category, filters.cause, filters.q, desk=desk, buyers=buyers
    )
    if filters.show == "soon" or filters.show == "recurring" or filters.show == "review":
        return selection
    return replace(selection, status=filters.show)
