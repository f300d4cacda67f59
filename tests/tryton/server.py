"""A Tryton server on loopback, and a client that calls it as Tryton's own does, by JSON-RPC."""

import base64
import json
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal

import httpx
import sqlalchemy as sa

from pipeline.local.processes import HOST, Server, free_port, is_listening
from tests.tryton.installation import FOLDER, PASSWORD_FILE, environment


@contextmanager
def running_tryton(url, folder):
    port, database = free_port(), sa.make_url(url).database
    variables = environment(url) | {
        "TRYTOND_WEB__LISTEN": f"{HOST}:{port}",
        "TRYTOND_DATABASE__PATH": str(folder),
        # No worker runs, so a confirmed purchase stays so until a test has it processed.
        "TRYTOND_QUEUE__WORKER": "true",
    }
    command = [str(FOLDER / "bin/trytond"), "--database", database]
    with (
        Server(command, folder / "log", lambda: is_listening(port), options={"env": variables}),
        httpx.Client(base_url=f"http://{HOST}:{port}/{database}/", timeout=120, trust_env=False) as http,
    ):
        yield Client(http)


class TrytonError(Exception):
    """Tryton refused a call."""


class Client:
    def __init__(self, http):
        self._http = http
        self.context = {}
        self.user, session, *_ = self._post(
            "common.db.login", "admin", {"password": PASSWORD_FILE.read_text()}
        )
        token = base64.b64encode(f"admin:{self.user}:{session}".encode()).decode()
        http.headers["Authorization"] = f"Session {token}"

    def call(self, model, method, *arguments, **context):
        return self._post(f"model.{model}.{method}", *arguments, self.context | context)

    def create(self, model, **values):
        (record,) = self.call(model, "create", [values])
        return record

    def write(self, model, records, **values):
        self.call(model, "write", records, values)

    def find(self, model, **equal):
        """The id of the only such record."""
        (record,) = self.call(model, "search", [(name, "=", value) for name, value in equal.items()])
        return record

    def get(self, model, record, field):
        return self.call(model, "read", [record], [field])[0][field]

    def press(self, model, records, *buttons):
        for button in buttons:
            self.call(model, button, records)

    def _post(self, method, *parameters):
        body = json.dumps({"id": 1, "method": method, "params": parameters}, default=_encoded)
        response = self._http.post("rpc/", content=body, headers={"Content-Type": "application/json"})
        if response.is_error:
            raise TrytonError(f"{method}: {response.text}")
        answer = response.json(object_hook=_decoded)
        if "error" in answer:
            raise TrytonError(f"{method}: {answer['error']}")
        return answer["result"]


def _encoded(value):
    if isinstance(value, Decimal):
        return {"__class__": "Decimal", "decimal": str(value)}
    if isinstance(value, timedelta):
        return {"__class__": "timedelta", "seconds": value.total_seconds()}
    return {"__class__": "date", "year": value.year, "month": value.month, "day": value.day}


def _decoded(value):
    if value.get("__class__") == "Decimal":
        return Decimal(value["decimal"])
    if value.get("__class__") == "date":
        return date(value["year"], value["month"], value["day"])
    return value
