import io
from datetime import timedelta

import openpyxl
import pytest

from pipeline.errors import EmptyshelfError, InputError
from pipeline.settings import Settings
from pipeline.steps.mail.send_worklist import send_buyers_lists, send_worklist
from pipeline.warehouse.schema.inputs import product, store
from tests.mailboxes import mail_server
from tests.worklist_cases import END, FORMULA, QUOTE, SCRIPT, scored_warehouse

CLERK, BUYER, PASSWORD = "clerk@example.org", "buyer@example.org", "open sesame"
ANA = "ana@example.org"


def attached_items(message):
    sheets = (
        openpyxl.load_workbook(io.BytesIO(part.get_content())).active for part in message.iter_attachments()
    )
    return [
        next(list(cells[1:]) for cells in zip(*sheet.values, strict=True) if cells[0] == "SKU")
        for sheet in sheets
    ]


@pytest.fixture
def mailbox():
    with mail_server(password=PASSWORD) as mailbox:
        mailbox.settings = Settings(
            email_to={"1": [CLERK], "*": [BUYER]},
            smtp_host="127.0.0.1",
            smtp_port=mailbox.port,
            smtp_security="none",
            smtp_retries=0,
            smtp_user="emptyshelf",
            smtp_password=PASSWORD,
            worklist_url="https://example.org/emptyshelf/worklist",
        )
        yield mailbox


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
    assert "2 items to check, 0 new; 4 for the buyer" in message["Subject"]
    plain, html = (message.get_body([kind]).get_content() for kind in ("plain", "html"))
    assert all(text in plain for text in (FORMULA, SCRIPT, QUOTE, "worklist?store=1&date=2024-05-10"))
    assert "<script" not in html
    assert all(text in html for text in (FORMULA, "&lt;script&gt;alert(1)", "O&#39;Brien; --"))
    assert attached_items(message) == [["ghost", "a/b"], ["late", "chain", "free", "0123"]]


def test_a_buyer_gets_their_items_of_all_stores_once_and_the_stores_keep_the_rest(engine, mailbox):
    with engine.begin() as connection:
        connection.execute(product.update().filter_by(sku="chain").values(buyer="Ana"))
        connection.execute(product.update().filter_by(sku="late").values(buyer="Bruno"))
    addresses = {"Ana": [ANA, BUYER], "Bruno": [BUYER], "Nobody": [CLERK]}
    settings = mailbox.settings.model_copy(update={"buyer_email_to": addresses})
    for _ in range(2):
        with pytest.raises(InputError, match="No item has the buyer 'Nobody'"):
            send_buyers_lists(engine, settings, END)
    send_worklist(engine, settings, "1", END)
    assert [(recipients, attached_items(message)) for recipients, message in mailbox.received] == [
        ([ANA], [["chain"] * 3]),
        ([BUYER], [["late", *["chain"] * 3]]),
        ([CLERK, BUYER], [["ghost", "a/b"], ["free", "0123"]]),
    ]
    _, to_ana = mailbox.received[0]
    assert to_ana["Subject"].startswith("Buying: Ana, 10 May: 3 lines to order or chase")
    assert all(
        text in to_ana.get_body(["plain"]).get_content() for text in ("Harbour", "for=buyer&buyer=Ana")
    )
    assert len({message["Message-ID"] for _, message in mailbox.received}) == 3


@pytest.mark.slow
def test_items_that_will_run_out_follow_the_empty_shelves(mailbox):
    send_worklist(scored_warehouse("emptyshelf.db", is_planned=True), mailbox.settings, "1", END)
    [(_, message)] = mailbox.received
    for kind in ("plain", "html"):
        _, below = message.get_body([kind]).get_content().split("1 more item will run out")
        assert all(text in below for text in ("Salt", "30 left"))


def test_a_retry_reaches_only_those_whom_the_server_refused(engine, mailbox):
    mailbox.replies[BUYER] = ["450 Try later"]
    with pytest.raises(EmptyshelfError, match=BUYER):
        send_worklist(engine, mailbox.settings, "1", END)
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
