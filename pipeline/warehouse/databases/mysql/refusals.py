"""What MySQL's errors mean for the operator."""

import ssl

from pymysql.constants import CR, ER

from pipeline.language import Translated, tr

_TLS_REQUIRED, _READ_ONLY_TRANSACTION, _READ_ONLY_MODE = 3159, 1792, 1836  # PyMySQL has no names for these.
_NO_RIGHT = (ER.DBACCESS_DENIED_ERROR, ER.TABLEACCESS_DENIED_ERROR, ER.COLUMNACCESS_DENIED_ERROR)
_LINK_LOST = (CR.CR_SERVER_LOST, CR.CR_SERVER_GONE_ERROR)
_PASSING = (CR.CR_CONN_HOST_ERROR, *_LINK_LOST, ER.CON_COUNT_ERROR, ER.SERVER_SHUTDOWN)

_REMEDIES = Translated(
    {
        (ER.ACCESS_DENIED_ERROR,): "Check the user, its password, and whether it may log in only with TLS.",
        _NO_RIGHT: "sql/grants/warehouse.sql has the rights that each user needs.",
        (ER.BAD_DB_ERROR,): "Create it with sql/grants/warehouse.sql, or correct its name.",
        (_TLS_REQUIRED,): "Remove the option that switches TLS off.",
        (CR.CR_SSL_CONNECTION_ERROR,): "Switch TLS on in the server, or remove the options that ask for it.",
        (ER.OPTION_PREVENTS_STATEMENT, _READ_ONLY_TRANSACTION, _READ_ONLY_MODE): (
            "If this is a read replica, connect to the primary server."
        ),
        (ER.NET_PACKET_TOO_LARGE,): "Raise max_allowed_packet on the server to 1M or more.",
        (
            ER.RECORD_FILE_FULL,
            ER.DISK_FULL,
        ): "Free some of the server's disk; retention_days bounds its growth.",
        (CR.CR_CONN_HOST_ERROR,): "Check its host and port, and that it is running.",
        _LINK_LOST: (
            "Check the server and the network, and run again. "
            "If the server is only slow, raise warehouse_timeout_seconds."
        ),
    }
)


def explain(error: BaseException) -> str:
    if isinstance(cause := _socket_error(error), ssl.SSLCertVerificationError):
        return tr(
            "its certificate was refused: {verify_message}. Check the option ssl_ca. If the certificate "
            "does not name the host, add ssl_mode=VERIFY_CA.",
            verify_message=cause.verify_message.rstrip("."),
        )
    reason = str(error.args[-1]) if error.args else ""
    remedy = next((remedy for codes, remedy in _REMEDIES.items() if _code(error) in codes), "")
    reason = reason or tr("the connection is closed")
    return f"{reason.rstrip('.')}. {remedy}".rstrip()


def lacks_right(error: BaseException) -> bool:
    return _code(error) in _NO_RIGHT


def is_passing(error: BaseException) -> bool:
    """Whether a failure to connect may be gone in a moment."""
    return _code(error) in _PASSING and not isinstance(_socket_error(error), ssl.SSLCertVerificationError)


def has_timed_out(error: BaseException) -> bool:
    return isinstance(_socket_error(error), TimeoutError)


def _code(error: BaseException) -> object:
    return error.args[0] if error.args else None


def _socket_error(error: BaseException | None) -> BaseException | None:
    """The system's error, while handling which the driver raised its own."""
    while error and not isinstance(error, OSError):
        error = error.__context__
    return error
