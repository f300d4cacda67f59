"""Hands a store's or a buyer's morning e-mail to the mail server, once for each recipient."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from email.message import EmailMessage

import sqlalchemy as sa

from pipeline.errors import EmptyshelfError, InputError
from pipeline.presentation.morning_email import compose, compose_for_buyer
from pipeline.queries.worklist import last_scored_day, require_buyers, store_names
from pipeline.settings import Settings
from pipeline.settings.worklist import EVERY
from pipeline.steps.mail.mail_server import deliver, delivery_error
from pipeline.warehouse.connecting import explained
from pipeline.warehouse.locks import locked
from pipeline.warehouse.schema.alerts import sent_email
from pipeline.warehouse.state import utc_now


def send_worklist(engine: sa.Engine, settings: Settings, store: str, day: date) -> list[str]:
    """Returns who got it now: nobody if it has been sent before, or the store was closed or not scored."""
    recipients = list(dict.fromkeys([*settings.email_to.get(store, []), *settings.email_to.get(EVERY, [])]))
    if not recipients:
        return []
    with explained(engine):
        with engine.connect() as connection:
            if last_scored_day(connection, [store], day) != day:
                return []
            message = compose(connection, settings, store, day)
        return _send_once(engine, settings, store, day, message, recipients)


def send_buyers_lists(engine: sa.Engine, settings: Settings, day: date) -> list[str]:
    """One e-mail to each address, with all its buyers' items. One that fails keeps no other from going."""
    sent: list[str] = []
    errors: list[EmptyshelfError] = []
    for buyers, recipients in _by_buyers(settings).items():
        try:
            with explained(engine):
                sent += _send_to_buyers(engine, settings, buyers, day, recipients)
        except EmptyshelfError as error:
            errors.append(error)
    if errors:
        # Airflow tries again unless the error is an `InputError`.
        raise next((error for error in errors if not isinstance(error, InputError)), errors[0])
    return sent


def _by_buyers(settings: Settings) -> dict[tuple[str, ...], list[str]]:
    """The addresses that get the same buyers' items. No buyer stands for all items."""
    buyers_of, found = defaultdict(list), defaultdict(list)
    for buyer, addresses in settings.buyer_email_to.items():
        for address in dict.fromkeys(addresses):
            buyers_of[address].append(buyer)
    for address, buyers in buyers_of.items():
        found[() if EVERY in buyers else tuple(buyers)].append(address)
    return found


def _send_to_buyers(
    engine: sa.Engine, settings: Settings, buyers: Sequence[str], day: date, recipients: Sequence[str]
) -> list[str]:
    with engine.connect() as connection:
        stores = store_names(connection)
        if last_scored_day(connection, stores, day) != day:
            return []
        require_buyers(connection, stores, buyers)
        message = compose_for_buyer(connection, settings, buyers, day)
    return _send_once(engine, settings, EVERY, day, message, recipients, buyers)


def _send_once(
    engine: sa.Engine,
    settings: Settings,
    store: str,
    day: date,
    message: EmailMessage,
    recipients: Sequence[str],
    buyers: Sequence[str] = (),
) -> list[str]:
    """Send to those who have not had this e-mail for the day, and return them."""
    with locked(engine, f"the e-mail of store {store}", settings.lock_wait_seconds) as connection:
        served = set(connection.scalars(sa.select(sent_email.c.recipient).filter_by(store=store, date=day)))
        waiting = [address for address in recipients if address not in served]
        if not waiting:
            return []
        # If we are killed between sending and recording, the same id lets mailboxes drop the second copy.
        identity = " ".join([settings.email_from, store, str(day), *buyers])
        message["Message-ID"] = f"<{hashlib.sha256(identity.encode()).hexdigest()[:32]}@emptyshelf.invalid>"
        refusals = deliver(settings, message, waiting)
        if sent := [address for address in waiting if address not in refusals]:
            stamp = {"store": store, "date": day, "sent_at": utc_now()}
            connection.execute(sent_email.insert(), [stamp | {"recipient": address} for address in sent])
    if refusals:
        raise delivery_error(settings, refusals)
    return sent
