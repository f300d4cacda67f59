from pathlib import Path

import pytest
import sqlalchemy as sa

from pipeline.local.databases import DatabaseServer
from tests.conftest import needs_programs
from tests.tryton.company import Company
from tests.tryton.history import write_history
from tests.tryton.installation import restore_blank
from tests.tryton.server import running_tryton

GRANTS = Path(__file__).parents[2] / "sql/grants/erp.sql"
READER = "tryton_reader"  # Roles belong to the whole server, which other tests share.


@pytest.fixture(scope="module")
def database(postgres_server):
    """Tryton's database, as its administrator."""
    url = postgres_server.create_database()
    with needs_programs():
        restore_blank(url)
    return DatabaseServer(postgres_server.server, sa.make_url(url))


@pytest.fixture(scope="module")
def company(database, tmp_path_factory):
    url = database.admin_url.render_as_string(hide_password=False)
    with running_tryton(url, tmp_path_factory.mktemp("tryton")) as tryton:
        company = Company(tryton)
        write_history(company)
        yield company


@pytest.fixture(scope="module")
def source(database, company):
    """The URL of a login that may only read."""
    database.execute(GRANTS.read_text().replace("emptyshelf_reader", READER))
    return database.admin_url.set(username=READER, password="CHANGE_ME").render_as_string(hide_password=False)
