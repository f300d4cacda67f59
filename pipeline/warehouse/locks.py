"""Named locks that die with their holder."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock, Timeout

from pipeline.errors import EmptyshelfError


@contextmanager
def locked(engine: sa.Engine, name: str, wait_seconds: int) -> Iterator[sa.Connection]:
    """A connection that holds the lock `name`. Its work is committed if the block ends without an error.

    On MySQL the lock belongs to the very connection that writes, so a writer cannot outlive its lock.
    """
    is_sqlite = engine.name == "sqlite"
    # MySQL's lock names are server-wide, short and blind to letter case.
    key = hashlib.sha256(f"{'' if is_sqlite else engine.url.database}/{name}".encode()).hexdigest()[:32]
    busy = EmptyshelfError(f"Another run has been writing {name} for over {wait_seconds} s. Try again later.")
    if is_sqlite:
        path = Path(f"{Path(str(engine.url.database)).resolve()}.locks", key)
        try:
            with FileLock(path, timeout=wait_seconds), engine.connect() as connection:
                yield connection
                connection.commit()
        except Timeout:
            raise busy from None
        return
    with engine.connect() as connection:
        if not connection.scalar(sa.select(sa.func.get_lock(f"emptyshelf:{key}", wait_seconds))):
            raise busy
        yield connection
        connection.commit()
