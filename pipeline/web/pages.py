"""What every page in the Airflow UI is made from: the warehouse, the settings and the templates."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode

import jinja2
import sqlalchemy as sa
from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse

from pipeline import presentation
from pipeline.connections.from_airflow import airflow_settings
from pipeline.language import tr
from pipeline.presentation.templates import templates
from pipeline.settings import Settings
from pipeline.warehouse.connecting import explained
from pipeline.warehouse.migrating import open_warehouse
from pipeline.web.access import Viewer

# The pages' own templates, with the wording and the charts that the report and the e-mail use.
_templates = templates.overlay(
    loader=jinja2.FileSystemLoader([Path(__file__).parent, Path(presentation.__file__).parent])
)

SettingsDep = Annotated[Settings, Depends(airflow_settings)]


def _warehouse(settings: SettingsDep) -> Iterator[sa.Engine]:
    engine = open_warehouse(
        settings.warehouse, create=False, timeout_seconds=settings.warehouse_timeout_seconds
    )
    with explained(engine):
        yield engine


WarehouseDep = Annotated[sa.Engine, Depends(_warehouse, scope="function")]


def visible_stores(names: dict[str, str], viewer: Viewer, chosen: str) -> dict[str, str]:
    """Those of the stores that the viewer may see. A `chosen` one must be among them."""
    names = {store: name for store, name in names.items() if viewer.may_see(store)}
    if chosen and chosen not in names:
        viewer.require(chosen)
        raise HTTPException(404, tr("The warehouse has no such store."))
    return names


def path(request: Request, route: str, /, **values: Any) -> str:
    """A route's address without the host, which a proxy may have changed. Empty values are left out.

    Values that the route's path does not name become its query.
    """
    found = next(candidate for candidate in request.app.routes if candidate.name == route)
    in_path = {name: values.pop(name) for name in found.param_convertors}
    query = urlencode({name: value for name, value in values.items() if value not in (None, "")}, doseq=True)
    return request.scope["root_path"] + found.url_path_for(route, **in_path) + (query and f"?{query}")


def render(request: Request, template: str, /, status_code: int = 200, **context: Any) -> HTMLResponse:
    """`template` is a path below pipeline/web/. It can use `viewer`, `request` and `path`."""
    shared = {
        "request": request,
        "viewer": getattr(request.state, "viewer", None),
        "path": partial(path, request),
    }
    return HTMLResponse(_templates.get_template(template).render(shared | context), status_code)
