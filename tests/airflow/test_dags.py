"""The DAG files as Airflow's parser and timetable see them, after `emptyshelf install-dags`."""

import json
import os
import subprocess
import sys
from datetime import date, datetime, timedelta
from itertools import pairwise, product
from pathlib import Path

import pytest

from pipeline.steps.runtime.job import business_date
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
# The form of the DAG files that users have copied from earlier releases.
PASSING_THE_JOB = """
from airflow.sdk import task_group
from pipeline.airflow import tasks
from pipeline.airflow.definition import define_dag

@task_group(prefix_group_id=False)
def each_store(job, store):
    tasks.order(job, store) >> tasks.email(job, store)

with define_dag("emptyshelf_copied", None, None, {}) as dag:
    job = tasks.plan_job()
    stores = tasks.list_stores(job)
    (
        tasks.load.partial(job=job).expand(store=stores)
        >> tasks.chain(job)
        >> tasks.publish.partial(job=job).expand(store=stores)
        >> tasks.forecast_if_stale(job)
        >> each_store.partial(job=job).expand(store=stores)
        >> tasks.report(job)
    )
"""


@pytest.fixture(scope="module")
def parsed(tmp_path_factory):
    home = tmp_path_factory.mktemp("airflow")
    emptyshelf("install-dags", home / "dags")
    (home / "dags/copied.py").write_text(PASSING_THE_JOB)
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
            f"emptyshelf_{name}": ["report"] for name in ("backfill", "copied", "nightly", "weekly")
        }

    @pytest.mark.parametrize(
        ("name", "ending"),
        [
            ("backfill", []),
            ("weekly", ["forecast"]),
            ("nightly", ["forecast_if_stale", "list_stores_to_order", "order", "email", "email_buyers"]),
        ],
    )
    def test_the_graph_is_a_plain_line(self, parsed, name, ending):
        line = ["plan_job", "list_stores", "load", "chain", "publish", *ending, "report"]
        upstream = {task: [before] for before, task in pairwise(line)}
        if "email" in line:  # Both tasks of the group `each_store` take the group's one input.
            upstream["email"] = ["list_stores_to_order", "order"]
        assert parsed["dags"][f"emptyshelf_{name}"]["upstream"] == {"plan_job": [], **upstream}

    def test_every_dag_has_limits_retries_and_the_failure_mail_even_an_old_copy(self, parsed):
        for dag in parsed["dags"].values():
            assert {tuple(limits) for limits in dag["task_limits"]} == {(10_800, 2)}
            assert (dag["run_limit"], dag["active_tasks"], dag["tells_of_failure"]) == (43_200, 4, True)

    def test_airflows_option_and_then_the_setting_change_how_many_tasks_are_queued(self, parsed):
        assert parsed["active_tasks"] == [32, 2]

    def test_parsing_touches_no_database_and_imports_no_heavy_library(self, parsed):
        assert parsed["calls"] == parsed["databases"] == []
        heavy = {"pymysql", "psycopg2", "great_expectations", "lightgbm", "numba", "pipeline.steps"}
        assert heavy & set(parsed["modules"]) == set()

    @pytest.mark.parametrize(("zone", "cron"), SCHEDULES)
    def test_each_business_date_comes_once_across_both_clock_changes(self, parsed, zone, cron):
        found = [business_date(datetime.fromisoformat(run), zone) for run in parsed["runs"][f"{zone} {cron}"]]
        assert found == [date(2018, 1, 1) + timedelta(day) for day in range(365)]


def test_a_task_that_no_signal_can_interrupt_is_ended_with_its_stack():
    stuck = "with process_ends_after(0.1): sum(range(10**18))"
    command = [sys.executable, "-c", f"from pipeline.airflow.watchdog import process_ends_after\n{stuck}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 1
    assert done.stderr.startswith("Timeout")
    assert "line 2" in done.stderr


def test_installing_the_dags_over_a_file_is_a_clear_error():
    Path("dags").touch()
    assert "Cannot write the DAGs into dags" in emptyshelf("install-dags", "dags", status=2).err
