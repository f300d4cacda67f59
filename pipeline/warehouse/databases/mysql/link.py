"""A connection to MySQL that neither hangs nor is dropped for being idle.

Each end gives up on the other after the same time limit, so a run whose link has died ends, and the server
frees its locks. While a step computes, a heartbeat shows the server that its client is still there.
"""

import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pymysql
from pymysql.constants import CLIENT, COMMAND, CR

from pipeline.errors import UnreachableError
from pipeline.language import tr
from pipeline.warehouse.databases.mysql.options import Tls
from pipeline.warehouse.databases.mysql.refusals import has_timed_out, is_passing

CONNECT_SECONDS = 15
CONNECT_TRIES = 3
CONNECT_PAUSE_SECONDS = 1
HEARTBEAT_SECONDS = 30  # Load balancers commonly forget a connection after a minute or more of silence.

_SESSION = (
    "SET SESSION sql_mode = 'STRICT_ALL_TABLES,ONLY_FULL_GROUP_BY,NO_ZERO_DATE,NO_ENGINE_SUBSTITUTION',"
    # Window functions over a chunk of items then stay in memory.
    " tmp_table_size = 268435456, max_heap_table_size = 268435456, sort_buffer_size = 16777216,"
    " wait_timeout = {timeout_seconds}"
)


def connect(arguments: dict[str, Any], tls: Tls, timeout_seconds: int) -> "Link":
    """`arguments` are PyMySQL's. A server that is restarting or full is tried again."""
    tries = 0
    while True:
        tries += 1
        try:
            return Link(arguments, tls, timeout_seconds)
        except pymysql.OperationalError as error:
            if tries < CONNECT_TRIES and is_passing(error):
                time.sleep(CONNECT_PAUSE_SECONDS)
            elif has_timed_out(error):
                raise UnreachableError(
                    tr(
                        "The warehouse at {host} did not answer {tries} tries to connect. Check the "
                        "server, and the network and firewall on the way to it.",
                        host=arguments.get("host", "localhost"),
                        tries=tries,
                    )
                ) from None
            else:
                raise


class Link(pymysql.Connection):
    def __init__(self, arguments: dict[str, Any], tls: Tls, timeout_seconds: int) -> None:
        self._tls = tls
        self._turn = threading.RLock()  # The step and the heartbeat take turns on the socket.
        self._ended = threading.Event()
        self._failure: pymysql.Error | None = None
        self._limit = connect_seconds = arguments.get(
            "connect_timeout", min(CONNECT_SECONDS, timeout_seconds)
        )
        timeout_seconds = arguments.get("read_timeout", timeout_seconds)
        ours = {
            # PyMySQL would send the password as Latin-1. Every other client sends UTF-8.
            "password": arguments.get("password", "").encode(),
            "charset": "utf8mb4",
            "local_infile": True,
            "init_command": _SESSION.format(timeout_seconds=int(timeout_seconds)),
            "ssl": tls.context,
            "ssl_disabled": tls.context is None,
            # PyMySQL's connect_timeout ends once the socket is open. The login is under read_timeout.
            "connect_timeout": connect_seconds,
            "read_timeout": connect_seconds,
        }
        super().__init__(**{"write_timeout": timeout_seconds} | arguments | ours)
        self._limit = self._read_timeout = timeout_seconds
        heartbeat = weakref.ref(self), self._ended, min(HEARTBEAT_SECONDS, timeout_seconds / 4)
        threading.Thread(target=_keep_alive, args=heartbeat, daemon=True).start()

    def query(self, sql: Any, unbuffered: bool = False) -> int:
        with self._talking():
            return super().query(sql, unbuffered)

    def commit(self) -> None:
        with self._talking():
            super().commit()

    def rollback(self) -> None:
        with self._talking():
            super().rollback()

    def beat(self) -> None:
        """As `ping`, which would discard the result that a cursor may be about to read."""
        with self._talking():
            if not self.open:
                raise pymysql.InterfaceError("The connection is closed.")
            self._next_seq_id = 0
            self.write_packet(bytes([COMMAND.COM_PING]))
            self._read_ok_packet()  # type: ignore[attr-defined]

    def close(self) -> None:
        self._ended.set()
        with self._turn:
            super().close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Remembers why the link ended, since the heartbeat may be the one to find out."""
        with self._turn:
            if self._failure:
                raise self._failure
            try:
                yield
            except pymysql.OperationalError as error:
                if self.open:
                    raise
                silence = tr("it did not answer for {limit} seconds", limit=self._limit)
                self._failure = type(error)(CR.CR_SERVER_LOST, silence) if has_timed_out(error) else error
                raise self._failure from None

    def _request_authentication(self) -> None:
        """Runs after the server's greeting. PyMySQL 1.1 would log in without TLS where none is offered."""
        if not self.server_capabilities & CLIENT.SSL:  # type: ignore[attr-defined]
            if self._tls.is_required:
                raise pymysql.OperationalError(
                    CR.CR_SSL_CONNECTION_ERROR, tr("the server does not offer TLS")
                )
            self.ssl = False
            self.client_flag &= ~CLIENT.SSL
        super()._request_authentication()  # type: ignore[misc]


def _keep_alive(reference: "weakref.ref[Link]", ended: threading.Event, seconds: float) -> None:
    """The reference is weak, so that a connection which nobody closed is still collected."""
    while not ended.wait(seconds) and (link := reference()):
        try:
            link.beat()
        except pymysql.Error:
            return
        del link
