"""Puts Emptyshelf's pages into the Airflow UI. Airflow finds it through the package's entry point."""

import asyncio
import importlib
from typing import Any
from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin

from pipeline.language import select_configured_language, tr

select_configured_language({})  # Airflow reads the names of the pages once, as it starts.

PREFIX = "/emptyshelf"
# Airflow may be served below a path, as in https://example.com/airflow.
_ROOT = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/") + PREFIX


class _Pages:
    """Imports the pages at the first request: the scheduler and every task load plugins too."""

    async def __call__(self, *request: Any) -> None:
        module = await asyncio.to_thread(importlib.import_module, "pipeline.web.app")
        await module.app(*request)


def _navigation_entry(name: str, page: str) -> dict[str, Any]:
    return {
        "name": name,
        "destination": "nav",
        "nav_top_level": True,
        "url_route": f"emptyshelf-{page}",
        "href": f"{_ROOT}/{page}",
        "icon": f"{_ROOT}/static/{page}.svg",
    }


class EmptyshelfPlugin(AirflowPlugin):
    name = "emptyshelf"
    fastapi_apps = [{"name": "Emptyshelf", "app": _Pages(), "url_prefix": PREFIX}]  # noqa: RUF012
    external_views = [  # noqa: RUF012
        _navigation_entry(tr("Worklist"), "worklist"),
        _navigation_entry(tr("Orders"), "orders"),
        _navigation_entry(tr("Data quality"), "quality"),
        {
            "name": tr("Data quality"),
            "destination": "dag_run",
            "url_route": "emptyshelf-run-quality",
            "href": f"{_ROOT}/quality/run?dag_id={{DAG_ID}}&run_id={{RUN_ID}}",
        },
    ]
