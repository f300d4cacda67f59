"""Prints the pages at the given addresses as JSON. It is a process of its own, since it imports Airflow.

The login and Airflow's record of the run are stood in for; tests/airflow has the real ones.
"""

import json
import sys
from pathlib import Path

from fastapi import Request
from fastapi.testclient import TestClient

from pipeline import language
from pipeline.connections.from_airflow import airflow_settings
from pipeline.settings import load_settings
from pipeline.web import access
from pipeline.web.app import app
from pipeline.web.quality import routes


def buyer(request: Request):
    request.state.viewer = access.Viewer("ana", stores=None, can_record=True, can_order=True)
    return request.state.viewer


app.dependency_overrides[access.logged_in.dependency] = buyer
app.dependency_overrides[airflow_settings] = lambda: load_settings()
routes.planning_failure = lambda dag_id, run_id: None

if __name__ == "__main__":
    language.CATALOGUES = Path(sys.argv[1])
    load_settings()
    answers = {address: TestClient(app).get(address) for address in sys.argv[2:]}
    print(json.dumps({address: [answer.status_code, answer.text] for address, answer in answers.items()}))
