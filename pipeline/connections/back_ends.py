"""Tells a Connection that does not exist from a secrets back end that is down.

`Connection.get` swallows every back end's errors, and reports both cases as "not found".
"""

from typing import Any

from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowNotFoundException, AirflowRuntimeError, ErrorType
from airflow.sdk.execution_time import task_runner
from airflow.sdk.execution_time.comms import ErrorResponse, GetConnection
from airflow.sdk.execution_time.secrets import ExecutionAPISecretsBackend
from airflow.sdk.execution_time.supervisor import ensure_secrets_backend_loaded

from pipeline.errors import EmptyshelfError
from pipeline.language import tr


def find_connection(connection_id: str) -> Connection | None:
    """None only if every back end has answered that it has no such Connection."""
    try:
        return Connection.get(connection_id)
    except AirflowNotFoundException:
        pass
    for backend in ensure_secrets_backend_loaded():
        try:
            is_back = _has_connection(backend, connection_id)
        except Exception as error:
            # Only the error's kind is given, since a back end's message may quote a secret.
            raise EmptyshelfError(
                tr(
                    "Airflow's secrets back end {backend} failed with {error} when asked for the Connection "
                    "{connection_id}. Check that it is up, then try again.",
                    backend=type(backend).__name__,
                    error=type(error).__name__,
                    connection_id=connection_id,
                )
            ) from None
        if is_back:
            return Connection.get(connection_id)
    return None


def _has_connection(backend: Any, connection_id: str) -> bool:
    if not isinstance(backend, ExecutionAPISecretsBackend):
        return backend.get_connection(conn_id=connection_id) is not None
    # This back end hides its own failures too, so the API server is asked directly.
    answer = task_runner.SUPERVISOR_COMMS.send(GetConnection(conn_id=connection_id))
    if not isinstance(answer, ErrorResponse):
        return True
    if answer.error == ErrorType.CONNECTION_NOT_FOUND:
        return False
    raise AirflowRuntimeError(answer)
