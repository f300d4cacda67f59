"""Compare all history with the ERP and score a range of days, in one run.

Safe beside the nightly DAG: the two take turns at each store.
"""

from airflow.sdk import DAG, Param

from pipeline.airflow import tasks
from pipeline.settings import load_settings

with DAG(
    "emptyshelf_backfill",
    doc_md=__doc__,
    schedule=None,
    is_paused_upon_creation=False,
    max_active_runs=1,
    default_args=tasks.default_args(load_settings()),
    params={
        "from": Param(type="string", format="date", title="First day to score"),
        "to": Param(None, type=["null", "string"], format="date", title="Last day (default: yesterday)"),
        **tasks.store_params(),
        "rebuild": Param(False, type="boolean", title="Build the movement tables afresh"),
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
