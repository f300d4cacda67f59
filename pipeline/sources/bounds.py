"""Bounds on what is read. Each is chosen far above real use, so passing one means a wrong or damaged file."""

from datetime import UTC, date, datetime, timedelta

from pipeline.errors import InputError
from pipeline.language import tr

# Chosen: before any ERP's live ledger, and after the 1900 and 1970 that programs write for "no date".
EARLIEST_DATE = date(1980, 1, 1)
# ERPs write 1753-01-01 or 1900-01-01 for "always". No calendar is built on the columns that allow it.
EARLIEST_OPEN_END = date(1753, 1, 1)
# Chosen: plans look a year or two ahead; 2204 or 2042 for 2024 does not.
MAX_YEARS_AHEAD = 5
# Chosen: a ledger that falls silent for this long and then resumes has a mistyped year on one side.
MAX_GAP_YEARS = 5
# Chosen: so has one that resumes in the future after this long. Its date would become the day to score.
MAX_GAP_TO_FUTURE_DAYS = 90

GIB = 2**30
# Chosen because a file is held in memory whole. Two years of ten large stores are about 3 GiB of CSV.
MAX_FILE_BYTES = 4 * GIB
MAX_UNPACKED_BYTES = 4 * GIB
MAX_ROWS = 200_000_000
# Chosen: a full sheet of a million rows and ten columns unpacks to about 400 MiB.
MAX_WORKBOOK_BYTES = GIB
MAX_SHEET_CELLS = 50_000_000
# Chosen: a wide file of 40 years of days fits, and a longer field is a quote that was never closed.
MAX_COLUMNS = 16_384
MAX_FIELD_LENGTH = 100_000

# In characters, as the warehouse's columns hold them.
MAX_STORE_LENGTH = 64
MAX_SKU_LENGTH = 128
MAX_DESCRIPTION_LENGTH = 500
MAX_TEXT_LENGTH = 255


def latest_date() -> date:
    return datetime.now(UTC).date() + timedelta(days=round(365.25 * MAX_YEARS_AHEAD))


def check_size(origin: str, size: int, limit: int, *, is_unpacked: bool = False) -> None:
    if size > limit:
        values = {"origin": origin, "limit": limit / GIB}
        raise InputError(
            tr(
                "{origin} unpacks to more than the limit of {limit:g} GiB. Split it by store or by year.",
                **values,
            )
            if is_unpacked
            else tr(
                "{origin} is more than the limit of {limit:g} GiB. Split it by store or by year.", **values
            )
        )


def check_count(origin: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(
            tr(
                "{origin} has {count:,} {things}; the limit is {limit:,}.",
                origin=origin,
                count=count,
                things=things,
                limit=limit,
            )
        )
