"""Settings inside Airflow, where the ERP, the warehouse and the mail server are Airflow Connections.

A task gets a Connection through the API server; the pages, which run in it, from Airflow's database.
"""

import logging

import sqlalchemy as sa
from airflow.sdk import Connection

from pipeline.connections.back_ends import find_connection
from pipeline.connections.extras import MAIL_CONNECTION, url_options, with_mail_connection
from pipeline.errors import EmptyshelfError
from pipeline.language import tr
from pipeline.settings import Settings, load_settings

log = logging.getLogger(__name__)

ERP_CONNECTION = "emptyshelf_erp"
WAREHOUSE_CONNECTION = "emptyshelf_warehouse"


def airflow_settings() -> Settings:
    """A Connection stands where the command has a flag; without one, the setting applies."""
    settings = load_settings(warehouse=_url(WAREHOUSE_CONNECTION, "mysql+pymysql"))
    if "warehouse" not in settings.model_fields_set:
        # The command's default, a file in the working folder, would differ from worker to worker.
        raise _missing(WAREHOUSE_CONNECTION, "warehouse")
    return settings


def source_location(settings: Settings) -> str:
    if not (location := _url(ERP_CONNECTION, "postgresql+psycopg2") or settings.source):
        raise _missing(ERP_CONNECTION, "source")
    return location


def with_mail_server(settings: Settings) -> Settings:
    if not (found := _find(MAIL_CONNECTION)):
        return settings
    return with_mail_connection(
        settings,
        host=found.host,
        port=found.port,
        login=found.login,
        password=found.password,
        extras=found.extra_dejson,
    )


def _url(connection_id: str, driver: str) -> str | None:
    if not (found := _find(connection_id)):
        return None
    options = url_options(found.extra_dejson)
    url = sa.URL.create(driver, found.login, found.password, found.host, found.port, found.schema, options)
    return url.render_as_string(hide_password=False)


def _find(connection_id: str) -> Connection | None:
    if not (found := find_connection(connection_id)):
        log.info(
            tr(
                "Airflow has no Connection {connection_id}, so the settings apply.",
                connection_id=connection_id,
            )
        )
    return found


def _missing(connection_id: str, setting: str) -> EmptyshelfError:
    """Not an `InputError`, and so retried: the API server also says "not found" when its back end is down."""
    return EmptyshelfError(
        tr(
            "Create the Airflow Connection {connection_id}, or give the setting `{setting}`. If the "
            "Connection exists, Airflow's secrets back end did not answer.",
            connection_id=connection_id,
            setting=setting,
        )
    )
