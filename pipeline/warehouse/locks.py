"""Named locks that die with their holder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import sqlalchemy as sa

from pipeline.errors import EmptyshelfError
from pipeline.language import tr
from pipeline.warehouse.databases import database_of


@contextmanager
def locked(engine: sa.Engine, name: str, wait_seconds: int) -> Iterator[sa.Connection]:
    """A connection that holds the lock `name`. Its work is committed if the block ends without an error."""
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(database_of(engine.url).lock(engine, name, wait_seconds))
        except TimeoutError:
            raise EmptyshelfError(
                tr(
                    "Another run has been writing {name} for over {wait_seconds} s. Try again later.",
                    name=name,
                    wait_seconds=wait_seconds,
                )
            ) from None
        yield connection
        connection.commit()
