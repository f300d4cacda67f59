"""What the DAGs have in common: their schedule's form, retries and parameters."""

from datetime import timedelta
from typing import Any

import pendulum
from airflow.sdk import DAG, CronTriggerTimetable, Param

from pipeline.settings import load_settings

_STORE_PARAMS = {
    "stores": Param(
        None,
        type=["null", "array"],
        items={"type": "string"},
        title="Stores",
        description="One store per line. Leave empty for all.",
    ),
    "accept_deletions": Param(
        False,
        type="boolean",
        title="Accept a mass deletion",
        description="Follow the ERP even where much of what was loaded has vanished from it.",
    ),
}


def optional_date(title: str) -> Param:
    return Param(None, type=["null", "string"], format="date", title=title, description="Default: yesterday.")


def define_dag(dag_id: str, about: str | None, cron: str | None, params: dict[str, Any]) -> DAG:
    """`cron` is read by the chain's clocks. Without one, the DAG runs only when it is triggered."""
    settings = load_settings()
    return DAG(
        dag_id,
        doc_md=about,
        description=about and about.partition("\n")[0],
        schedule=CronTriggerTimetable(cron, timezone=settings.timezone) if cron else None,
        # Early enough for Airflow's own backfill of any date.
        start_date=pendulum.datetime(2000, 1, 1, tz=settings.timezone),
        catchup=False,  # One run makes up for all that were missed.
        is_paused_upon_creation=None if cron else False,
        max_active_runs=1,
        default_args={
            "owner": "emptyshelf",
            "retries": settings.task_retries,
            "retry_delay": timedelta(seconds=settings.task_retry_seconds),
        },
        params={**params, **_STORE_PARAMS},
        tags=["emptyshelf"],
    )
