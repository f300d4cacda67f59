"""The worklist's pages in the Airflow UI."""

import math
from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated, Any, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Form, HTTPException, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, BeforeValidator, Field

from pipeline.presentation import lists
from pipeline.presentation.exports.workbook import XLSX_TYPE, as_workbook
from pipeline.presentation.hour_grid import hour_grid
from pipeline.presentation.item_charts import item_charts
from pipeline.queries import worklist
from pipeline.queries.item_story import read_story
from pipeline.queries.recurring import standing_findings
from pipeline.queries.review import to_review
from pipeline.queries.supply import running_out
from pipeline.queries.worklist import Coverage, Selection
from pipeline.steps.outcomes import feedback
from pipeline.web.access import Viewer, ViewerDep
from pipeline.web.pages import SettingsDep, WarehouseDep, path, render, visible_stores

router = APIRouter()

PAGE_LINES = 25
CHART_DAYS = 91

# A form sends a date that was left blank as empty text.
BlankableDate = Annotated[date | None, BeforeValidator(lambda text: text or None)]


class Filters(BaseModel):
    """What the list shows. Every link and form carries these along, so that nobody loses their place."""

    store: str = ""
    day: BlankableDate = Field(None, alias="date")
    category: str = ""
    cause: str = ""
    q: str = Field("", max_length=100)
    show: Literal["open", "new", "handled", "all", "soon", "recurring", "review"] = "open"
    page: int = Field(1, ge=1, le=1_000_000)

    def query(self, **changes: Any) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_defaults=True) | changes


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
        context: dict[str, Any] = {"filters": filters, "names": names, "known": known}
        if known is None:
            return render(request, "worklist/list.html", **context, categories=[])
        selection = _selection(known, filters)
        others = {
            "soon": running_out(connection, selection),
            "recurring": standing_findings(connection, selection),
            "review": to_review(connection, selection),
        }
        counts = {
            **worklist.count_lines(connection, selection),
            **{tab: len(rows) for tab, rows in others.items()},
        }
        pages = max(math.ceil(counts[filters.show] / PAGE_LINES), 1)
        page = min(filters.page, pages)
        offset = (page - 1) * PAGE_LINES
        if filters.show in others:
            lines = others[filters.show][offset : offset + PAGE_LINES]
        else:
            lines = lists.page_of_lines(connection, settings, selection, PAGE_LINES, offset)
        categories = worklist.categories(connection, selection)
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
            raise HTTPException(404, "That day has not been scored.")
        selection = _selection(known, filters)
        if filters.show == "soon":
            lines, layout = running_out(connection, selection), lists.running_out_layout(known)
        elif filters.show == "recurring":
            lines, layout = lists.recurring_list(connection, selection), lists.recurring_layout(known)
        elif filters.show == "review":
            lines, layout = (
                lists.review_list(connection, selection),
                lists.review_layout(known, is_to_fill_in=True),
            )
        else:
            lines = lists.worklist(connection, settings, selection)
            layout = lists.paper_layout(known, lines)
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
        line = lists.line_of(connection, settings, store, filters.sku, day)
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
        raise HTTPException(403, "Your login may read the worklist but not record outcomes.")
    # The form sends its snooze date whichever button was pressed.
    until = said.until if said.outcome == "snoozed" else None
    response = feedback.Response(said.store, said.sku, said.day, said.outcome, until, said.note)
    feedback.record(engine, settings, [response], viewer.name)
    back = filters.query(item_store=said.store, sku=said.sku, date=said.day)
    return RedirectResponse(path(request, "worklist_item", **back), 303)


def _visible_stores(connection: sa.Connection, viewer: Viewer, filters: Filters) -> dict[str, str]:
    return visible_stores(worklist.store_names(connection), viewer, filters.store)


def _coverage(connection: sa.Connection, names: dict[str, str], filters: Filters) -> Coverage | None:
    return worklist.find_coverage(
        connection, filters.day, {filters.store: names[filters.store]} if filters.store else names
    )


def _selection(known: Coverage, filters: Filters) -> Selection:
    selection = Selection(known.day, known.open, "open", filters.category, filters.cause, filters.q)
    if filters.show == "soon" or filters.show == "recurring" or filters.show == "review":
        return selection
    return replace(selection, status=filters.show)
