"""PostgreSQL, through its ADBC driver."""

from __future__ import annotations

import itertools
import os
import re
import uuid
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.compute as pc

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.io.urls import redact_quoted, split_login

# Without a limit, libpq would wait for a silent host for as long as the operating system does.
_CONNECT_SECONDS = 30
# SQLSTATE classes: connection lost, transaction rolled back, resources exhausted, a lock not granted in
# time, server shutting down.
_TRANSIENT_STATES = ("08", "40", "53", "55P03", "57P")
# A failure to connect has no SQLSTATE, so it is recognised by libpq's words.
_LOST_CONNECTION = re.compile(
    r"refused|timeout|timed out|unreachable|no route|temporary failure|starting up|shutting down|in recovery"
    r"|too many|connection slots|closed the connection|terminating connection|is the server running|EOF",
    re.IGNORECASE,
)
# The driver also drops the SQLSTATE of an error that comes after the first rows.
_PASSING_ERROR = re.compile(r"conflict with recovery|deadlock detected|could not serialize|lock timeout")


def batches(url: str, shown: str, query: str) -> Iterator[pa.RecordBatch]:
    try:
        from adbc_driver_postgresql import dbapi
    except ImportError:
        raise InputError(f"{shown}: PostgreSQL's driver is missing. Install graphtide[postgres].") from None
    connected = False
    try:
        with dbapi.connect(_libpq_url(url, shown)) as connection, connection.cursor() as cursor:
            connected = True
            cursor.execute("SET TRANSACTION READ ONLY")
            # The driver puts the query in parentheses, which a last line of comment would swallow.
            closed = f"{query}\n/**/"
            money = _money_columns(cursor, closed)
            cursor.execute(closed)
            for batch in cursor.fetch_record_batch():
                columns = list(map(_plain, batch.schema, batch.columns))
                for index, units in money.items():
                    columns[index] = pc.divide(columns[index].cast(pa.float64(), safe=False), units)
                yield pa.record_batch(columns, names=batch.schema.names)
    except (dbapi.Error, pa.ArrowException, OSError) as error:
        raise _explain(error, shown, connected, (url, query)) from None


def _libpq_url(url: str, shown: str) -> str:
    """The login is escaped, because libpq's errors would quote the parts of a password that it misreads."""
    _, login, rest = split_login(url)
    if re.search(r"@[^/?]*/[^/?]*\?\w+=", login):
        # Taking the last @ for the end of the login could send the password to the wrong host.
        raise InputError(f"{shown}: write @ in a parameter as %40, and ? in a password as %3F.")
    login = ":".join(quote(unquote(part), safe="") for part in login.split(":", 1))
    # The driver takes all text for UTF-8, so the server must convert it. Of equal parameters the last counts.
    rest = f"{rest.rstrip('?&')}{'&' if '?' in rest.rstrip('?') else '?'}client_encoding=UTF8"
    if "connect_timeout=" not in rest and "PGCONNECT_TIMEOUT" not in os.environ:
        rest += f"&connect_timeout={_CONNECT_SECONDS}"
    return f"postgresql://{login}{'@' if login else ''}{rest}"


def _money_columns(cursor: Any, query: str) -> dict[int, float]:
    """The positions of the result's `money` columns, each with the number of cents or the like in one unit.

    The driver sends such a column as plain integers, so the server is asked. It does not run the query.
    """
    kinds = cursor.adbc_execute_schema(query).types
    integers = [index for index, kind in enumerate(kinds) if kind == pa.int64()]
    if not integers:
        return {}
    # Through coalesce, a domain shows the type that it is made of.
    is_money = ", ".join(f"pg_typeof(coalesce(c{index}, NULL)) = 'money'::regtype" for index in integers)
    names = ", ".join(f"c{index}" for index in range(len(kinds)))
    cursor.execute(
        f"SELECT scale(1::money::numeric), {is_money} FROM (SELECT) AS one "
        f"LEFT JOIN (SELECT * FROM ({query}) AS result LIMIT 0) AS result({names}) ON false"
    )
    digits, *found = (column[0].as_py() for column in cursor.fetch_arrow_table().columns)
    return dict.fromkeys(itertools.compress(integers, found), 10.0**digits)


def _plain(field: pa.Field, column: pa.Array) -> pa.Array:
    """The driver sends NUMERIC as text and UUID as bytes."""
    type_name = (field.metadata or {}).get(b"ADBC:postgresql:typname", b"").decode()
    if isinstance(column, pa.ExtensionArray):
        type_name = getattr(column.type, "type_name", column.type.extension_name.removeprefix("arrow."))
        column = column.storage
    if type_name == "numeric" and pa.types.is_string(column.type):
        return column.cast(pa.float64())
    if type_name == "uuid" and not pa.types.is_string(column.type):
        return pa.array([value and str(uuid.UUID(bytes=value)) for value in column.to_pylist()], pa.string())
    return column


def _explain(
    error: Exception, shown: str, connected: bool, sources: tuple[str, str]
) -> InputError | TransientError:
    said = re.search(r"(ERROR|FATAL):\s+(.*)", str(error))
    cause = said[2] if said else str(error).partition("\n")[0].rpartition("[libpq] ")[2]
    cause = redact_quoted(cause, *sources).rstrip(". ")
    state = getattr(error, "sqlstate", None)
    words = _PASSING_ERROR if connected and said and said[1] == "ERROR" else _LOST_CONNECTION
    if state.startswith(_TRANSIENT_STATES) if state else words.search(str(error)):
        return TransientError(f"{shown}: the database is not available ({cause}). Try again later.")
    if not connected:
        return InputError(
            f"{shown}: cannot connect ({cause}). Check the URL, and the password in it, "
            "in PGPASSWORD or in ~/.pgpass."
        )
    if "statement timeout" in cause:
        return InputError(
            f"{shown}: the query took longer than statement_timeout allows. Let it read fewer rows, "
            'or raise the limit, as in PGOPTIONS="-c statement_timeout=30min".'
        )
    return InputError(f"{shown}: the query failed ({cause}). Correct --query; it may only read.")
