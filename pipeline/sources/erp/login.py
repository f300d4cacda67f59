"""Turns the source's URL into a connection to PostgreSQL, within a time limit."""

import ast
import logging
import math
import queue
import re
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import psycopg2
import sqlalchemy as sa
from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.extensions import make_dsn

from pipeline.errors import EmptyshelfError, InputError, UnreachableError
from pipeline.language import tr, tr_plural
from pipeline.sources.erp.text import WESTERN, codec_of

log = logging.getLogger(__name__)

# Chosen to outlast a passing fault, and to report a server that is down within a minute.
CONNECT_TRIES = 3
PAUSE_SECONDS = 1
CONNECT_TIMEOUT_SECONDS = 15
# Allowed beyond erp_timeout_seconds. Chosen so that the server's own answer to a slow query arrives first.
GRACE_SECONDS = 2

# Keepalives stop a firewall from forgetting the link while a long query sends nothing.
_DEFAULTS = {"application_name": "emptyshelf", "keepalives_idle": "60"}
# Extras that Airflow's Postgres and common SQL providers read themselves, and libpq does not know.
_AIRFLOW_EXTRAS = {
    "iam",
    "aws_conn_id",
    "azure_conn_id",
    "redshift",
    "redshift-serverless",
    "cluster-identifier",
    "workgroup-name",
    "cursor",
    "sqlalchemy_scheme",
    "sqlalchemy_query",
    "dialect",
    "placeholder",
    "insert_statement_format",
    "replace_statement_format",
    "escape_word_format",
    "escape_column_names",
}
_TIMED_OUT = "timeout expired"  # As libpq words it.
# libpq gives a failed connect no code. Only these are tried again: a wrong password could lock the account.
_PASSING_TROUBLE = re.compile(
    "connection refused|timeout expired|timed out|could not translate host|unreachable|no route to host"
    "|server closed the connection|connection reset|syscall error|the database system is|too many|slots",
    re.IGNORECASE,
)


class ErpLogin:
    def __init__(self, location: str) -> None:
        url = _parse_url(location)
        self.label = url.set(drivername="postgresql", query={}).render_as_string()
        self._options = _DEFAULTS | _libpq_options(url)
        # The session chooses the encoding of the link. This one says how to read bytes of no known encoding.
        self.named_codec = codec_of(self._options.pop("client_encoding", "auto"))

    def connect(self, seconds: float) -> Connection:
        """Up to three tries, which together take no longer than `seconds` and the grace."""
        deadline = time.monotonic() + seconds
        for tries in range(1, CONNECT_TRIES + 1):
            found = self._log_in(deadline)
            if isinstance(found, Connection):
                return found
            if not _PASSING_TROUBLE.search(found):
                raise EmptyshelfError(
                    tr("Could not connect to {source}: {found}", source=self.label, found=found)
                )
            if tries == CONNECT_TRIES or time.monotonic() + PAUSE_SECONDS >= deadline:
                break
            time.sleep(PAUSE_SECONDS)
        reason = str(found).rstrip(".")
        error_type = UnreachableError if _TIMED_OUT in reason else EmptyshelfError
        attempts = tr_plural("{count} try", "{count} tries", tries)
        raise error_type(
            tr(
                "Could not connect to {source} in {attempts}: {reason}. Check that the ERP's server is up "
                "and "
                "that the network lets this machine reach it, then run again.",
                source=self.label,
                attempts=attempts,
                reason=reason,
            )
        )

    def _log_in(self, deadline: float) -> Connection | str:
        """A connection, or the reason why there is none."""
        found = _open(self._options, deadline)
        password = self._options.get("password", "")
        if isinstance(found, Connection) or _PASSING_TROUBLE.search(found) or password.isascii():
            return found
        # PostgreSQL compares bytes, in the encoding of the database in which the password was set.
        try:
            line = ("*:*:*:*:" + re.sub(r"([:\\])", r"\\\1", password)).encode(self.named_codec or WESTERN)
        except UnicodeEncodeError:
            return found
        # psycopg2 passes on only UTF-8, so libpq gets these bytes from a file that only we can read.
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "pgpass")
            file.touch(mode=0o600)
            file.write_bytes(line)
            again = _open(self._options | {"password": "", "passfile": str(file)}, deadline)
        return again if isinstance(again, Connection) else found


def _open(options: dict[str, str], deadline: float) -> Connection | str:
    """Waits in a thread: `connect_timeout` covers neither the name's look-up nor psycopg2's first query."""
    seconds = max(deadline - time.monotonic(), 0)
    limit = min(CONNECT_TIMEOUT_SECONDS, math.ceil(seconds) or 1)
    arguments: dict[str, Any] = {"connect_timeout": limit, **options, "client_encoding": "UTF8"}
    outcome: queue.Queue[Connection | str] = queue.Queue()

    def attempt() -> None:
        try:
            outcome.put(psycopg2.connect(**arguments))
        except UnicodeDecodeError as error:  # The server refused in its own language and encoding.
            outcome.put(" ".join(error.object.decode(WESTERN, "replace").split()))
        except psycopg2.Error as error:
            outcome.put(" ".join(str(error).split()))

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(seconds + GRACE_SECONDS)
    return _TIMED_OUT if outcome.empty() else outcome.get()


def _libpq_options(url: sa.URL) -> dict[str, str]:
    try:
        _, given = url.get_dialect()().create_connect_args(url)
    except sa.exc.ArgumentError as error:
        raise InputError(tr("The source's URL has a wrong host or port: {error}", error=error)) from None
    if str(given.get("iam")).lower() == "true":
        log.warning(tr("The source's option iam is not used: Emptyshelf logs in with the password given."))
    options = {}
    for name, value in (_nested_options(given.get("sqlalchemy_query")) | dict(given)).items():
        name = "dbname" if name == "database" else name
        if _is_known_to_libpq(name):
            options[name] = str(value[-1] if isinstance(value, tuple) else value)
        elif re.search("ssl|tls", name, re.IGNORECASE):
            raise InputError(
                tr(
                    "PostgreSQL has no option {name!r}, and without it the source might be read "
                    "unencrypted. Use sslmode, sslrootcert, sslcert and sslkey.",
                    name=name,
                )
            )
        elif name not in _AIRFLOW_EXTRAS:
            log.warning(
                tr("The source's option {name!r} is not one of PostgreSQL's, and is not used.", name=name)
            )
    return options


def _nested_options(text: str | None) -> dict[str, Any]:
    """Airflow's `sqlalchemy_query` is a mapping of further options, and may be what asks for TLS."""
    try:
        return dict(ast.literal_eval(text or "{}"))
    except (ValueError, SyntaxError, TypeError):
        raise InputError(
            tr('The source\'s option sqlalchemy_query should look like {"sslmode": "require"}.')
        ) from None


def _is_known_to_libpq(name: str) -> bool:
    try:
        make_dsn(f"{name}=1")
    except psycopg2.ProgrammingError:
        return False
    return True


def _parse_url(location: str) -> sa.URL:
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # With a bare @ in the password, the rest of it would pass for the host and be shown in errors.
    if url is None or "@" in f"{url.host}{url.database}":
        raise InputError(
            tr(
                "The source's URL should look like postgresql://user:password@host:5432/database. In a "
                "password, write @ as %40, / as %2F and % as %25."
            )
        )
    return url.set(drivername="postgresql+psycopg2")
