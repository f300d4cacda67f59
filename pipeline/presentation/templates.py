"""One template environment, so that the pages, the report and the e-mail word things alike."""

from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from pipeline.presentation import template_language, wording
from pipeline.presentation.exports.layout import in_words
from pipeline.presentation.orders import reasons as order_reasons
from pipeline.presentation.reasons import STATUSES, status_reason

STYLES = Path(__file__).parent / "styles"

templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=jinja2.select_autoescape(disabled_extensions=["txt"], default=True),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {
    "shown": in_words,
    "counted": wording.counted,
    "short_date": wording.short_date,
    "long_date": wording.long_date,
    "outlook": wording.outlook,
    "remedy": wording.remedy,
    "status_reason": status_reason,
    "said_in_words": wording.said_in_words,
    "habit": wording.habit,
    "weekly_loss": wording.weekly_loss,
    "past_year": wording.past_year,
    "why": order_reasons.why,
    "supplier_name": order_reasons.supplier_name,
    "draft_state": order_reasons.draft_state,
    "daily_loss": wording.daily_loss,
}
template_language.install(templates)
templates.tests["known"] = pd.notna
templates.globals |= {
    "CAUSES": wording.CAUSES,
    "outcome_in_words": wording.outcome_in_words,
    "OUTCOMES": wording.OUTCOMES,
    "STATUSES": STATUSES,
}


def fill(template: str, /, **context: Any) -> str:
    """`template` is a path below pipeline/presentation/."""
    return templates.get_template(template).render(context)
