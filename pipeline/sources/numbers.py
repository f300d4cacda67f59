"""Numbers as people write them: 1.234,5 or 1,234.5, with a currency sign, negative in brackets."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.language import tr
from pipeline.sources.table import Cells, Table

# How programs write "no value". Only where a number, date or flag is due: `NA` is a good item code.
NO_VALUE = r"(?i)na|n/a|#n/a|#n/d|nan|nat|null|none|\\n"
_CURRENCY = (
    r"(?:(?:R|US|CA?|AU?|NZ|MX|RD|HK)?\$|[€£¥₹₱₦₺₽₩฿]|BRL|USD|EUR|GBP|MXN|CHF|S/\.?|Rs\.?|Rp\.?|RM|zł|kr\.?)"
)
_SPACE = "[ \u00a0\u202f\u2009]"
_EXPONENT = r"(?:[eE][+-]?[0-9]{1,3})?"


def _grammar(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '][0-9]{{3}})+"
    return rf"[+-]?(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}"


_THOUSANDS = {".": ",", ",": "."}
_GRAMMARS = {decimal: _grammar(decimal, thousands) for decimal, thousands in _THOUSANDS.items()}


def decimal_marks_shown(cells: Cells) -> set[str]:
    """The mark that most of the column's telling values use: 0,5 tells, and 1.234 does not."""
    text = _bare(cells.text)
    point = text.str.fullmatch(_GRAMMARS["."]).to_numpy(bool)
    comma = text.str.fullmatch(_GRAMMARS[","]).to_numpy(bool)
    votes = {".": (point & ~comma).sum(), ",": (comma & ~point).sum()}
    return {mark for mark, count in votes.items() if count and count == max(votes.values())}


def read_numbers(table: Table, cells: Cells, mark: str | None) -> np.ndarray:
    """Each of the column's different values as a float. Without a `mark`, none may depend on it."""
    is_text = cells.text.notna().to_numpy()
    text = _bare(cells.text)
    numbers = _parse(text, mark or ".")
    if mark is None:
        other = _parse(text, ",")
        if (is_either := np.abs(numbers - other) > 0).any():
            table.refuse(
                cells,
                is_either,
                tr(
                    "may have a decimal mark or a thousands separator, and no other number tells which "
                    "(setting decimal_mark, or --decimal-mark)."
                ),
                decimal_mark=_likelier_mark(text, is_either),
            )
    if pd.api.types.is_numeric_dtype(cells.values):
        # Through text, a single-precision 0.3 stays 0.3 instead of becoming 0.30000001192.
        typed = cells.values.astype("str") if cells.values.dtype == np.float32 else cells.values
        numbers = typed.to_numpy(float)
    elif not is_text.all():
        typed = cells.values[~is_text]
        numbers[~is_text] = [v if isinstance(v, int | float | Decimal) else np.nan for v in typed]
    is_bad = ~np.isfinite(numbers) & ~cells.text.str.fullmatch(NO_VALUE).to_numpy(bool)
    is_other_mark = is_bad & text.str.fullmatch(_GRAMMARS[_THOUSANDS[mark or "."]]).to_numpy(bool)
    table.refuse(cells, is_bad & ~is_other_mark, tr("is not a number."))
    table.refuse(
        cells,
        is_other_mark,
        tr('is not a number with "{mark}" as the decimal mark (setting decimal_mark).', mark=mark or "."),
    )
    return numbers


def likely_numbers(values: pd.Series) -> np.ndarray:
    """Each value as a number by the mark that most of them use, and NaN if it is none. Nothing is refused."""
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(float)
    cells = Cells("", values, np.empty(0, int))
    mark = min(decimal_marks_shown(cells), default=".")
    numbers = _parse(_bare(cells.text), mark)
    if values.dtype == object:
        is_typed = np.array([isinstance(value, int | float | Decimal) for value in values], bool)
        numbers[is_typed] = values[is_typed].to_numpy(float)
    return numbers


def have_currency(text: pd.Series) -> np.ndarray:
    return text.str.contains(_CURRENCY).to_numpy(bool)


def _likelier_mark(text: pd.Series, is_either: np.ndarray) -> str:
    """Weights are all written with three decimals, while only some counts reach a thousand."""
    written = "," if text[is_either].str.contains(",").any() else "."
    return written if is_either.mean() > 0.5 else _THOUSANDS[written]


def _bare(text: pd.Series) -> pd.Series:
    """Digits, marks and a leading sign, without the dress of an accounting format."""
    if text.dropna().str.fullmatch(r"-?[0-9.,]+").all():
        return text
    for pattern, replacement in (
        (r'^="(.*)"$|^\'(.*)$', r"\1\2"),
        (_SPACE, " "),
        ("[\u2212\u2013]", "-"),
        ("\u2019", "'"),
        (rf"^([-+( ]*){_CURRENCY} *", r"\1"),
        (rf" *{_CURRENCY}([-)]?)$", r"\1"),
        (r"^\( *(.*?) *\)$", r"-\1"),
        (r"^([0-9].*?) *-$", r"-\1"),
        (r"^([-+]) +", r"\1"),
        (r"^-$", "0"),  # The accounting format shows zero as a dash.
    ):
        text = text.str.replace(pattern, replacement, regex=True)
    return text


def _parse(text: pd.Series, mark: str) -> np.ndarray:
    valid = text.where(text.str.fullmatch(_GRAMMARS[mark]))
    plain = valid.str.replace(rf"^\+|[{_THOUSANDS[mark]} ']", "", regex=True).str.replace(",", ".")
    return np.array(pa.array(plain).cast(pa.float64()).to_numpy(zero_copy_only=False))
