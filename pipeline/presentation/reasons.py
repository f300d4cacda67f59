"""An item's status and its reason, in words."""

import pandas as pd

from pipeline.inventory.status.names import Ground

STATUSES = {
    "selling": "Selling",
    "new": "New",
    "rare": "Sells rarely",
    "off_season": "Out of season",
    "gone_quiet": "Gone quiet",
    "replaced": "Replaced",
    "discontinued": "Discontinued",
    "not_stocked": "Not stocked",
}
_REASONS = {
    Ground.SALES: "It sells regularly.",
    Ground.FEW_SALES: "It sells less than about once in ten days, so its silence alone raises no alert.",
    Ground.LAUNCH: "It first moved in this store on {date}.",
    Ground.SILENCE: "It has not sold since {date}, and after so long most such items here do not come back.",
    Ground.OWN_SEASON: "Its sales stopped at this time last year too. It is due back about {date}.",
    Ground.CATEGORY_SEASON: "Its category stopped selling at this time last year. It is due about {date}.",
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
_LONG_SILENCE = "No sale of it is on record in the last two years."


def reason(ground: int, dated: pd.Timestamp, successor: str) -> str:
    """For a row of `Statuses.changes`."""
    if pd.isna(dated):
        return (
            _LONG_SILENCE
            if ground == Ground.SILENCE
            else _REASONS[Ground(ground)].format(successor=successor)
        )
    return _REASONS[Ground(ground)].format(date=f"{dated.day} {dated:%B %Y}")
