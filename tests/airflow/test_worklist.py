"""The worklist in the real Airflow UI, on MariaDB."""

import io
import re
import secrets
from contextlib import closing
from datetime import timedelta

import openpyxl
import pandas as pd
import pytest
import sqlalchemy as sa
from playwright.sync_api import expect, sync_playwright

from pipeline.local.airflow_api import Api
from pipeline.local.databases import find_program
from pipeline.steps.demo.stand_in import write_folder
from pipeline.warehouse.migrating import open_warehouse
from pipeline.warehouse.schema.alerts import feedback, item_status, stockout_alert
from tests import hourly_cases
from tests.airflow.conftest import BROWSER_WAIT_MS
from tests.airflow.proxy import DOMAIN, RESOLVE_TO_LOOPBACK, behind_proxy
from tests.conftest import needs_programs
from tests.helpers import emptyshelf, rows
from tests.worklist_cases import END, FORMULA, QUOTE, SCRIPT, TOTALS, inputs, scored_warehouse

WORKLIST = "/emptyshelf/worklist"
CONFIRMED = {"store": "1", "sku": "late", "date": str(END), "outcome": "confirmed"}
PHONE = {"width": 390, "height": 800}
# As in the UI of apache-airflow-core 3.3.0 and 3.3.1. Later releases add allow-downloads.
OLD_SANDBOX = "allow-scripts allow-same-origin allow-forms"


@pytest.fixture(scope="module")
def connected(airflow, mariadb_server):
    url = mariadb_server.create_database()
    scored_warehouse(url, is_planned=True)
    airflow.api.set_connection("emptyshelf_warehouse", url)
    return url


@pytest.fixture(autouse=True)
def warehouse(connected):
    execute(connected, feedback.delete())
    return connected


@pytest.fixture(scope="module")
def clerk(airflow):
    return airflow.api.add_login(f"clerk-{secrets.token_hex(3)}", "store:1")


@pytest.fixture(scope="module")
def as_clerk(airflow, clerk):
    with closing(Api.log_in(airflow.url, clerk).http) as http:
        yield http


@pytest.fixture
def proxied_page(airflow):
    """A browser's page, and the proxy through which it reaches Airflow."""
    with needs_programs():
        chromium = find_program("chromium", "chromium")
    expect.set_options(timeout=BROWSER_WAIT_MS)
    options = {"executable_path": chromium, "args": [RESOLVE_TO_LOOPBACK, "--no-proxy-server"]}
    with (
        behind_proxy(airflow) as proxy,
        sync_playwright() as playwright,
        playwright.chromium.launch(**options) as browser,
    ):
        page = browser.new_page()
        page.set_default_timeout(BROWSER_WAIT_MS)
        yield page, proxy


def execute(warehouse, statement):
    with open_warehouse(warehouse).begin() as connection:
        connection.execute(statement)


def log_in(page, login):
    page.fill("#username", login.name)
    page.fill("#password", login.password)
    page.press("#password", "Enter")


def names(answer):
    return re.findall(r'class="name"[^>]*>(.*?)<', answer.raise_for_status().text)


def test_an_outcome_recorded_in_the_ui_is_still_there_after_the_night_is_rerun(warehouse, visit):
    page = visit("/")
    page.get_by_role("link", name="Worklist").click()
    frame = page.frame_locator('iframe[title="Worklist"]')
    lines = frame.locator(".lines .name")
    expect(lines).to_have_count(8)
    frame.get_by_role("combobox", name="Store").select_option("1")
    expect(lines).to_have_text([SCRIPT, QUOTE, FORMULA, "Paper bags", "Café 100% arabica", "Boxed rice"])
    frame.get_by_role("combobox", name="Category").select_option("Drinks")
    expect(lines).to_have_text([SCRIPT, QUOTE])
    frame.get_by_role("combobox", name="Cause").select_option("awaiting_delivery")
    expect(lines).to_have_text([SCRIPT])

    lines.click()
    expect(frame.get_by_role("heading", level=1)).to_contain_text(SCRIPT)
    expect(frame.get_by_role("figure")).to_contain_text(["Sales a day", "Entries and balance"])
    frame.get_by_label("Note").fill(SCRIPT)
    frame.get_by_role("button", name="Confirmed").click()
    expect(frame.get_by_role("row", name="Confirmed")).to_contain_text(SCRIPT)

    # The alert is taken away first, so that what is seen afterwards can only be the rerun's.
    execute(warehouse, stockout_alert.delete().filter_by(store="1", date=END))
    write_folder(inputs(), "inputs")
    emptyshelf("run", "--source", "inputs", "--store", "1", "--warehouse", warehouse)

    frame.get_by_role("link", name="← Worklist").click()
    expect(frame.get_by_text("No line matches")).to_be_visible()
    frame.get_by_role("link", name="Handled 1").click()
    expect(lines).to_have_text([SCRIPT])
    expect(frame.locator(".standing")).to_contain_text(re.compile(r"Confirmed\s+admin, \d"))


