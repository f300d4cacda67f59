"""The data-quality pages: the chain's history, and one run's results."""

import json
from collections import Counter
from datetime import date, timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from pipeline.language import tr
from pipeline.presentation.templates import templates
from pipeline.queries import quality_reports as reports
from pipeline.sources.bounds import EARLIEST_DATE
from pipeline.warehouse.connecting import explained
from pipeline.warehouse.migrating import open_warehouse
from pipeline.web.access import Viewer, ViewerDep
from pipeline.web.pages import SettingsDep, WarehouseDep, render
from pipeline.web.quality.unplanned import planning_failure

SPANS = (14, 30, 90)

router = APIRouter()
templates.filters["from_json"] = json.loads


@router.get("")
def quality(
    request: Request,
    viewer: ViewerDep,
    engine: WarehouseDep,
    store: str = "",
    check: str = "",
    days: Annotated[int, Query(ge=1, le=max(SPANS))] = SPANS[1],
    to: Annotated[date | None, Query(ge=EARLIEST_DATE)] = None,
    on: date | None = None,
) -> Response:
    """`check` (as `gate.name`) and `on` narrow the findings to a cell of the history."""
    stores = _stores(viewer, store)
    gate, _, name = check.partition(".")
    with engine.connect() as connection:
        newest = reports.newest_business_date(connection)
        if newest is None:
            return render(request, "quality/waiting.html", message=tr("No run has checked a store yet."))
        last = to or newest
        dates = [last - timedelta(back) for back in reversed(range(days))]
        listed = (connection, stores, on or dates[0], on or last)
        history = reports.history(connection, stores, dates[0], last)
        return render(
            request,
            "quality/history.html",
            chosen={"store": store, "days": days, "to": to, "check": check, "on": on},
            spans=sorted({*SPANS, days}),
            newest=newest,
            dates=dates,
            published=reports.published_through(connection, viewer.stores),
            problems=reports.open_problems(connection, stores, newest),
            history=history,
            trend=[Counter(row[day] for row in history.stores.values() if day in row) for day in dates],
            findings=reports.findings(*listed, (gate, name) if check else None),
            errors=[] if check else reports.errors(*listed),
            restatements=reports.restatements(*listed),
            listed=reports.LISTED,
        )


@router.get("/run")
def quality_of_run(
    request: Request, viewer: ViewerDep, settings: SettingsDep, dag_id: str, run_id: str
) -> Response:
    """The warehouse is opened only for a run that was planned: it may be why another was not."""
    if cause := planning_failure(dag_id, run_id):
        if viewer.stores is not None:  # The cause may name other stores.
            cause = tr("A login that covers every store can read the cause here.")
        return render(request, "quality/waiting.html", cause=cause)
    engine = open_warehouse(
        settings.warehouse, create=False, timeout_seconds=settings.warehouse_timeout_seconds
    )
    with explained(engine), engine.connect() as connection:
        report = reports.run_report(connection, dag_id, run_id, viewer.stores)
    if report.business_date is None:
        message = tr("This run has recorded no checks. Emptyshelf's DAGs add them as each store is loaded.")
        return render(request, "quality/waiting.html", message=message)
    return render(request, "quality/run.html", report=report, run_id=run_id, listed=reports.LISTED)


def _stores(viewer: Viewer, chosen: str) -> reports.Stores:
    if not chosen:
        return viewer.stores
    viewer.require(chosen)
    return {chosen}
