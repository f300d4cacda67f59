"""Checks that a night could run, from the libraries to the mail server. Changes nothing."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal

import sqlalchemy as sa

from pipeline.detection.fuzzy.profile import load_profile
from pipeline.errors import EmptyshelfError, cause_of
from pipeline.language import tr, tr_as
from pipeline.quality.gates import check_suites
from pipeline.queries.quality_reports import LOOK_BACK_DAYS
from pipeline.settings import Settings
from pipeline.sources.opening import open_source
from pipeline.sources.preview import preview
from pipeline.steps.mail.mail_server import check_mail_server
from pipeline.steps.runtime.job import business_date
from pipeline.warehouse import migrating
from pipeline.warehouse.connecting import create_engine, explained, is_missing_file, label
from pipeline.warehouse.databases import database_of
from pipeline.warehouse.schema.operations import store_run
from pipeline.warehouse.state import read_states

NAMED_STORES = 5  # Chosen to keep a finding to a line or two.


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "warning", "failed"]
    subject: str
    text: str
    details: list[str] = field(default_factory=list)


def diagnose(settings: Settings, store: str | None = None) -> Iterator[Finding]:
    """The findings as they are made. A failure ends its own subject and no other."""
    yesterday = business_date(datetime.now().astimezone(), settings.timezone)
    last_dates: dict[str, date] = {}
    yield from _guarded(tr("Settings"), lambda: _settings(settings))
    yield from _guarded(tr("Libraries"), _libraries)
    yield from _guarded(tr("Source"), lambda: _source(settings, store, yesterday, last_dates))
    yield from _guarded(tr("Warehouse"), lambda: _warehouse(settings, last_dates))
    yield from _guarded(tr("Mail"), lambda: _mail(settings))


def _guarded(subject: str, check: Callable[[], Iterator[Finding]]) -> Iterator[Finding]:
    try:
        yield from check()
    except EmptyshelfError as error:
        yield Finding("failed", subject, str(error))
    except Exception as error:
        # A run would meet the same fault, such as a library's version that lacks a function.
        advice = tr("`pip check` shows whether the installed versions fit together.")
        yield Finding("failed", subject, f"{cause_of(error)}. {advice}")


def _settings(settings: Settings) -> Iterator[Finding]:
    load_profile(settings.fuzzy_profile)
    check_suites(settings.expectations)
    given = ", ".join(sorted(settings.model_fields_set)) or tr_as("settings", "none")
    yield Finding("ok", tr("Settings"), tr("Set: {names}.", names=given))


def _libraries() -> Iterator[Finding]:
    from pipeline.steps.operate.rehearsal import rehearse_libraries

    rehearse_libraries()
    yield Finding("ok", tr("Libraries"), tr("Great Expectations, numba and LightGBM work."))


def _mail(settings: Settings) -> Iterator[Finding]:
    if settings.operator_email or settings.email_to or settings.buyer_email_to:
        yield Finding(
            "ok", tr("Mail"), tr("{settings} can be reached.", settings=check_mail_server(settings))
        )
    if settings.source and "://" in settings.source and not settings.operator_email:
        yield Finding("warning", tr("Mail"), tr("Nobody is told when a night fails. Set operator_email."))


def _source(
    settings: Settings, store: str | None, yesterday: date, last_dates: dict[str, date]
) -> Iterator[Finding]:
    """Fills `last_dates` with each store's last date in the source."""
    if not settings.source:
        yield Finding("warning", tr("Source"), tr("None is set. Give --source to check one."))
        return
    source = open_source(settings.source, settings)
    found = preview(source, yesterday, store)
    last_dates |= found.last_dates
    yield Finding("ok", tr("Source"), tr("{source} can be read.", source=source.label), found.lines)
    yield from (Finding("failed", tr("Source"), problem) for problem in found.problems)
    yield from (Finding("warning", tr("Source"), warning) for warning in found.warnings)
    due = yesterday if source.is_erp else max(last_dates.values())
    if stale := {name: day for name, day in last_dates.items() if day < due}:
        yield Finding(
            "warning",
            tr("Freshness"),
            tr("The source has no rows for {due} in {stale}.", due=due, stale=_stores(stale)),
        )


