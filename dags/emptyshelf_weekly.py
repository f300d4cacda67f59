"""Each week: bring the stores up to date, restore the demand that stockouts hid, and forecast it.

The nightly order suggestions use each store's latest forecast. A store that is held back keeps its last one.
"""

import pendulum
from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, CronTriggerTimetable, Param

from pipeline.airflow import forecasting, tasks
from pipeline.settings import load_settings

settings = load_settings()

with DAG(
    "emptyshelf_weekly",
    doc_md=__doc__,
    schedule=CronTriggerTimetable(settings.weekly_schedule, timezone=settings.timezone),
    start_date=pendulum.datetime(2000, 1, 1, tz=settings.timezone),
    catchup=False,  # Only the latest forecast is of any use.
    max_active_runs=1,
    default_args=tasks.default_args(settings),
    params={
        "date": Param(
            None, type=["null", "string"], format="date", title="Last date of data (default: yesterday)"
        ),
        "period": Param("day", enum=["day", "week", "month"], title="What a ledger date stands for"),
        **tasks.store_params(),
    },
    tags=["emptyshelf"],
) as dag:
    job = tasks.plan_job()
    stores = tasks.list_stores(job)
    forecast = forecasting.forecast(job)
    (
        tasks.load.partial(job=job).expand(store=stores)
        >> tasks.chain(job)
        >> tasks.publish.partial(job=job).expand(store=stores)
        >> forecast
        >> tasks.report(job)
    )
    # `report` runs whatever came before, so without this a run whose forecast failed would look successful.
    forecast >> EmptyOperator(task_id="forecast_stored")
