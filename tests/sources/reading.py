"""A small ledger, and ways to write files and read them back."""

import re
import tomllib
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.settings.sources import SourceSettings
from pipeline.sources.opening import open_source

ALWAYS = date(1980, 1, 1), date(2030, 1, 1)
CLEAN = """\
date,store,sku,operation,quantity,value,promo
2024-03-04,1,0123,purchase,1200,2400.5,0
2024-03-04,1,123,sale,2.5,10.25,1
2024-03-15,1,NA,adjustment,-3,-6,0
2024-04-01,São João,pão,sale,0.125,12345.67,0
"""
EXPECTED = [
    ("1", "2024-03-04", "0123", "purchase", 1200, 2400.5, False),
    ("1", "2024-03-04", "123", "sale", 2.5, 10.25, True),
    ("1", "2024-03-15", "NA", "adjustment", -3, -6, False),
    ("São João", "2024-04-01", "pão", "sale", 0.125, 12345.67, False),
]


def write(content, name="ledger.csv"):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(location, name="ledger", **settings):
    """An input's rows from every store, with the store put back as the first column."""
    source = open_source(str(location), SourceSettings(**settings))
    frames = {}
    for store in source.stores(*ALWAYS):
        with source.reader(store) as reader:
            frames[store] = reader.read(name, *ALWAYS)
    return pd.concat(frames, names=["store"]).reset_index("store").reset_index(drop=True)


def listed(frame, columns="store date sku operation quantity value promo"):
    """Rows as tuples, with dates as ISO text and blanks as None."""
    frame = frame[columns.split()]
    frame = frame.assign(**{name: frame[name].dt.strftime("%F") for name in frame.select_dtypes("datetime")})
    return list(frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None))


def refusal(location, name="ledger", **settings):
    with pytest.raises(InputError) as caught:
        read(location, name, **settings)
    return str(caught.value)


def advice(message):
    """The settings that a message prints, as they are once pasted into emptyshelf.toml."""
    return tomllib.loads("\n".join(re.findall(r"^ +\w+ = .*$", message, re.MULTILINE)))


def read_as_advised(location, name="ledger", **settings):
    pasted = advice(refusal(location, name, **settings))
    assert pasted
    return read(location, name, **settings | pasted)
