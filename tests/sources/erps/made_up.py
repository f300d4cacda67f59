"""An ERP's tables with a few rows, and what its profile reads from them."""

import secrets
from dataclasses import dataclass, replace
from datetime import date

import sqlalchemy as sa

from pipeline.settings.sources import SourceSettings
from pipeline.sources.erp.source import ErpSource
from tests.sources.erp_layouts import ZONE, create_tables, execute
from tests.sources.reading import listed

SPRING = date(2024, 1, 1), date(2024, 3, 31)


@dataclass(frozen=True)
class Erp:
    profile: str
    url: str

    @classmethod
    def create(cls, profile, url):
        create_tables(profile, url)
        return cls(profile, url)

    def execute(self, statements):
        execute(self.url, f"SET search_path = public, adempiere; {statements}")

    def source(self, **settings):
        return ErpSource(self.url, SourceSettings(**{"erp": self.profile, "timezone": ZONE} | settings))

    def read(self, name, columns, store="1", **settings):
        """Some columns of an input as tuples, with times as in `22:30`. None if it is left out."""
        with self.source(**settings).reader(store) as reader:
            rows = reader.read(name, *SPRING)
        if rows is None:
            return None
        if "time" in columns.split():
            rows = rows.assign(time=(rows["date"] + rows["time"]).dt.strftime("%H:%M"))
        return listed(rows, columns)

    def as_new_login(self, grants):
        """`grants` may name the login as {user}."""
        user = f"reader_{secrets.token_hex(4)}"
        self.execute(f"CREATE ROLE {user} LOGIN PASSWORD 'x'; {grants.format(user=user)}")
        url = sa.make_url(self.url).set(username=user, password="x")
        return replace(self, url=url.render_as_string(hide_password=False))
