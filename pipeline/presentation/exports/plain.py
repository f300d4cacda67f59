"""CSV and JSON, for programs."""

import json
import re

import numpy as np
import pandas as pd

# A spreadsheet runs a cell that starts like this. Text that already starts with apostrophes gets one
# more, so that the guard can be taken off again exactly.
_FORMULA = r"'*\s*[=+\-@\t\r]"


def as_csv(frame: pd.DataFrame) -> str:
    frame = _with_iso_dates(frame)
    for name in frame.select_dtypes(["str", "object", "category"]):
        text = frame[name].astype("str")
        frame[name] = text.mask(text.str.match(_FORMULA), "'" + text)
    # With this ending the writer also quotes a lone carriage return, which would start a new row.
    return frame.to_csv(index=False, lineterminator="\r\n")


def unguarded(text: str) -> str:
    """A cell of `as_csv` as it was before."""
    return text[1:] if re.match(f"'{_FORMULA}", text) else text


def as_json(frame: pd.DataFrame) -> str:
    """A list of objects, one a line."""
    frame = _with_iso_dates(frame).replace([np.inf, -np.inf], np.nan)
    rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return "[" + ",".join("\n" + json.dumps(row, default=str) for row in rows) + "\n]\n"


def _with_iso_dates(frame: pd.DataFrame) -> pd.DataFrame:
    """A column named `..._at` is a moment in UTC, `empty_...` a local time, and any other a date."""
    as_text = {}
    for name in frame.select_dtypes("datetime"):
        pattern = "%Y-%m-%dT%H:%M:%SZ" if name.endswith("_at") else "%Y-%m-%d"
        if name.startswith("empty_"):
            pattern = "%Y-%m-%dT%H:%M:%S"
        as_text[name] = frame[name].dt.strftime(pattern)
    return frame.assign(**as_text)
