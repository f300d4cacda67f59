"""Settings inside Airflow, where the ERP and the warehouse are Airflow Connections."""

import sqlalchemy as sa
from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowNotFoundException

from pipeline.errors import InputError
from pipeline.settings import Settings, load_settings

ERP_CONNECTION = "emptyshelf_erp"
WAREHOUSE_CONNECTION = "emptyshelf_warehouse"


def airflow_settings() -> Settings:
    """A Connection stands where the command has a flag; without one, the setting applies."""
    settings = load_settings(
        source=_url(ERP_CONNECTION, "postgresql+psycopg2"),
        warehouse=_url(WAREHOUSE_CONNECTION, "mysql+pymysql"),
    )
    if "warehouse" not in settings.model_fields_set:
        # The command's default, a file in the working folder, would differ from worker to worker.
        raise InputError(
            f"Create the Airflow Connection {WAREHOUSE_CONNECTION}, or give the setting `warehouse`."
        )
    return settings


def _url(connection_id: str, driver: str) -> str | None:
    try:
        found = Connection.get(connection_id)
    except AirflowNotFoundException:
        return None
    options = {name: str(value) for name, value in found.extra_dejson.items()}
    url = sa.URL.create(driver, found.login, found.password, found.host, found.port, found.schema, options)
    return url.render_as_string(hide_password=False)
