"""One read-only transaction on the ERP, which neither side waits on for ever if the link goes silent.

A proxy or tunnel that stops forwarding still answers TCP's keepalives. So a timer shuts the socket when an
answer is overdue, and the server is told to end a session that it no longer hears from. A heartbeat keeps
a healthy session alive while the load is busy with the warehouse.
"""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import IO, Any

import psycopg2
from psycopg2 import extensions

from pipeline.errors import EmptyshelfError
from pipeline.language import tr
from pipeline.sources.erp.login import GRACE_SECONDS, ErpLogin
from pipeline.sources.erp.queries import Query
from pipeline.sources.erp.text import ErpText

HEARTBEATS_PER_LIMIT = 4  # Chosen so that a late heartbeat or two do not end a healthy session.

# The second limit is for a server that is stuck sending rows, and so is not idle. Old servers lack it.
_LIMIT_SILENCE = """
    SELECT set_config(name, %s, true) FROM pg_settings
    WHERE name IN ('idle_in_transaction_session_timeout', 'tcp_user_timeout')
"""
_SEARCH_ALSO = """
    SELECT set_config('search_path', concat_ws(', ', nullif(setting, ''), quote_ident(%s)), true)
    FROM pg_settings WHERE name = 'search_path'
"""


@contextmanager
def open_session(
    login: ErpLogin, timeout_seconds: float, timezone: str, schema: str | None = None
) -> Iterator["ErpSession"]:
    with closing(ErpSession(login, timeout_seconds, timezone, schema)) as session:
        session.begin()
        yield session


class ErpSession:
    """Text in its results comes as bytes, for `text` to decode."""

    def __init__(self, login: ErpLogin, timeout_seconds: float, timezone: str, schema: str | None) -> None:
        self.chosen: dict[Query, str] = {}  # Each query's alternative that this login can run.
        self._label, self._timezone, self._schema = login.label, timezone, schema
        self._timeout_seconds, self._silence_seconds = timeout_seconds, timeout_seconds + GRACE_SECONDS
        self._connection = login.connect(timeout_seconds)
        extensions.register_type(extensions.BYTES, self._connection)
        self.text = ErpText.of(
            self._connection.get_parameter_status("server_encoding") or "", login.named_codec
        )
        # A handle of our own: libpq may close its one, whose number another file could then take.
        self._socket = socket.socket(fileno=os.dup(self._connection.fileno()))
        self._turn = threading.Lock()
        self._went_silent, self._is_closing = threading.Event(), threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def begin(self) -> None:
        """See the database as of this moment, so that a store's ledger and stock agree."""
        try:
            with self._watched() as cursor:
                self._connection.rollback()
                self._connection.set_client_encoding(self.text.link_encoding)
                cursor.execute(
                    "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; "
                    "SET LOCAL TimeZone = %s; SET LOCAL DateStyle = 'ISO, YMD'; "
                    f"{_LIMIT_SILENCE}; SET LOCAL statement_timeout = %s",
                    [
                        self._timezone,
                        f"{1000 * self._silence_seconds:.0f}",
                        round(1000 * self._timeout_seconds),
                    ],
                )
                if self._schema:
                    cursor.execute(_SEARCH_ALSO, [self._schema])
        except psycopg2.Error as error:
            reason = error.diag.message_primary or " ".join(str(error).split())
            raise EmptyshelfError(
                tr("Could not start to read {label}: {reason}", label=self._label, reason=reason)
            ) from None

    def rows(self, statement: str) -> list[Any]:
        with self._watched() as cursor:
            cursor.execute(self.text.encode(statement))
            return cursor.fetchall() if cursor.description else []

    def columns(self, select: str) -> list[tuple[str, int]]:
        """The name of each column of a query, and PostgreSQL's number for its type."""
        with self._watched() as cursor:
            cursor.execute(self.text.encode(f"{select} LIMIT 0"))
            link_codec = extensions.encodings[self._connection.encoding]
            return [(self.text.words(c.name.encode(link_codec)), c.type_code) for c in cursor.description]

    def copy(self, select: str, file: IO[bytes]) -> int:
        """Write the query's rows as CSV, and return their number."""
        with self._watched() as cursor:
            cursor.copy_expert(self.text.encode(f"COPY ({select}) TO STDOUT (FORMAT csv)"), file)
            return cursor.rowcount

    def close(self) -> None:
        self._is_closing.set()
        if self._turn.locked():  # A heartbeat is waiting for its answer.
            self._shut_socket()
        self._heart.join()
        self._connection.close()
        self._socket.close()

    @contextmanager
    def _watched(self) -> Iterator[Any]:
        """A cursor whose wait for the server ends when the time is up."""
        with self._turn:
            watchdog = threading.Timer(self._silence_seconds, self._give_up)
            watchdog.daemon = True
            watchdog.start()
            try:
                yield self._connection.cursor()
            except psycopg2.Error:
                if not self._went_silent.is_set():
                    raise
                raise EmptyshelfError(
                    tr(
                        "The link to {label} went silent: a query was not answered within "
                        "{timeout_seconds:g} seconds (erp_timeout_seconds), and the server did not cancel "
                        "it. Check the server and the network, proxy or tunnel on the way to it, then run "
                        "again.",
                        label=self._label,
                        timeout_seconds=self._timeout_seconds,
                    )
                ) from None
            finally:
                watchdog.cancel()
                watchdog.join()

    def _give_up(self) -> None:
        self._went_silent.set()
        self._shut_socket()

    def _shut_socket(self) -> None:
        with suppress(OSError):  # The other end has closed it already.
            self._socket.shutdown(socket.SHUT_RDWR)

    def _beat(self) -> None:
        while not self._is_closing.wait(self._silence_seconds / HEARTBEATS_PER_LIMIT):
            # The next real query meets the same trouble, and reports it.
            with suppress(psycopg2.Error, EmptyshelfError), self._watched() as cursor:
                if self._connection.status == extensions.STATUS_BEGIN:
                    cursor.execute("SELECT 1")
