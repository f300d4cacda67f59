"""An item's status and its reason, in words."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline.inventory.status.names import Ground
from pipeline.language import Translated, tr, translatable, written_date

STATUSES = Translated(
    {
        "selling": "Selling",
        "new": "New",
        "rare": "Sells rarely",
        "off_season": "Out of season",
        "gone_quiet": "Gone quiet",
        "replaced": "Replaced",
        "discontinued": "Discontinued",
        "not_stocked": "Not stocked",
    }
)
_REASONS = Translated(
    {
        Ground.SALES: "It sells regularly.",
        Ground.FEW_SALES: "It sells less than about once in ten days, so its silence alone raises no alert.",
        Ground.LAUNCH: "It first moved in this store on {date}.",
        Ground.SILENCE: (
            "It has not sold since {date}, and after so long most such items here do not come back."
        ),
        Ground.OWN_SEASON: "Its sales stopped at this time last year too. It is due back about {date}.",
        Ground.CATEGORY_SEASON: (
            "Its category stopped selling at this time last year. It is due about {date}."
        ),
        Ground.CATEGORY_REST: "It sold for one season, and its category has stopped. It is due about {date}.",
        Ground.CHRISTMAS: "It sold only in the weeks around Christmas. It is due back about {date}.",
        Ground.EASTER: "It sold only in the weeks around Easter. It is due back about {date}.",
        Ground.NAMESAKE: "Inferred: item {successor} has nearly its name, and began to sell when it stopped.",
        Ground.SAID_IN_RANGE: "Someone marked it as still in the range on {date}.",
        Ground.SAID_OFF_SEASON: "Someone marked it as out of season on {date}.",
        Ground.SAID_DISCONTINUED: "Someone marked it as discontinued on {date}.",
        Ground.SAID_NOT_STOCKED: "Someone marked it as not stocked on {date}.",
        Ground.INACTIVE: "The product list has it as inactive.",
        Ground.REPLACES_SKU: "The product list says that item {successor} replaces it.",
        Ground.LEFT_OUT: "Its category is left out by the setting excluded_categories.",
        Ground.IS_STOCKED: "The product list says that it is not kept in stock.",
    }
)
_LONG_SILENCE = translatable("No sale of it is on record in the last two years.")
_WRITTEN_DATE = re.compile(r"\d+ [A-Z][a-z]+ \d{4}(?=[.,])")


def reason(ground: int, dated: pd.Timestamp, successor: str) -> str:
    """For a row of `Statuses.changes`. It is stored in English, since a new reason counts as a change."""
    if pd.isna(dated) and ground == Ground.SILENCE:
        return _LONG_SILENCE
    day = "" if pd.isna(dated) else f"{dated.day} {dated:%B %Y}"
    return _REASONS.english[Ground(ground)].format(date=day, successor=successor)


def status_reason(status: Mapping[str, Any]) -> str:
    """The reason of a row of `item_status`, in the chain's language."""
    stored, ground = status["reason"], Ground.__members__.get(status["basis"].upper())
    written = _WRITTEN_DATE.search(stored)
    dated = pd.to_datetime(written and written[0], errors="coerce")
    if ground is None or stored == _LONG_SILENCE or stored != reason(ground, dated, status["successor_sku"]):
        return tr(stored)
    day = "" if pd.isna(dated) else written_date(dated)
    return tr(_REASONS.english[ground], date=day, successor=status["successor_sku"])