def test_on_a_phone_staff_answer_undo_and_snooze_with_nothing_off_the_screen(warehouse, visit, clerk):
    page = visit(WORKLIST, clerk, **PHONE)
    line, is_narrow = page.locator(".line", has_text=FORMULA), "document.body.scrollWidth <= innerWidth"
    line.get_by_role("button", name="Shelf was full").click()
    expect(line.get_by_role("status")).to_contain_text(clerk.name)
    assert page.evaluate(is_narrow)
    line.get_by_role("button", name="Undo").click()
    line.get_by_role("link", name="More").click()
    page.get_by_label("End of the snooze").fill(str(END + timedelta(3)))
    page.get_by_role("button", name="Snooze until").click()
    expect(page.locator(".standing")).to_contain_text("Snoozed until 13 May")
    assert page.evaluate(is_narrow)
    assert rows(warehouse, "feedback")["outcome"].tolist() == ["shelf_full", "cleared", "snoozed"]


def test_an_item_that_has_gone_quiet_is_answered_from_the_review_list(warehouse, visit, clerk):
    of_salt = item_status.c.store == "1", item_status.c.sku == "fine", item_status.c.since == END
    quiet = {"status": "gone_quiet", "basis": "silence", "reason": SCRIPT}
    execute(warehouse, item_status.insert().values(store="1", sku="fine", since=END, **quiet))
    try:
        page = visit(WORKLIST, clerk, **PHONE)
        page.get_by_role("link", name="Review 1").click()
        line = page.locator(".lines li", has_text="Salt")
        expect(line).to_contain_text(SCRIPT)
        assert page.evaluate("document.body.scrollWidth <= innerWidth")
        line.get_by_role("button", name="In range").click()
        expect(line.get_by_role("status")).to_contain_text("Still in the range")
        line.get_by_role("button", name="Undo").click()
        line.get_by_role("link", name="More").click()
        expect(page.locator("#status")).to_contain_text("Gone quiet")
        page.get_by_role("button", name="Out of season").click()
        expect(page.locator(".standing")).to_contain_text("Out of season")
        page.get_by_role("link", name="← Worklist").click()
        expect(page.get_by_role("link", name="Review 0")).to_be_visible()
    finally:
        execute(warehouse, item_status.delete().where(*of_salt))
    assert rows(warehouse, "feedback")["outcome"].tolist() == ["in_range", "cleared", "off_season"]


def test_staff_see_only_their_store_and_cannot_trigger_a_dag(warehouse, as_clerk):
    pages = [as_clerk.get(WORKLIST, params={"for": desk}) for desk in ("", "floor", "buyer", "all")]
    assert [len(names(page)) for page in pages] == [2, 2, 4, 6]
    assert not any("Harbour" in page.text for page in pages)
    book = openpyxl.load_workbook(io.BytesIO(as_clerk.get(f"{WORKLIST}/sheet").content))
    assert [sheet["B2"].value for sheet in book] == ["1"]
    refused = [
        as_clerk.get(WORKLIST, params={"store": "2"}),
        as_clerk.get(f"{WORKLIST}/sheet", params={"store": "2"}),
        as_clerk.get(f"{WORKLIST}/item", params={"item_store": "2", "sku": "chain"}),
        as_clerk.post(f"{WORKLIST}/outcome", data=CONFIRMED | {"store": "2"}),
        as_clerk.post(f"{WORKLIST}/outcome", data=CONFIRMED | {"outcome": "ordered"}),
        as_clerk.post("/api/v2/dags/emptyshelf_nightly/dagRuns", json={"logical_date": None}),
        as_clerk.get("/api/v2/connections"),
    ]
    assert [answer.status_code for answer in refused] == [403] * len(refused)
    assert rows(warehouse, "feedback").empty


def test_a_blank_store_does_not_open_another_stores_item(as_clerk):
    assert as_clerk.get(f"{WORKLIST}/item", params={"item_store": "", "sku": "chain"}).status_code == 403


def test_an_airflow_viewer_reads_every_store_and_records_nothing(airflow, warehouse):
    login = airflow.api.add_login(f"viewer-{secrets.token_hex(3)}", "Viewer")
    with closing(Api.log_in(airflow.url, login).http) as http:
        page = http.get(WORKLIST)
        assert len(names(page)) == 8
        assert 'name="outcome"' not in page.text
        assert http.post(f"{WORKLIST}/outcome", data=CONFIRMED).status_code == 403
    assert rows(warehouse, "feedback").empty


