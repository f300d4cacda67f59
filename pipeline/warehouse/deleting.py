"""Makes a DELETE on MySQL lock only the rows that it deletes.

A plain one waits for every uncommitted row that it scans past, even at READ COMMITTED. Those belong to
other stores, whose transactions last minutes, so stores written side by side would time out or deadlock.
"""

from typing import Any

import sqlalchemy as sa

_KEYS = "keys_to_delete"


def delete_by_key(
    connection: sa.Connection, statement: Any, many: Any, values: Any, _options: Any
) -> tuple[Any, Any, Any]:
    """For the `before_execute` event. It finds the keys by a read, which waits for nobody."""
    if not isinstance(statement, sa.Delete) or statement.whereclause is None or many or values:
        return statement, many, values
    table, quote = statement.table, connection.dialect.identifier_preparer.quote
    assert isinstance(table, sa.Table)
    connection.exec_driver_sql(f"DROP TEMPORARY TABLE IF EXISTS {_KEYS}")
    connection.execute(sa.select(*table.primary_key).where(statement.whereclause).into(_KEYS, temporary=True))
    same = " AND ".join(f"t.{name} = k.{name}" for name in (quote(key.name) for key in table.primary_key))
    joined = f"{_KEYS} AS k STRAIGHT_JOIN {quote(table.name)} AS t FORCE INDEX (PRIMARY) ON {same}"
    return sa.text(f"DELETE t FROM {joined}"), many, values