def _warehouse(settings: Settings, last_dates: dict[str, date]) -> Iterator[Finding]:
    engine = create_engine(settings.warehouse, settings.warehouse_timeout_seconds)
    if is_missing_file(engine):
        if not os.access(Path(label(engine)).parent, os.W_OK):
            raise EmptyshelfError(
                tr(
                    "{warehouse} cannot be created: its folder is missing or read-only.",
                    warehouse=label(engine),
                )
            )
        yield Finding(
            "ok",
            tr("Warehouse"),
            tr("{warehouse} will be created by the first run.", warehouse=label(engine)),
        )
        return
    with explained(engine), engine.connect() as connection:
        yield _server(connection)
        revision, newest = migrating.schema_revision(engine), migrating.revisions()[-1]
        migrating.refuse_newer(engine, revision)
        if not migrating.is_current(engine):
            state = (
                tr("It is at {revision}, and its tables or views are out of date.", revision=revision)
                if revision
                else tr("It is empty.")
            )
            advice = tr("Run `emptyshelf migrate` as its owner.")
            yield Finding("warning", tr("Schema"), f"{state} {advice}")
            return
        yield Finding("ok", tr("Schema"), tr("Version {newest}, as this release expects.", newest=newest))
        yield from _guarded(tr("Writing"), lambda: _writing(connection))
        yield from _freshness(connection, last_dates)


def _server(connection: sa.Connection) -> Finding:
    database = database_of(connection.engine.url)
    product, version, oldest = database.server(connection)
    described = tr(
        "{warehouse} is {product} {version}",
        warehouse=label(connection.engine),
        product=product,
        version=".".join(map(str, version)),
    )
    if version < oldest:
        raise EmptyshelfError(
            tr(
                "{described}. It must be {oldest} or later.",
                described=described,
                oldest=".".join(map(str, oldest)),
            )
        )
    return Finding("ok", tr("Warehouse"), f"{described}.", database.check_set_up(connection))


def _writing(connection: sa.Connection) -> Iterator[Finding]:
    from pipeline.steps.operate.rehearsal import rehearse_writing

    engine = connection.engine
    with explained(engine):
        if missing := database_of(engine.url).missing_rights(connection):
            raise EmptyshelfError(
                tr("A run needs {missing}. See sql/grants/warehouse.sql.", missing=", ".join(missing))
            )
        rehearse_writing(engine)
    yield Finding(
        "ok", tr("Writing"), tr("A made-up store was locked, packed and built, and then rolled back.")
    )


def _freshness(connection: sa.Connection, last_dates: dict[str, date]) -> Iterator[Finding]:
    built = {state.store: state.built_through for state in read_states(connection)}
    newest = max(filter(None, built.values()), default=None)
    held = _held_back(connection, newest - timedelta(LOOK_BACK_DAYS) if newest else date.min)
    due: dict[str, date] = {}
    if newest:
        # Without a source to go by, every store should have come as far as the furthest.
        due = last_dates or dict.fromkeys(built, newest)
    late = [store for store, day in due.items() if (built.get(store) or date.min) < day]
    if behind := {store: built.get(store) for store in [*held, *late]}:
        causes = [
            tr("Store {store}: {problem}", store=store, problem=problem)
            for store, problem in list(held.items())[:NAMED_STORES]
        ]
        yield Finding(
            "warning",
            tr("Freshness"),
            tr("The warehouse is behind in {behind}.", behind=_stores(behind)),
            causes,
        )
    else:
        state = (
            tr("Published through {newest}.", newest=newest)
            if newest
            else tr("Nothing has been published yet.")
        )
        yield Finding("ok", tr("Freshness"), state)


def _held_back(connection: sa.Connection, since: date) -> dict[str, str]:
    """Each store's last problem, unless a later run has published the store for that date."""
    run, later = store_run.c, store_run.alias("later").c
    is_mended = sa.exists().where(
        later.store == run.store,
        later.run_id != run.run_id,
        later.step == "publish",
        later.outcome == "done",
        later.business_date >= run.business_date,
        later.ended_at >= run.ended_at,
    )
    query = sa.select(run.store, run.problem).where(
        run.business_date >= since, run.step.in_(["load", "publish"]), run.problem.is_not(None), ~is_mended
    )
    return {row.store: row.problem for row in connection.execute(query.order_by(run.store, run.ended_at))}


def _stores(last_dates: dict[str, date] | dict[str, date | None]) -> str:
    named = [
        tr("{store} (last: {day})", store=store, day=day or tr("never"))
        for store, day in list(last_dates.items())[:NAMED_STORES]
    ]
    others = len(last_dates) - len(named)
    more = tr(" and {others} more", others=others) if others else ""
    return tr("store {named}{more}", named=", ".join(named), more=more)
