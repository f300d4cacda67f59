"""Hands a store's morning e-mail to the mail server, once for each recipient."""

import hashlib
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import date
from email.message import EmailMessage
from email.utils import formatdate

import sqlalchemy as sa

from pipeline.errors import EmptyshelfError
from pipeline.settings import Settings
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.alerts import sent_email
from pipeline.warehouse.state import utc_now

EVERY_STORE = "*"
SMTP_TIMEOUT_SECONDS = 60


def recipients(settings: Settings, store: str) -> list[str]:
    return list(dict.fromkeys([*settings.email_to.get(store, []), *settings.email_to.get(EVERY_STORE, [])]))


def send_once(
    engine: sa.Engine, settings: Settings, store: str, day: date, message: EmailMessage
) -> list[str]:
    """Send to those who have not had the store's e-mail for the day, and return them."""
    with locked(engine, f"the e-mail of store {store}", settings.lock_wait_seconds) as connection:
        served = set(connection.scalars(sa.select(sent_email.c.recipient).filter_by(store=store, date=day)))
        waiting = [address for address in recipients(settings, store) if address not in served]
        if not waiting:
            return []
        message["From"], message["To"] = settings.email_from, ", ".join(waiting)
        message["Date"] = formatdate(usegmt=True)
        # If we are killed between sending and recording, the same id lets mailboxes drop the second copy.
        digest = hashlib.sha256(f"{settings.email_from} {store} {day}".encode()).hexdigest()[:32]
        message["Message-ID"] = f"<{digest}@emptyshelf.invalid>"
        with _mail_server(settings) as server:
            refused = server.send_message(message, to_addrs=waiting)
            sent = [address for address in waiting if address not in refused]
            stamp = {"store": store, "date": day, "sent_at": utc_now()}
            connection.execute(sent_email.insert(), [stamp | {"recipient": address} for address in sent])
            connection.commit()
    if refused:
        raise EmptyshelfError(f"The mail server refused {', '.join(refused)}. Check the setting email_to.")
    return sent


@contextmanager
def _mail_server(settings: Settings) -> Iterator[smtplib.SMTP]:
    host, port, trust = settings.smtp_host, settings.smtp_port, ssl.create_default_context()
    try:
        with closing(
            smtplib.SMTP_SSL(host, port, timeout=SMTP_TIMEOUT_SECONDS, context=trust)
            if settings.smtp_security == "tls"
            else smtplib.SMTP(host, port, timeout=SMTP_TIMEOUT_SECONDS)
        ) as server:
            if settings.smtp_security == "starttls":
                server.starttls(context=trust)
            if settings.smtp_user:
                server.login(settings.smtp_user, settings.smtp_password.get_secret_value())
            yield server
            with suppress(OSError):  # The message has been accepted, however the server says goodbye.
                server.quit()
    except OSError as error:
        raise EmptyshelfError(f"The mail server {host}:{port} did not take the e-mail: {error}") from None
