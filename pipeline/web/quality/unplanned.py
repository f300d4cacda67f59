"""Why a run could not be planned. Airflow's database has the cause, since the warehouse may be it."""

import sqlalchemy as sa
from airflow.models.xcom import XComModel
from airflow.utils.session import create_session

from pipeline.language import tr
from pipeline.steps.mail.notices import CAUSE_XCOM


def planning_failure(dag_id: str, run_id: str) -> str | None:
    """Airflow deletes the cause when `plan_job` starts again."""
    query = sa.select(XComModel.value).filter_by(
        dag_id=dag_id, run_id=run_id, task_id="plan_job", key=CAUSE_XCOM
    )
    with create_session(scoped=False) as session:
        recorded = session.scalar(query)
    if recorded is None:
        return None
    # A custom XCom back end keeps only a reference here.
    return recorded["cause"] if isinstance(recorded, dict) else tr("The log of plan_job gives the cause.")
