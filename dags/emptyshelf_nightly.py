"""Each night: load yesterday from the ERP, publish the alerts, suggest orders and send the worklists.

A store that fails a gate is held back while the others publish, and catches up in the next run.
The run's **Data quality** tab gives the cause and the remedy.
"""

from typing import Any

from airflow.sdk import task_group

from pipeline.airflow import tasks
from pipeline.airflow.definition import define_dag, optional_date
from pipeline.settings import load_settings

params = {"date": optional_date("Business date")}


@task_group(prefix_group_id=False)
def each_store(job: Any, store: str) -> None:
    """A group, so that a store's e-mail waits only for its own orders."""
    tasks.order(job, store) >> tasks.email(job, store)


with define_dag("emptyshelf_nightly", __doc__, load_settings().nightly_schedule, params) as dag:
    job: Any = tasks.plan_job()
    stores = tasks.list_stores(job)
    (
        tasks.load.partial(job=job).expand(store=stores)
        >> tasks.chain(job)
        >> tasks.publish.partial(job=job).expand(store=stores)
        >> tasks.forecast_if_stale(job)
        >> each_store.partial(job=job).expand(store=stores)
        >> tasks.report(job)
    )
