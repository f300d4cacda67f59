"""What the DAGs have in common: their schedule's form, limits, retries, failure mail and parameters."""

import copy
import inspect
from datetime import timedelta
from typing import Any

import pendulum
from airflow.sdk import DAG, Context, CronTriggerTimetable, Param, conf

from pipeline.language import ENGLISH, tr
from pipeline.settings import Settings, load_settings

AIRFLOWS_ACTIVE_TASKS = 16  # The default of [core] max_active_tasks_per_dag.
DEFAULT_ACTIVE_TASKS = 4  # With two worker slots, a queued task then waits for one other task to end.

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
    active_tasks = _active_tasks(settings)
    if about and settings.language != ENGLISH:
        about = tr(inspect.cleandoc(about))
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
        max_active_tasks=active_tasks,
        dagrun_timeout=timedelta(seconds=settings.run_timeout_seconds),
        on_failure_callback=_mail_failed_run,
        default_args={
            "owner": "emptyshelf",
            "retries": settings.task_retries,
            "retry_delay": timedelta(seconds=settings.task_retry_seconds),
            "execution_timeout": timedelta(seconds=settings.task_timeout_seconds),
            # `max_active_tasks` counts within one run, and Airflow's own backfill starts many at once.
            "max_active_tis_per_dag": active_tasks,
        },
        params={name: _translated(param) for name, param in (params | _STORE_PARAMS).items()},
        tags=["emptyshelf"],
    )


def _translated(param: Any) -> Any:
    """A DAG file makes its parameters before the settings, and so the language, are known."""
    if not isinstance(param, Param):
        return param
    param = copy.deepcopy(param)
    param.description = param.description and tr(param.description)
    if "title" in param.schema:
        param.schema["title"] = tr(param.schema["title"])
    return param


def _active_tasks(settings: Settings) -> int:
    """Airflow fails a task that stays queued too long. One that this limit holds back is not queued yet."""
    if settings.max_active_tasks:
        return settings.max_active_tasks
    configured = conf.getint("core", "max_active_tasks_per_dag")
    return DEFAULT_ACTIVE_TASKS if configured == AIRFLOWS_ACTIVE_TASKS else configured


def _mail_failed_run(context: Context) -> None:
    from pipeline.airflow.failures import mail_failed_run

    mail_failed_run(context)
