"""Why an order has its quantity, in plain words: the same on the page and from the command."""

from collections.abc import Iterator
from datetime import timedelta

import pandas as pd

from pipeline.presentation.exports.layout import in_words
from pipeline.presentation.wording import Line, counted, percent, short_date, units
from pipeline.queries.purchases import Purchase

_NAMED = 5  # Chosen to keep a remark to a line or two.


def supplier_name(supplier: str | None) -> str:
    return "Supplier unknown" if pd.isna(supplier) or not supplier else supplier


def why(line: Line) -> str:
    """For a row of `order_suggestion`."""
    if line["shaped_by"] == "components":
        return "Its components are ordered instead."
    if line["shaped_by"] == "approved":
        return "Today's order from this supplier is approved."
    clauses = [_aim(line), _stock(line), _change(line), _share(line), _learned(line)]
    sentence = "; ".join(filter(None, clauses))
    return f"{sentence[0].upper()}{sentence[1:]}."


def draft_state(draft: Line) -> str:
    """For a row of `drafts` with nothing to approve."""
    if draft["items_below_minimum"]:
        return f"Not worth ordering today: its minimum is {in_words(draft['min_order_value'], 'money')}"
    if draft["waiting_items"]:
        return f"Takes orders on {_day(draft['next_order_date'])}"
    return "The depot has none to send"


def held_back(rows: pd.DataFrame) -> Iterator[str]:
    """Sentences on what a plan's rows want and do not order."""
    is_open, is_nothing = rows["order_id"].isna(), rows["order_qty"] == 0
    groups = {
        "Approved already": ~is_open,
        "Not worth ordering today, for the supplier's minimum": is_open
        & (rows["shaped_by"] == "below_minimum"),
        "Waiting for the supplier's order day": is_open & (rows["shaped_by"] == "order_day"),
        "Cut to what the depot has": is_open & (rows["order_qty"] < rows["asked_qty"]),
        "Left out for the shelf's size or life": is_nothing
        & rows["shaped_by"].isin(["max_stock", "shelf_life"]),
    }
    for words, is_in in groups.items():
        names = sorted({supplier_name(supplier) for supplier in rows["supplier"][is_in]})
        more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        if names:
            yield f"{words}: {counted(is_in.sum(), 'item')} of {', '.join(names[:_NAMED])}{more}."


def cautions(purchase: Purchase) -> list[str]:
    """What the supplier may refuse. The buyer may know better, so none of it stops an approval."""
    lines, minimum = purchase.bought, purchase.order["min_order_value"]
    broken = lines["sku"][(lines["cases"] - lines["cases"].round()).abs() > 1e-6].tolist()
    found = [f"These items are not in whole cases: {', '.join(broken)}."] if broken else []
    if minimum and 0 < purchase.value < minimum:
        found.append(f"The order is under the supplier's minimum of {in_words(minimum, 'money')}.")
    return found


def _day(day: pd.Timestamp) -> str:
    return f"{day:%a} {short_date(day)}"


def _aim(line: Line) -> str:
    until = line["order_date"] + timedelta(line["lead_time_days"] + line["review_days"] - 1)
    expected = f"{_about(line['forecast_qty'])} should go by {short_date(until)}"
    if not line["target_qty"] > 0:
        return f"{expected}, and no stock is aimed at"
    if line["policy"] == "min_max":
        return f"{expected}; under its minimum it is filled up to {_about(line['target_qty'])}"
    if line["policy"] == "cost":
        return f"{expected}; {_about(line['target_qty'])} on arrival costs least"
    ground = "the budget" if line["policy"] == "budget" else f"{percent(line['service_level'])} service"
    return f"{expected}; {ground} takes {_about(line['target_qty'])}"


def _stock(line: Line) -> str | None:
    doubts = {"alert": "an alert overrules the book", "ledger": "stock estimated"}
    clauses = [doubts.get(line["stock_basis"])]
    if (missing := min(line["shrinkage_qty"], line["on_hand_qty"])) >= 1 and line["target_qty"] > 0:
        clauses.append(f"a count may find {units(round(missing))} fewer")
    if line["expiring_qty"] >= 1:
        clauses.append(f"{_about(line['expiring_qty'])} on hand will pass their date")
    return "; ".join(filter(None, clauses))


def _change(line: Line) -> str | None:
    wanted, pack = line["wanted_qty"], line["case_pack"]
    match line["shaped_by"]:
        case "max_stock":
            return "cut to what fits the shelf" if wanted else "another case does not fit the shelf"
        case "shelf_life":
            return "cut to what sells before its date" if wanted else "too much of a case would pass its date"
        case "order_day":
            return f"about {units(wanted)} to order on {_day(line['next_order_date'])}"
        case "minimum":
            return f"{units(line['asked_qty'] - wanted)} added to reach the supplier's minimum"
        case "below_minimum":
            return f"{units(wanted)} wanted, but not worth ordering today, for the supplier's minimum"
    if line["order_qty"] > 0 and line["need_qty"] < line["min_order_qty"]:
        return f"at least {units(line['min_order_qty'])} must be ordered"
    return f"in cases of {units(pack)}" if line["order_qty"] > 0 and pack != 1 else None


def _share(line: Line) -> str | None:
    if not line["order_qty"] < line["asked_qty"]:
        return None
    spared = units(line["order_qty"]) if line["order_qty"] else "none"
    return f"the depot can spare {spared} of the {units(line['asked_qty'])} wanted"


def _learned(line: Line) -> str | None:
    learned = line["learned_terms"].split() if pd.notna(line["learned_terms"]) else []
    spread = f" ± {units(line['lead_time_sd_days'])}" if line["lead_time_sd_days"] >= 0.5 else ""
    words = {
        "lead_time_days": f"lead time of {line['lead_time_days']}{spread} days",
        "case_pack": f"pack of {units(line['case_pack'])}",
    }
    if spread and "lead_time_days" not in learned:
        words["spread"], learned = f"spread of{spread} days in the lead time", [*learned, "spread"]
    return " and ".join(words[name] for name in learned) + " learned" if learned else None


def _about(quantity: float) -> str:
    return units(round(quantity) if quantity >= 3 else round(quantity, 1))