def test_the_login_cookie_records_only_from_our_own_pages(airflow, warehouse, visit, clerk):
    request = visit(WORKLIST, clerk).request

    def status(headers):
        return request.post(f"{WORKLIST}/outcome", form=CONFIRMED, headers=headers, max_redirects=0).status

    for headers in (
        {},
        {"Origin": "https://example.invalid"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert status(headers) == 403
    assert rows(warehouse, "feedback").empty
    assert status({"Origin": airflow.url}) == 303
    assert rows(warehouse, "feedback")["recorded_by"].tolist() == [clerk.name]


def test_behind_a_proxy_that_rewrites_host_only_our_own_buttons_record(warehouse, clerk, proxied_page):
    page, proxy = proxied_page
    base_url = proxy.base_url
    worklist, asked = base_url + WORKLIST, []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(f"{worklist}/?q=rice")
    log_in(page, clerk)
    expect(page.locator(".lines .name")).to_have_text(["Boxed rice"])
    assert page.url == f"{worklist}?q=rice"
    page.get_by_role("button", name="Shelf was full").click()
    expect(page.get_by_role("status")).to_contain_text(clerk.name)
    page.get_by_role("link", name="Boxed rice").click()
    page.get_by_role("button", name="Confirmed").click()
    expect(page.get_by_role("row", name="Confirmed")).to_be_visible()
    page.get_by_role("link", name="Data quality").click()
    expect(page.locator("#by-store")).to_contain_text("Store 1")
    assert [url for url in asked if not url.startswith(f"{base_url}/")] == []

    # The browser sends the login cookie from a site of the same domain, so only the origin gives it away.
    neighbour = f"http://wiki.{DOMAIN}/"
    fields = "".join(f'<input name="{name}" value="{value}">' for name, value in CONFIRMED.items())
    form = f'<form method="post" action="{worklist}/outcome">{fields}<button>Send</button></form>'
    page.route(neighbour, lambda route: route.fulfill(body=form, content_type="text/html"))
    page.goto(neighbour)
    page.get_by_role("button").click()
    expect(page.locator("#reason")).to_contain_text("did not come from an Emptyshelf page")
    assert rows(warehouse, "feedback")["outcome"].tolist() == ["shelf_full", "confirmed"]

    page.get_by_role("link", name="Log out").click()
    expect(page.locator("#username")).to_be_visible()
    assert page.url.startswith(f"{base_url}/auth/login")


def test_the_sheet_downloads_and_the_buttons_work_in_the_frame_of_every_airflow(warehouse, visit):
    page = visit("/plugin/emptyshelf-worklist")
    element = page.locator('iframe[title="Worklist"]')
    frame = element.content_frame
    for store, sandbox in (("2", element.get_attribute("sandbox")), ("1", OLD_SANDBOX)):
        # A sandbox takes effect with the frame's next page, which choosing a store loads.
        element.evaluate("(frame, sandbox) => frame.setAttribute('sandbox', sandbox)", sandbox)
        frame.get_by_role("combobox", name="Store").select_option(store)
        sheet = frame.get_by_role("link", name="Sheet to print")
        expect(sheet).to_have_attribute("href", re.compile(f"store={store}"))
        element.element_handle().content_frame().wait_for_load_state()
        with page.expect_download() as started:
            sheet.click()
        assert started.value.suggested_filename == f"worklist-{END}.xlsx"
        book = openpyxl.load_workbook(io.BytesIO(started.value.path().read_bytes()))
        assert [sheet["B2"].value for sheet in book] == [store]
    frame.get_by_role("button", name="Refilled").first.click()
    expect(frame.locator(".is-handled").get_by_role("status")).to_contain_text("admin")


def test_a_refused_button_says_why(warehouse, visit, clerk):
    line = visit(WORKLIST, clerk).locator(".line").first
    line.locator("[name=store]").evaluate("field => field.value = '2'")
    line.get_by_role("button", name="Refilled").click()
    expect(line.get_by_role("status")).to_have_text("Not recorded. Your login does not cover this store.")


def test_search_date_and_what_is_running_out(warehouse, as_clerk):
    def listed(**filters):
        return names(as_clerk.get(WORKLIST, params={"for": "all"} | filters))

    assert listed(q="ARABICA") == listed(date="2024-04-24") == ["Café 100% arabica"]
    assert listed(show="soon") == ["Salt"]
    [quantity] = rows(warehouse, "order_suggestion", store="1", sku="free")["order_qty"]
    assert f">Order {quantity:.0f}<" in as_clerk.get(WORKLIST, params={"q": "paper", "for": "buyer"}).text
    assert "has not been scored" in as_clerk.get(WORKLIST, params={"date": "2020-01-01"}).text
    assert as_clerk.get(WORKLIST, params={"date": "soon"}).status_code == 422


def test_pages_hold_every_line_once(warehouse, as_clerk):
    alert, skus = stockout_alert.c, [f"extra{number:02}" for number in range(30)]
    for sku in skus:
        copy = (sa.literal(sku) if column is alert.sku else column for column in alert)
        query = sa.select(*copy).filter_by(store="1", sku="late", date=END - timedelta(1))
        execute(warehouse, stockout_alert.insert().from_select(alert.keys(), query))
    filters = {"date": str(END - timedelta(1)), "q": "extra", "for": "all"}
    first, second, beyond = (as_clerk.get(WORKLIST, params=filters | {"page": page}) for page in (1, 2, 9))
    assert names(first) + names(second) == skus
    assert "q=extra&amp;page=2" in first.text
    assert names(beyond) == names(second)


def test_an_empty_shelf_goes_from_the_clerk_to_the_buyer_and_closes_after_its_delivery(
    airflow, connected, mariadb_server, visit, clerk
):
    url = mariadb_server.create_database()
    scored_warehouse(url, is_planned=True)
    airflow.api.set_connection("emptyshelf_warehouse", url)
    try:
        phone = visit(WORKLIST, clerk, **PHONE)
        on_floor = phone.locator(".line", has_text=FORMULA)
        expect(on_floor.locator(".action")).to_have_text("Count it")
        on_floor.get_by_label("Units in the store").fill("0")
        on_floor.get_by_label("Units in the store").press("Enter")
        expect(on_floor.get_by_role("status")).to_contain_text("None found")

        desk = visit("/plugin/emptyshelf-worklist").frame_locator('iframe[title="Worklist"]')
        desk.get_by_role("link", name="For the buyer 7").click()
        to_buy = desk.locator(".line", has_text=FORMULA)
        expect(to_buy).to_contain_text("Staff counted none on 11 May")
        to_buy.get_by_role("link", name="Open the order").click()
        desk.get_by_label(f"Order of {FORMULA}").fill("48")
        desk.get_by_role("button", name="Approve").click()
        expect(desk.get_by_role("status")).to_contain_text("Approved by admin")

        # On the next day nothing comes, and on the one after it the goods arrive and sell.
        later = pd.DataFrame(
            [
                (1, "fine", "sale", 6),
                (2, "fine", "sale", 6),
                (2, "ghost", "purchase", 48),
                (2, "ghost", "sale", 7),
            ],
            columns=["date", "sku", "operation", "quantity"],
        )
        later = later.assign(store="1", date=pd.Timestamp(END) + pd.to_timedelta(later["date"], "D"))
        write_folder(inputs() | {"ledger": pd.concat([inputs()["ledger"], later])}, "inputs")
        emptyshelf("run", "--source", "inputs", "--store", "1", "--warehouse", url, *TOTALS)

        phone.goto(f"{WORKLIST}?for=buyer&show=waiting&date={END + timedelta(1)}")
        expect(on_floor).to_contain_text("48 on order, due on 18 May")
        expect(on_floor).to_contain_text("Sold again on 12 May")
        phone.goto(f"{WORKLIST}?for=all&show=all")
        expect(phone.locator("header")).to_contain_text("12 May 2024")
        expect(phone.locator(".line", has_text="Boxed rice")).to_be_visible()
        expect(on_floor).to_have_count(0)
    finally:
        airflow.api.set_connection("emptyshelf_warehouse", connected)


def test_a_shelf_that_keeps_running_out_has_its_tab_and_its_hours(airflow, connected, mariadb_server, visit):
    url = mariadb_server.create_database()
    write_folder(
        {"ledger": hourly_cases.timed_ledger(hourly_cases.with_stories(hourly_cases.wanted()))}, "inputs"
    )
    emptyshelf(
        "backfill", "--source", "inputs", "--warehouse", url, "--from", hourly_cases.END - timedelta(8)
    )
    airflow.api.set_connection("emptyshelf_warehouse", url)
    try:
        page = visit(WORKLIST, **PHONE)
        expect(page.locator(".lines li").first).to_contain_text("No sale since 13:00 on 21 Apr")
        page.get_by_role("link", name="Recurring 2").click()
        line = page.locator(".lines li", has_text="Runs out by 17:00 on most Saturdays")
        expect(line).to_contain_text("Stock more, or refill it by 16:00")
        line.get_by_role("link").click()
        expect(page.locator("#finding")).to_contain_text("on most Saturdays")
        saturday = page.locator(".hours tr", has_text="Sat 20 Apr")
        expect(saturday.get_by_title("Likely empty")).to_have_count(4)
        assert page.evaluate("document.body.scrollWidth <= innerWidth")
    finally:
        airflow.api.set_connection("emptyshelf_warehouse", connected)
