"""Add where the ERP receives a store's purchases."""

import sqlalchemy as sa

from pipeline.warehouse.migrations.operations import add_column

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    add_column(
        "store",
        sa.Column("deliver_to", sa.String(255), comment="The ERP's id for where its purchases arrive."),
    )
