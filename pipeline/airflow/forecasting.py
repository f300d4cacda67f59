"""The weekly DAG's own task."""

from typing import Any

from airflow.sdk import task

from pipeline.airflow.tasks import job_from, warehouse


@task(trigger_rule="all_done")
def forecast(job: dict[str, Any]) -> None:
    """Forecast the chain as one, and store the share of each store that loaded."""
    from pipeline.steps.forecasting import forecast_chain

    with warehouse() as (engine, settings):
        # The other stores' forecasts are committed by now, and a retry only replaces them.
        for error in forecast_chain(engine, settings, job_from(job)).values():
            raise error
