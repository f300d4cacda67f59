"""The DAG files as Airflow's parser and timetable see them, after `emptyshelf install-dags`."""

import json
import os
import subprocess
import sys
from datetime import date, datetime, timedelta
from itertools import product
from pathlib import Path

import pytest

from pipeline.steps.job import business_date
from tests.helpers import emptyshelf

# In 2018 São Paulo changed its clocks at midnight, Havana at 01:00, and Lord Howe by half an hour.
ZONES = [
    "Europe/Berlin",
    "America/New_York",
    "America/Sao_Paulo",
    "America/Havana",
    "Australia/Lord_Howe",
    "Pacific/Auckland",
    "UTC",
]
SCHEDULES = list(product(ZONES, ["0 4 * * *", "0 2 * * *", "30 1 * * *", "0 0 * * *"]))


@pytest.fixture(scope="module")
def parsed(tmp_path_factory):
    home = tmp_path_factory.mktemp("airflow")
    emptyshelf("install-dags", home / "dags")
    variables = {
        "PATH": os.defpath,
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "EMPTYSHELF_WAREHOUSE": str(home / "warehouse.db"),
    }
    command = [
        sys.executable,
        Path(__file__).with_name("parse_dags.py"),
        home / "dags",
        json.dumps(SCHEDULES),
    ]
    done = subprocess.run(command, cwd=home, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads((home / "seen.json").read_text()) | {"databases": list(home.glob("*.db"))}


@pytest.mark.slow
@pytest.mark.xdist_group("parsing")
class TestParsed:
    def test_every_dag_parses_and_ends_in_its_report(self, parsed):
        assert parsed["errors"] == {}
        assert parsed["leaves"] == {
            f"emptyshelf_{name}": ["report"] for name in ("backfill", "nightly", "weekly")
        }

    def test_parsing_touches_no_database_and_imports_no_heavy_library(self, parsed):
        assert parsed["calls"] == parsed["databases"] == []
        heavy = {"pymysql", "psycopg2", "great_expectations", "lightgbm", "numba", "pipeline.steps"}
        assert heavy & set(parsed["modules"]) == set()

    @pytest.mark.parametrize(("zone", "cron"), SCHEDULES)
    def test_each_business_date_comes_once_across_both_clock_changes(self, parsed, zone, cron):
        found = [business_date(datetime.fromisoformat(run), zone) for run in parsed["runs"][f"{zone} {cron}"]]
        assert found == [date(2018, 1, 1) + timedelta(day) for day in range(365)]


def test_installing_the_dags_over_a_file_is_a_clear_error():
    Path("dags").touch()
    assert "Cannot write the DAGs into dags" in emptyshelf("install-dags", "dags", status=2).err
