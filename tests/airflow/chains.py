"""A small chain whose data ends yesterday, and is the same whenever the tests run."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from pipeline.simulation.chain import ChainSpec, simulate_chain

# A zone in which it is now about noon: the night's hour has passed, and the date will not turn mid-test.
TIMEZONE = f"Etc/GMT{datetime.now(UTC).hour - 12:+d}"
YESTERDAY = datetime.now(ZoneInfo(TIMEZONE)).date() - timedelta(1)
SCRIPT = "<script>alert(1)</script>"


def days_ago(days):
    return YESTERDAY - timedelta(days - 1)


def chain_inputs(days=150):
    chain = simulate_chain(
        ChainSpec(stores=3, items=40, start=date(2025, 3, 28) - timedelta(days - 1), days=days)
    )
    shift = pd.Timedelta(YESTERDAY - chain.end)
    return {
        name: frame.assign(**{column: frame[column] + shift for column in frame.select_dtypes("datetime")})
        for name, frame in chain.inputs.items()
    }


def with_script(ledger, store):
    """The ledger with a script tag as the operation of one of the store's rows of yesterday."""
    ledger = ledger.astype({"operation": "str"})
    row = ((ledger["store"] == store) & (ledger["date"] == pd.Timestamp(YESTERDAY))).idxmax()
    ledger.loc[row, "operation"] = SCRIPT
    return ledger
