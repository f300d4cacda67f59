"""Keeps the warehouse's tables and views at the version that this code expects."""

import hashlib
from pathlib import Path

import sqlalchemy as sa

from pipeline.errors import EmptyshelfError
from pipeline.language import tr
from pipeline.resources import SQL
from pipeline.settings.operations import WAREHOUSE_TIMEOUT_SECONDS
from pipeline.warehouse.connecting import create_engine, explained, is_missing_file, label
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.operations import view_version

MIGRATIONS = Path(__file__).parent / "migrations"
MIGRATION_WAIT_SECONDS = 3600
# Not Alembic's default name, which Airflow uses, in case the two are given one database.
VERSION_TABLE = "emptyshelf_version"


def open_warehouse(
    location: str, *, create: bool = True, timeout_seconds: int = WAREHOUSE_TIMEOUT_SECONDS
) -> sa.Engine:
    """An engine for an up-to-date warehouse. Commands that only read pass `create=False`."""
    engine = create_engine(location, timeout_seconds)
    with explained(engine):
        revision = schema_revision(engine)
        if revision is None and not create:
            raise EmptyshelfError(
                tr(
                    "The warehouse {warehouse} is empty. Fill it with `emptyshelf run`.",
                    warehouse=label(engine),
                )
            )
        refuse_newer(engine, revision)
        if is_current(engine):
            return engine
    try:
        with explained(engine):
            _migrate(engine)
    except EmptyshelfError as error:
        advice = tr(
            "Its tables need creating or upgrading: run `emptyshelf migrate` as a user who may do that."
        )
        raise EmptyshelfError(f"{str(error).rstrip('.')}. {advice}") from error
    return engine


def revisions() -> list[str]:
    """Read from the file names, which spares every ordinary run the import of Alembic."""
    return sorted(path.name.partition("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def schema_revision(engine: sa.Engine) -> str | None:
    if is_missing_file(engine):
        return None
    with engine.connect() as connection:
        if not sa.inspect(connection).has_table(VERSION_TABLE):
            return None
        return connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}"))


def refuse_newer(engine: sa.Engine, revision: str | None) -> None:
    if revision not in (None, *revisions()):
        raise EmptyshelfError(
            tr(
                "The warehouse {warehouse} is at schema {revision}, made by a newer Emptyshelf. Upgrade.",
                warehouse=label(engine),
                revision=revision,
            )
        )


def is_current(engine: sa.Engine) -> bool:
    if schema_revision(engine) != revisions()[-1]:
        return False
    with engine.connect() as connection:
        return _installed_views(connection) == {name: _digest(sql) for name, sql in _views().items()}


def _migrate(engine: sa.Engine) -> None:
    from alembic import command
    from alembic.config import Config

    with locked(engine, "the schema", MIGRATION_WAIT_SECONDS) as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")
        _replace_views(connection)


def _views() -> dict[str, str]:
    """Each file in sql/views/ is one SELECT over tables, and gives the view its name."""
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted((SQL / "views").glob("*.sql"))}


def _digest(sql: str) -> str:
    return hashlib.sha256(sql.encode()).hexdigest()


def _installed_views(connection: sa.Connection) -> dict[str, str]:
    return {row.name: row.digest for row in connection.execute(sa.select(view_version))}


def _replace_views(connection: sa.Connection) -> None:
    views = _views()
    for name in {*_installed_views(connection), *views}:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
    for name, sql in views.items():
        connection.exec_driver_sql(f"CREATE VIEW {name} AS\n{sql}", execution_options={"no_parameters": True})
    connection.execute(view_version.delete())
    for name, sql in views.items():
        connection.execute(view_version.insert(), {"name": name, "digest": _digest(sql)})
