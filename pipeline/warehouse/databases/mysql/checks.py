"""What `doctor` asks of a MySQL server and its user."""

import sqlalchemy as sa

from pipeline.errors import EmptyshelfError
from pipeline.language import tr
from pipeline.warehouse.databases.mysql.loading import allows_load_data
from pipeline.warehouse.databases.mysql.refusals import lacks_right

SMALLEST_PACKET_BYTES = 2**20  # PyMySQL fills a statement of many rows to just under this.

_RIGHTS = {
    "INSERT": "INSERT INTO store_state SELECT * FROM store_state WHERE 1 = 0",
    "UPDATE": "UPDATE store_state SET period = period WHERE 1 = 0",
    "DELETE": "DELETE FROM store_state WHERE 1 = 0",
    "CREATE TEMPORARY TABLES": "CREATE TEMPORARY TABLE doctor (answer INTEGER PRIMARY KEY)",
}


def check_set_up(connection: sa.Connection) -> list[str]:
    if (packet := connection.scalar(sa.text("SELECT @@max_allowed_packet"))) < SMALLEST_PACKET_BYTES:
        raise EmptyshelfError(
            tr("The server's max_allowed_packet is {packet:,} bytes. A run needs 1M or more.", packet=packet)
        )
    cipher = connection.exec_driver_sql("SHOW SESSION STATUS LIKE 'Ssl_cipher'").one()[1]
    notes = [
        tr("The link is encrypted with {cipher}.", cipher=cipher)
        if cipher
        else tr("The link is not encrypted.")
    ]
    if not allows_load_data(connection):
        notes.append(tr("local_infile is off. Runs work without it, and large loads are quicker with it."))
    return notes


def missing_rights(connection: sa.Connection) -> list[str]:
    missing = []
    for right, statement in _RIGHTS.items():
        try:
            connection.exec_driver_sql(statement)
        except sa.exc.DBAPIError as error:
            if not (error.orig and lacks_right(error.orig)):
                raise
            missing.append(right)
    connection.rollback()
    return missing
