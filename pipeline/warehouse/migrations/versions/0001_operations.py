"""Create the operations tables."""

from sqlalchemy import BigInteger, Boolean, Date, DateTime, Double, Integer, String, Text

from pipeline.warehouse.migrations.operations import create_index, create_table
from pipeline.warehouse.schema.columns import key, optional, required

revision = "0001"
down_revision = None


def upgrade() -> None:
    create_table(
        "store_state",
        "One row per store: how far it has been loaded and published.",
        key("store", String(64), "Store code, case-sensitive."),
        required("period", String(8), "What a ledger date stands for: `day`, `week` or `month`."),
        required("first_date", Date, "Date of the store's first movement."),
        optional("ready_through", Date, "Last date that has been loaded and has passed the gates."),
        optional("built_through", Date, "Last date of the published movement tables."),
        optional(
            "full_pass_on", Date, "Business date of the last comparison of all history with the source."
        ),
        optional("pruned_before", Date, "Retention has removed dense rows before this date."),
        required("has_labels", Boolean, "The store has had an entry, so hindsight labels are built."),
    )
    create_table(
        "store_day",
        "One row per store and calendar date loaded: its totals, and whether it traded.",
        key("store", String(64), "Store code, case-sensitive."),
        key("date", Date, "Business date."),
        required(
            "status",
            String(16),
            "`open`, `closed` (declared, or before any sale), `weekly_closing`, or `missing` (too thin).",
        ),
        required("items_moved", Integer, "Items with any movement."),
        required("items_selling", Integer, "Items with sales."),
        required("sales_qty", Double, "Units sold."),
        required("entries_qty", Double, "Units entered."),
        required("exits_qty", Double, "Units that left."),
        optional(
            "normal_items", Double, "Items that usually sell on this weekday, judged from earlier days."
        ),
        required("fingerprint", BigInteger, "Hash of the day's movements, compared with the source's."),
    )
    create_table(
        "scored_day",
        "One row per store and date that has been scored. A store without a row is unknown, not free of "
        "alerts.",
        key("store", String(64), "Store code, case-sensitive."),
        key("date", Date, "Business date."),
        required("is_open", Boolean, "The store traded. A closed day has no scores."),
        required("total_alerts", Integer, "Alerts of kind `total`."),
        optional(
            "fingerprint", BigInteger, "Hash of the day's scores and alerts. NULL once they are pruned."
        ),
    )
    create_index("ix_scored_day_date", "scored_day", "date")
    create_table(
        "day_decision",
        "One row per store and date on which the operator overruled the gates.",
        key("store", String(64), "Store code, case-sensitive."),
        key("date", Date, "Business date."),
        required("decision", String(8), "`real` or `closed`."),
        required("decided_by", String(255), "Who decided."),
        required("decided_at", DateTime, "When, in UTC."),
    )
    create_table(
        "restatement",
        "One row per run and already loaded day that the source had changed.",
        key("store", String(64), "Store code, case-sensitive."),
        key("date", Date, "The changed date."),
        key("restated_at", DateTime, "When the change was found, in UTC."),
        key("fingerprint", BigInteger, "The day's new fingerprint."),
        required("run_id", String(250), "The run that found it."),
        required("items_added", Integer, "Items that gained their first row of the day: back-dated or late."),
        required("items_edited", Integer, "Items whose totals for the day changed."),
        required("items_deleted", Integer, "Items that lost all their rows of the day."),
        required("details", Text, "The first changes in words: item, measure, before and after."),
    )
    create_table(
        "store_run",
        "One row per run, store and step: how it ended.",
        key("dag_id", String(100), "The Airflow DAG, or `command`."),
        key("run_id", String(250), "The run."),
        key("store", String(64), "Store code, case-sensitive."),
        key("step", String(16), "`load`, `publish` or a later step."),
        required("business_date", Date, "Last date that the run covered."),
        required(
            "outcome",
            String(16),
            "`done`, `skipped`, `partial` (newest days held back), `held_back`, `failed`.",
        ),
        optional("problem", Text, "What went wrong, and the remedy."),
        required("ended_at", DateTime, "When, in UTC."),
    )
    create_index("ix_store_run_date", "store_run", "business_date", "store")
    create_table(
        "quality_result",
        "One row per run, store and data-quality check.",
        key("dag_id", String(100), "The Airflow DAG, or `command`."),
        key("run_id", String(250), "The run."),
        key("store", String(64), "Store code, case-sensitive."),
        key("gate", String(32), "The suite, named after what it checks."),
        key("check_name", String(64), "The check."),
        required("business_date", Date, "Last date that the run covered."),
        required("is_blocking", Boolean, "A failure holds the store back."),
        required("outcome", String(8), "`passed`, `warned` or `failed`."),
        required("checked_rows", BigInteger, "Rows checked."),
        required("failed_rows", BigInteger, "Rows that did not meet the check."),
        required("description", Text, "What the check expects."),
        optional("finding", Text, "What was found instead: column, values and rows."),
        optional("remedy", Text, "What to do about it."),
        optional("samples", Text, "The first failing rows, as a JSON list of objects."),
        required("checked_at", DateTime, "When, in UTC."),
    )
    create_index("ix_quality_result_date", "quality_result", "business_date", "store")
    create_table(
        "view_version",
        "Internal. One row per view in the warehouse, to tell when its definition has changed.",
        key("name", String(64), "The view."),
        required("digest", String(64), "SHA-256 of its SQL."),
    )
