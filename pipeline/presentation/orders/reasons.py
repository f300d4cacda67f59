"""Why an order has its quantity, in plain words: the same on the page and from the command."""

from collections.abc import Iterator
from datetime import timedelta

import pandas as pd

from pipeline.language import short_weekday, tr, tr_plural
from pipeline.presentation.exports.layout import in_words
from pipeline.presentation.wording import Line, percent, short_date, units
from pipeline.queries.purchases import Purchase

_NAMED = 5  # Chosen to keep a remark to a line or two.


def supplier_name(supplier: str | None) -> str:
    return tr("Supplier unknown") if pd.isna(supplier) or not supplier else supplier


def why(line: Line) -> str:
    """For a row of `order_suggestion`."""
    if line["shaped_by"] == "components":
        return tr("Its components are ordered instead.")
    if line["shaped_by"] == "approved":
        return tr("Today's order from this supplier is approved.")
    clauses = [_aim(line), _stock(line), _change(line), _share(line), _learned(line)]
    sentence = "; ".join(filter(None, clauses))
    return f"{sentence[0].upper()}{sentence[1:]}."


def draft_state(draft: Line) -> str:
    """For a row of `drafts` with nothing to approve."""
    if draft["items_below_minimum"]:
        return tr(
            "Not worth ordering today: its minimum is {min_order_value}",
            min_order_value=in_words(draft["min_order_value"], "money"),
        )
    if draft["waiting_items"]:
        return tr("Takes orders on {next_order_date}", next_order_date=_day(draft["next_order_date"]))
    return tr("The depot has none to send")


def held_back(rows: pd.DataFrame) -> Iterator[str]:
    """Sentences on what a plan's rows want and do not order."""
    is_open, is_nothing = rows["order_id"].isna(), rows["order_qty"] == 0
    groups = {
        tr("Approved already"): ~is_open,
        tr("Not worth ordering today, for the supplier's minimum"): is_open
        & (rows["shaped_by"] == "below_minimum"),
        tr("Waiting for the supplier's order day"): is_open & (rows["shaped_by"] == "order_day"),
        tr("Cut to what the depot has"): is_open & (rows["order_qty"] < rows["asked_qty"]),
        tr("Left out for the shelf's size or life"): is_nothing
        & rows["shaped_by"].isin(["max_stock", "shelf_life"]),
    }
    for words, is_in in groups.items():
        names = sorted({supplier_name(supplier) for supplier in rows["supplier"][is_in]})
        suppliers = ", ".join(names[:_NAMED])
        if len(names) > _NAMED:
            suppliers = tr("{names} and {count:,} more", names=suppliers, count=len(names) - _NAMED)
        if names:
            yield tr_plural(
                "{state}: {count:,} item of {suppliers}.",
                "{state}: {count:,} items of {suppliers}.",
                is_in.sum(),
                state=words,
                suppliers=suppliers,
            )


def cautions(purchase: Purchase) -> list[str]:
    """What the supplier may refuse. The buyer may know better, so none of it stops an approval."""
    lines, minimum = purchase.bought, purchase.order["min_order_value"]
    broken = lines["sku"][(lines["cases"] - lines["cases"].round()).abs() > 1e-6].tolist()
    found = [tr("These items are not in whole cases: {broken}.", broken=", ".join(broken))] if broken else []
    if minimum and 0 < purchase.value < minimum:
        found.append(
            tr("The order is under the supplier's minimum of {minimum}.", minimum=in_words(minimum, "money"))
        )
    return found


def _day(day: pd.Timestamp) -> str:
    return f"{short_weekday(day)} {short_date(day)}"


