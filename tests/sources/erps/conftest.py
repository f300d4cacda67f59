import pytest

from tests.sources.erp_layouts import execute


@pytest.fixture(scope="session")
def one_database(postgres_server):
    return postgres_server.create_database()


@pytest.fixture
def erp_url(one_database):
    """Emptying a database takes a fraction of the time that a new one does."""
    execute(one_database, "DROP SCHEMA IF EXISTS public, pdv, adempiere CASCADE; CREATE SCHEMA public")
    execute(one_database, "GRANT USAGE ON SCHEMA public TO PUBLIC")
    return one_database
