"""Alembic's entry point. `open_warehouse` hands it a connection that holds the schema lock."""

from alembic import context

from pipeline.warehouse.migrating import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
with context.begin_transaction():
    context.run_migrations()
