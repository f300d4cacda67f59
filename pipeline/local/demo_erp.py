"""Fills the stand-in ERP with the demo chain. Compose runs this with the ERP's URL in `STAND_IN_URL`."""

import os
from datetime import UTC, date, datetime

import sqlalchemy as sa

from pipeline.steps.demo import demo_chain
from pipeline.steps.job import business_date
from pipeline.steps.stand_in import load_erp

STORES = 3
ITEMS = 200


def fill_once(url: str) -> date:
    """The chain ends yesterday, which is returned. A second filling would look like a rewritten history."""
    yesterday = business_date(datetime.now(UTC), "UTC")
    if not sa.inspect(sa.create_engine(url, poolclass=sa.NullPool)).has_table("ledger"):
        load_erp(demo_chain(STORES, ITEMS, yesterday).inputs, url)
    return yesterday


if __name__ == "__main__":
    fill_once(os.environ["STAND_IN_URL"])
