"""Settings inside Airflow, where the ERP, the warehouse and the mail server are Airflow Connections.

A task gets a Connection through the API server; the pages, which run in it, from Airflow's database.
"""

import sqlalchemy as sa
from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowNotFoundException
from pydantic import SecretStr

from pipeline.errors import InputError
from pipeline.settings import Settings, load_settings

ERP_CONNECTION = "emptyshelf_erp"
WAREHOUSE_CONNECTION = "emptyshelf_warehouse"
MAIL_CONNECTION = "emptyshelf_smtp"


def airflow_settings() -> Settings:
    """A Connection stands where the command has a flag; without one, the setting applies."""
    settings = load_settings(warehouse=_url(WAREHOUSE_CONNECTION, "mysql+pymysql"))
    if "warehouse" not in settings.model_fields_set:
        # The command's default, a file in the working folder, would differ from worker to worker.
        raise InputError(
            f"Create the Airflow Connection {WAREHOUSE_CONNECTION}, or give the setting `warehouse`."
        )
    return settings


def source_location(settings: Settings) -> str:
    if not (location := _url(ERP_CONNECTION, "postgresql+psycopg2") or settings.source):
        raise InputError(f"Create the Airflow Connection {ERP_CONNECTION}, or give the setting `source`.")
    return location


def with_mail_server(settings: Settings) -> Settings:
    if not (settings.email_to and (found := _find(MAIL_CONNECTION))):
        return settings
    server = {"smtp_host": found.host or settings.smtp_host, "smtp_port": found.port or settings.smtp_port}
    login = {"smtp_user": found.login, "smtp_password": SecretStr(found.password or "")}
    return settings.model_copy(update=server | login)


def _url(connection_id: str, driver: str) -> str | None:
    if not (found := _find(connection_id)):
        return None
    options = {name: str(value) for name, value in found.extra_dejson.items()}
    url = sa.URL.create(driver, found.login, found.password, found.host, found.port, found.schema, options)
    return url.render_as_string(hide_password=False)


def _find(connection_id: str) -> Connection | None:
    try:
        return Connection.get(connection_id)
    except AirflowNotFoundException:
        return None
