"""A login for one store is given every address that head office can reach, in the real Airflow."""

import html
import io
import json
import re
import secrets
import subprocess
import sys
import zipfile
from contextlib import closing
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

from pipeline.local.airflow_api import Api
from pipeline.steps.demo.stand_in import write_folder
from tests.airflow.chains import YESTERDAY
from tests.airflow.test_pages import LIST_ROUTES
from tests.helpers import emptyshelf, rows

# Everything that belongs to the second store, and nothing of the first's, has this word in its name.
OTHERS = "Zanzibar"
# These fields choose what a page shows. The others only narrow it.
TELLING_FIELDS = ("show", "for", "reader")


def inputs(store, word):
    """A store with an item that ran out three days ago, one that will soon, and an order long overdue."""
    dates = pd.date_range(end=YESTERDAY, periods=50)
    products = pd.DataFrame(
        {"sku": [f"{word}-{n}" for n in range(4)], "store": store, "price": 4, "unit_cost": 2}
    )
    products = products.assign(**dict.fromkeys(["description", "category_1", "supplier", "buyer"], word))
    items = products[["store", "sku"]]
    sold = items.merge(pd.DataFrame({"date": dates, "quantity": 8 + dates.day % 5}), how="cross")
    sold = sold[(sold["sku"] != f"{word}-0") | (sold["date"] < dates[-3])]
    return {
        "ledger": sold.assign(operation="sale"),
        "products": products,
        "stores": pd.DataFrame([{"store": store, "name": word}]),
        "stock": items.assign(on_hand=[0, 5, 900, 900], date=dates[-1]),
        "open_orders": items.tail(1).assign(quantity=6, due_date=dates[0]),
    }


@pytest.fixture(scope="module")
def warehouse(airflow, mariadb_server, tmp_path_factory):
    url, folder = mariadb_server.create_database(), tmp_path_factory.mktemp("source")
    own, other = inputs("1", "Ours"), inputs("2", OTHERS)
    write_folder({name: pd.concat([own[name], other[name]]) for name in own}, folder)
    emptyshelf(
        "plan", "--source", folder, "--warehouse", url, "--method", "ses", "--set", "detector=statistical"
    )
    emptyshelf("approve", "--store", "2", "--supplier", OTHERS, "--warehouse", url)
    airflow.api.set_connection("emptyshelf_warehouse", url)
    return url


def text_of(answer):
    if not answer.content.startswith(b"PK"):
        return answer.text
    with zipfile.ZipFile(io.BytesIO(answer.content)) as sheet:
        return "".join(sheet.read(name).decode(errors="replace") for name in sheet.namelist())


def kinds_of(address):
    """A page for one named store is one kind. Without a store, so is each of its tabs and lists."""
    parts = urlsplit(address)
    fields = dict(parse_qsl(parts.query))
    if store := fields.get("store") or fields.get("item_store"):
        return {(parts.path, store)}
    return {(parts.path, name, fields.get(name)) for name in TELLING_FIELDS}


def crawl(client, first):
    """The text at one address of each kind that links lead to."""
    found, kinds, waiting = {}, set(), list(first)
    while waiting:
        address = waiting.pop(0)
        if not kinds_of(address) <= kinds and "/static/" not in address:
            kinds |= kinds_of(address)
            found[address] = text_of(client.get(address))
            waiting += map(html.unescape, re.findall(r'href="(/emptyshelf/[^"]*)"', found[address]))
    return found


def test_no_page_or_download_gives_a_stores_login_another_stores_rows(airflow, warehouse):
    run = rows(warehouse, "store_run").iloc[0]
    first = [
        "",
        "worklist",
        f"worklist/item?item_store=2&sku={OTHERS}-0",
        "worklist/sheet?store=2",
        "orders",
        "orders/draft?store=1&supplier=Ours",
        f"orders/draft?store=2&supplier={OTHERS}",
        "quality",
        f"quality/run?dag_id={run['dag_id']}&run_id={run['run_id']}",
    ]
    reached = crawl(airflow.api.http, [f"/emptyshelf/{address}" for address in first])

    listed = subprocess.check_output(
        [sys.executable, "-c", LIST_ROUTES], **airflow.servers["api-server"].options
    )
    routes = {path for method, path in json.loads(listed.splitlines()[-1]) if method == "GET"}
    paths = {address: urlsplit(address).path.removeprefix("/emptyshelf") for address in reached}
    assert set(paths.values()) == routes - {"/static/{name}"}
    telling = {paths[address] for address, text in reached.items() if OTHERS in text}
    assert telling >= {"/worklist", "/worklist/sheet", "/worklist/item", "/orders", "/orders/file"}

    login = airflow.api.add_login(f"user-{secrets.token_hex(3)}", "store:1", "buyer")
    with closing(Api.log_in(airflow.url, login).http) as own:
        texts = {address: text_of(own.get(address)) for address in reached}
    assert "Ours" in texts["/emptyshelf/worklist"]
    assert [address for address, text in texts.items() if OTHERS in text] == []
