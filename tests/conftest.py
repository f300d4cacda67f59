import gc
import logging
import os
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pipeline.language import ENGLISH, speaking
from pipeline.local import databases

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# A test process holds every library at once, which Python's default would scan for cycles far too often.
gc.set_threshold(50_000, 20, 20)


def pytest_collection_modifyitems(items):
    for item in items:
        if any(name.endswith("_server") for name in item.fixturenames):
            item.add_marker(pytest.mark.slow)


@contextmanager
def needs_programs():
    """A missing server skips the test on a laptop, and fails it under CI."""
    try:
        yield
    except databases.MissingProgramError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch, tmp_path):
    """Keeps the developer's own variables, emptyshelf.toml and default warehouse out of every test."""
    for name in [name for name in os.environ if name.startswith("EMPTYSHELF_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("EMPTYSHELF_WORKERS", "1")  # The tests already fill the cores.
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def in_english():
    """Loading the settings selects a language for the whole process."""
    with speaking(ENGLISH):
        yield


@pytest.fixture(autouse=True)
def logs_reach_caplog(monkeypatch):
    """The command, if an earlier test has run it, keeps its log to itself."""
    monkeypatch.setattr(logging.getLogger("pipeline"), "propagate", True)


@pytest.fixture(scope="session")
def shared():
    """Public data sets and reference outputs, which are kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real data is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def postgres_server():
    with needs_programs(), databases.postgresql() as server:
        yield server


@pytest.fixture(scope="session")
def mariadb_server():
    with needs_programs(), databases.mariadb() as server:
        yield server


@pytest.fixture(scope="session")
def mysql_server():
    """MySQL 8.4 as a hosting service sets it up: see `databases.MANAGED_MYSQL`."""
    with needs_programs(), databases.mysql(is_managed=True) as server:
        yield server


@pytest.fixture(scope="session")
def plain_mysql_server():
    with needs_programs(), databases.mysql(is_managed=False) as server:
        yield server


@pytest.fixture
def erp_url(postgres_server):
    return postgres_server.create_database()


@pytest.fixture
def mariadb_url(mariadb_server):
    return mariadb_server.create_database()


@pytest.fixture
def mysql_url(mysql_server):
    return mysql_server.create_database()


SERVERS = [pytest.param(name, marks=pytest.mark.slow) for name in ("mariadb", "mysql")]


@pytest.fixture(params=SERVERS)
def warehouse_server(request):
    return request.getfixturevalue(f"{request.param}_server")


@pytest.fixture(params=["sqlite", *SERVERS])
def warehouse_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/warehouse.db"
    return request.getfixturevalue(f"{request.param}_url")
