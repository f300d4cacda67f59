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
def each_store(store: str) -> None:
    """A group, so that a store's e-mail waits only for its own orders."""
    tasks.order(store=store) >> tasks.email(store=store)


with define_dag("emptyshelf_nightly", __doc__, load_settings().nightly_schedule, params) as dag:
    job: Any = tasks.plan_job().as_setup()  # If a setup fails, Airflow starts nothing that follows it.
    loaded = tasks.load.expand(store=tasks.list_stores(job))
    compared = loaded >> tasks.chain()
    published = tasks.publish.expand(store=compared)
    # The stores are listed anew so that they get their orders and e-mails even if the forecast failed.
    to_order: Any = tasks.list_stores.override(task_id="list_stores_to_order", trigger_rule="all_done")()
    published >> tasks.forecast_if_stale() >> to_order
    each_store.expand(store=to_order) >> tasks.email_buyers() >> tasks.report()
