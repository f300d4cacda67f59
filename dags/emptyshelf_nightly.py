"""Each night: load yesterday from the ERP, score every store and publish its alerts.

A store that fails a gate is held back while the others publish, and catches up in the next run.
The run's **Data quality** tab gives the cause and the remedy.
"""

import pendulum
from airflow.sdk import DAG, CronTriggerTimetable, Param

from pipeline.airflow import tasks
from pipeline.settings import load_settings

settings = load_settings()

with DAG(
    "emptyshelf_nightly",
    doc_md=__doc__,
    schedule=CronTriggerTimetable(settings.nightly_schedule, timezone=settings.timezone),
    start_date=pendulum.datetime(2000, 1, 1, tz=settings.timezone),
    catchup=False,  # One run scores every night that was missed.
    max_active_runs=1,
    default_args=tasks.default_args(settings),
    params={
        "date": Param(
            None, type=["null", "string"], format="date", title="Business date (default: yesterday)"
        ),
        **tasks.store_params(),
    },
    tags=["emptyshelf"],
) as dag:
    job = tasks.plan_job()
    stores = tasks.list_stores(job)
    (
        tasks.load.partial(job=job).expand(store=stores)
        >> tasks.chain(job)
        >> tasks.publish.partial(job=job).expand(store=stores)
        >> tasks.report(job)
    )
