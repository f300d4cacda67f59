"""A failed run's causes. Each task leaves its own in an XCom, since the warehouse may be what failed."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any
from urllib.parse import quote

from airflow.sdk import Context, conf, get_current_context
from airflow.sdk._shared.secrets_masker import redact
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException, AirflowTaskTimeout
from airflow.sdk.execution_time.task_runner import RuntimeTaskInstance
from airflow.sdk.execution_time.xcom import XCom

from pipeline.airflow.watchdog import process_ends_after
from pipeline.connections.from_airflow import with_mail_server
from pipeline.errors import EmptyshelfError, InputError, cause_of
from pipeline.language import tr, translatable
from pipeline.settings import load_settings
from pipeline.steps.mail.notices import CAUSE_XCOM, safe_to_show, tell_operator

log = logging.getLogger(__name__)

GRACE_SECONDS = 60  # After its time limit, for a task to roll back and record its cause.
# A held-back store's `load` task succeeds, and what follows `chain` depends on which stores had loaded.
REMEDY = translatable(
    "Once the cause is mended, clear the whole run, not only its failed tasks, or wait for the next."
)
_NO_CAUSE = translatable(
    "The task ended without giving a cause: its worker died, it was killed for lack of memory or past its "
    "time limit, or no worker took it from the queue. Check the workers."
)


@contextmanager
def recording_failure() -> Iterator[None]:
    """The frame around a task's work. Bad input fails the task at once: a retry would read the same."""
    context = get_current_context()
    limit = context["task"].execution_timeout
    seconds = limit.total_seconds() if limit else None
    try:
        with process_ends_after(seconds + GRACE_SECONDS) if seconds else nullcontext():
            yield
    except AirflowSkipException:
        raise
    except AirflowTaskTimeout:  # A BaseException, which passes every `except Exception` on its way here.
        _record(
            context,
            tr(
                "The task was stopped at its time limit of {seconds:,.0f} s. Check that both databases "
                "answer. If the work needs longer, raise the setting task_timeout_seconds.",
                seconds=seconds,
            ),
        )
        raise
    except (InputError, AirflowFailException) as error:
        _record(context, str(error))
        raise AirflowFailException(str(error)) from None
    except Exception as error:
        _record(context, cause_of(error))
        raise


def failed_tasks(dag_id: str, run_id: str, stores: Sequence[str]) -> list[str]:
    states = _states(dag_id, run_id)
    return [_task_name(instance, stores) for instance in sorted(states) if states[instance] == "failed"]


def mail_failed_run(context: Context) -> None:
    """The DAG's failure callback. Airflow's DAG processor runs it, so it needs no living worker."""
    settings = load_settings()
    if not settings.operator_email:
        return
    dag, run_id = context["dag"], context["run_id"]
    is_timed_out = context.get("reason") == "timed_out"
    causes = [tr("The run {run_id} of {dag_id} failed.", run_id=run_id, dag_id=dag.dag_id)]
    if is_timed_out:
        causes.append(
            tr(
                "It was stopped at its time limit of {run_timeout_seconds:,} s. Check that the workers and "
                "both databases answer. If the work needs longer, raise the setting run_timeout_seconds.",
                run_timeout_seconds=settings.run_timeout_seconds,
            )
        )
    try:
        causes += _causes(dag.dag_id, run_id, dag.task_ids, is_timed_out=is_timed_out)
    except Exception as error:
        causes.append(tr("Its tasks' causes could not be read from Airflow: {cause}", cause=cause_of(error)))
    remedy = tr(REMEDY)
    if base_url := conf.get("api", "base_url", fallback=""):
        remedy += f"\n{base_url.rstrip('/')}/dags/{dag.dag_id}/runs/{quote(run_id, safe='')}"
    try:
        tell_operator(with_mail_server(settings), tr("{dag_id} failed", dag_id=dag.dag_id), causes, remedy)
    except EmptyshelfError as error:
        log.warning(tr("The operator was not told. {error}", error=error))


def _record(context: Context, cause: str) -> None:
    ti = context["ti"]
    is_mapped = ti.map_index is not None and ti.map_index >= 0
    instance = f"{ti.task_id}_{ti.map_index}" if is_mapped else ti.task_id
    try:
        # Airflow knows the passwords of the Connections that this task has fetched.
        shown = safe_to_show(str(redact(cause)), load_settings())
        ti.xcom_push(CAUSE_XCOM, {"instance": instance, "cause": shown})
    except Exception:
        log.exception(tr("The cause could not be recorded for the operator's e-mail."))


def _causes(dag_id: str, run_id: str, task_ids: Sequence[str], *, is_timed_out: bool) -> list[str]:
    """The report's verdict, then each cause that it does not give, once, with the tasks that met it."""
    states = _states(dag_id, run_id)
    recorded = {
        entry["instance"]: entry["cause"]
        for task_id in task_ids
        for entry in XCom.get_all(key=CAUSE_XCOM, dag_id=dag_id, task_id=task_id, run_id=run_id) or ()
    }
    found = {name: recorded.get(name, tr(_NO_CAUSE)) for name, state in states.items() if state == "failed"}
    if is_timed_out:  # Airflow has marked the tasks that were waiting for a retry as skipped.
        found |= {name: cause for name, cause in recorded.items() if states.get(name) == "skipped"}
    if "plan_job" in found:
        return [tr("It could not be planned. {plan_job}", plan_job=found["plan_job"])]
    job = XCom.get_one(key="return_value", dag_id=dag_id, task_id="plan_job", run_id=run_id)
    # A report that met the same outage as other tasks has no verdict, and is listed with them.
    has_verdict = "report" in found and list(found.values()).count(recorded.get("report")) == 1
    verdict = found.pop("report") if has_verdict else ""
    tasks_by_cause: dict[str, list[str]] = {}
    for instance, cause in sorted(found.items()):
        if cause not in verdict:
            tasks_by_cause.setdefault(cause, []).append(_task_name(instance, job["stores"] if job else ()))
    others = [f"{', '.join(names)}: {cause}" for cause, names in tasks_by_cause.items()]
    return [verdict, *others] if verdict else others


def _states(dag_id: str, run_id: str) -> dict[str, Any]:
    return RuntimeTaskInstance.get_task_states(dag_id, run_ids=[run_id])[run_id]


def _task_name(instance: str, stores: Sequence[str]) -> str:
    """Airflow calls a mapped task `load_2`, which would be taken for store 2."""
    step, _, index = instance.rpartition("_")
    is_mapped = index.isdecimal() and int(index) < len(stores)
    return tr("{step} of store {stores}", step=step, stores=stores[int(index)]) if is_mapped else instance
