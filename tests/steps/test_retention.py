import pandas as pd

from tests.helpers import assert_same

KEEP = ("--set", "retention_days=30")
DENSE = ("last_entry_balance", "sales_7d", "stockout_score", "stockout_label")


def test_retention_prunes_only_dense_rows_and_old_restatements_stay_exact(any_site, new_site, ledger):
    ledger = ledger[ledger["store"] == "1"]
    late = ledger.index[(ledger["date"] < "2024-03-01") & (ledger["operation"] == "sale")][-20:]
    any_site.hold(ledger.drop(late)).backfill("2024-04-01", "2024-05-08", *KEEP)
    any_site.hold(ledger).backfill("2024-04-01", "2024-05-09", *KEEP)
    whole = new_site().hold(ledger)
    whole.backfill("2024-04-01", "2024-05-09")
    expected = whole.snapshot()
    for name in DENSE:
        assert expected[name]["date"].min() < pd.Timestamp("2024-04-10")
        expected[name] = expected[name].query("date >= '2024-04-10'").reset_index(drop=True)
    assert_same(any_site.snapshot(), expected)
