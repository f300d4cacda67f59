import email.policy
import io
import socket
from datetime import timedelta

import openpyxl
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from pipeline.errors import EmptyshelfError
from pipeline.settings import Settings
from pipeline.warehouse.schema.inputs import store
from pipeline.web.morning_email import send_worklist
from tests.worklist_cases import END, FORMULA, QUOTE, SCRIPT, scored_warehouse

CLERK, BUYER, PASSWORD = "clerk@example.org", "buyer@example.org", "open sesame"


class Mailbox:
    def __init__(self):
        self.received, self.refusing = [], set()

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address in self.refusing:
            return "450 Try later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.received.append(
            (envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default))
        )
        return "250 OK"


@pytest.fixture
def mailbox():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    mailbox = Mailbox()
    mailbox.settings = Settings(
        email_to={"1": [CLERK], "*": [BUYER]},
        smtp_host="127.0.0.1",
        smtp_port=port,
        smtp_security="none",
        smtp_user="emptyshelf",
        smtp_password=PASSWORD,
        worklist_url="https://example.org/emptyshelf/worklist",
    )

    def log_in(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == PASSWORD.encode(), handled=False)

    server = Controller(mailbox, "127.0.0.1", port, authenticator=log_in, auth_require_tls=False)
    server.start()
    yield mailbox
    server.stop()


@pytest.fixture
def engine():
    return scored_warehouse("emptyshelf.db")


def test_the_list_is_sent_once_and_users_text_stays_text(engine, mailbox):
    with engine.begin() as connection:
        connection.execute(store.update().values(name="Sé\r\nBcc: x@example.org =?utf-8?q?=0A?="))
    assert send_worklist(engine, mailbox.settings, "1", END) == [CLERK, BUYER]
    assert send_worklist(engine, mailbox.settings, "1", END) == []

    [(recipients, message)] = mailbox.received
    assert recipients == [CLERK, BUYER]
    assert message["Bcc"] is None
    assert message["Subject"].startswith("Store 1 (Sé Bcc: x@example.org")
    assert "6 items to check" in message["Subject"]
    plain, html = (message.get_body([kind]).get_content() for kind in ("plain", "html"))
    assert all(text in plain for text in (FORMULA, SCRIPT, QUOTE, "worklist?store=1&date=2024-05-10"))
    assert "<script" not in html
    assert all(text in html for text in (FORMULA, "&lt;script&gt;alert(1)", "O&#39;Brien; --"))
    [attached] = message.iter_attachments()
    assert openpyxl.load_workbook(io.BytesIO(attached.get_content())).active.max_row == 7


@pytest.mark.slow
def test_items_that_will_run_out_follow_the_empty_shelves(mailbox):
    send_worklist(scored_warehouse("emptyshelf.db", is_planned=True), mailbox.settings, "1", END)
    [(_, message)] = mailbox.received
    for kind in ("plain", "html"):
        _, below = message.get_body([kind]).get_content().split("1 more item will run out")
        assert all(text in below for text in ("Salt", "30 left"))


def test_a_retry_reaches_only_those_whom_the_server_refused(engine, mailbox):
    mailbox.refusing = {BUYER}
    with pytest.raises(EmptyshelfError, match=BUYER):
        send_worklist(engine, mailbox.settings, "1", END)
    mailbox.refusing = set()
    send_worklist(engine, mailbox.settings, "1", END)
    assert [recipients for recipients, _ in mailbox.received] == [[CLERK], [BUYER]]


@pytest.mark.parametrize("fault", [{"smtp_password": "wrong secret"}, {"smtp_security": "starttls"}])
def test_a_failure_sends_nothing_names_no_password_and_can_be_retried(engine, mailbox, fault):
    with pytest.raises(EmptyshelfError, match="did not take the e-mail") as failure:
        send_worklist(engine, Settings(**dict(mailbox.settings) | fault), "2", END)
    assert "secret" not in str(failure.value)
    assert mailbox.received == []
    assert send_worklist(engine, mailbox.settings, "2", END) == [BUYER]


def test_nothing_is_sent_for_an_unscored_day_or_without_recipients(engine, mailbox):
    assert send_worklist(engine, mailbox.settings, "1", END + timedelta(1)) == []
    assert send_worklist(engine, mailbox.settings.model_copy(update={"email_to": {}}), "1", END) == []
    assert mailbox.received == []
