"""A folder of queries may give alternatives and parts, as the profiles do."""

from tests.sources.erp_layouts import execute
from tests.sources.reading import listed, read, refusal, write

LEDGER = (
    "SELECT date, sku, 'sale' AS operation, quantity::int FROM :sales AS sold; -- Not :sales; nor this.\n"
)


def test_the_first_alternative_that_fits_is_read_and_the_last_one_gives_the_error(erp_url):
    execute(erp_url, "CREATE TABLE old AS SELECT date '2024-03-01' AS date, 2 AS quantity")
    folder = write(LEDGER, "queries/ledger.sql").parent
    (folder / "parts").mkdir()
    part = folder / "parts/sales.sql"
    part.write_text("SELECT * FROM new; SELECT date, sku, quantity FROM old; SELECT *, 'a;b' AS sku FROM old")
    assert listed(read(erp_url, erp="queries"), "sku quantity") == [("a;b", 2)]
    part.write_text("SELECT * FROM new; SELECT * FROM older;")
    assert 'relation "older" does not exist' in refusal(erp_url, erp="queries")
    part.write_text("SELECT * FROM :sales AS itself")
    assert 'syntax error at or near ":"' in refusal(erp_url, erp="queries")