def _aim(line: Line) -> str:
    until = line["order_date"] + timedelta(line["lead_time_days"] + line["review_days"] - 1)
    expected = tr(
        "{forecast_qty} should go by {until}",
        forecast_qty=_about(line["forecast_qty"]),
        until=short_date(until),
    )
    if not line["target_qty"] > 0:
        return tr("{expected}, and no stock is aimed at", expected=expected)
    if line["policy"] == "min_max":
        return tr(
            "{expected}; under its minimum it is filled up to {target_qty}",
            expected=expected,
            target_qty=_about(line["target_qty"]),
        )
    if line["policy"] == "cost":
        return tr(
            "{expected}; {target_qty} on arrival costs least",
            expected=expected,
            target_qty=_about(line["target_qty"]),
        )
    if line["policy"] == "budget":
        return tr(
            "{expected}; the budget takes {target_qty}",
            expected=expected,
            target_qty=_about(line["target_qty"]),
        )
    return tr(
        "{expected}; {service_level} service takes {target_qty}",
        expected=expected,
        service_level=percent(line["service_level"]),
        target_qty=_about(line["target_qty"]),
    )


def _stock(line: Line) -> str | None:
    doubts = {
        "alert": tr("an alert overrules the book"),
        "count": tr("stock as staff counted it"),
        "ledger": tr("stock estimated"),
    }
    clauses = [doubts.get(line["stock_basis"])]
    if (missing := min(line["shrinkage_qty"], line["on_hand_qty"])) >= 1 and line["target_qty"] > 0:
        clauses.append(tr("a count may find {missing} fewer", missing=units(round(missing))))
    if line["expiring_qty"] >= 1:
        clauses.append(
            tr("{expiring_qty} on hand will pass their date", expiring_qty=_about(line["expiring_qty"]))
        )
    return "; ".join(filter(None, clauses))


def _change(line: Line) -> str | None:
    wanted, pack = line["wanted_qty"], line["case_pack"]
    match line["shaped_by"]:
        case "max_stock":
            return tr("cut to what fits the shelf") if wanted else tr("another case does not fit the shelf")
        case "shelf_life":
            return (
                tr("cut to what sells before its date")
                if wanted
                else tr("too much of a case would pass its date")
            )
        case "order_day":
            return tr(
                "about {wanted} to order on {next_order_date}",
                wanted=units(wanted),
                next_order_date=_day(line["next_order_date"]),
            )
        case "minimum":
            added = line["asked_qty"] - wanted
            return tr("{added} added to reach the supplier's minimum", added=units(added))
        case "below_minimum":
            return tr(
                "{wanted} wanted, but not worth ordering today, for the supplier's minimum",
                wanted=units(wanted),
            )
    if line["order_qty"] > 0 and line["need_qty"] < line["min_order_qty"]:
        return tr("at least {min_order_qty} must be ordered", min_order_qty=units(line["min_order_qty"]))
    return tr("in cases of {pack}", pack=units(pack)) if line["order_qty"] > 0 and pack != 1 else None


def _share(line: Line) -> str | None:
    if not line["order_qty"] < line["asked_qty"]:
        return None
    if not line["order_qty"]:
        return tr("the depot can spare none of the {asked_qty} wanted", asked_qty=units(line["asked_qty"]))
    return tr(
        "the depot can spare {order_qty} of the {asked_qty} wanted",
        order_qty=units(line["order_qty"]),
        asked_qty=units(line["asked_qty"]),
    )


def _learned(line: Line) -> str | None:
    learned = line["learned_terms"].split() if pd.notna(line["learned_terms"]) else []
    spread = f" ± {units(line['lead_time_sd_days'])}" if line["lead_time_sd_days"] >= 0.5 else ""
    words = {
        "lead_time_days": tr(
            "lead time of {lead_time_days}{spread} days", lead_time_days=line["lead_time_days"], spread=spread
        ),
        "case_pack": tr("pack of {case_pack}", case_pack=units(line["case_pack"])),
    }
    if spread and "lead_time_days" not in learned:
        words["spread"], learned = (
            tr("spread of{spread} days in the lead time", spread=spread),
            [*learned, "spread"],
        )
    if not learned:
        return None
    terms = f" {tr('and')} ".join(words[name] for name in learned)
    return tr("{terms} learned", terms=terms)


def _about(quantity: float) -> str:
    return units(round(quantity) if quantity >= 3 else round(quantity, 1))
