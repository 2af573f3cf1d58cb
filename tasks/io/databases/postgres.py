"""PostgreSQL, through its ADBC driver."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterator
from urllib.parse import quote, unquote

import pyarrow as pa

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.io.urls import redact_within, split_login

# Without a limit, libpq would wait for a silent host for as long as the operating system does.
_CONNECT_SECONDS = 30
# SQLSTATE classes: connection lost, transaction rolled back, resources exhausted, server shutting down.
_TRANSIENT_STATES = ("08", "40", "53", "57P")
# A failure to connect has no SQLSTATE, so it is recognised by libpq's words.
_LOST_CONNECTION = re.compile(
    r"refused|timeout|timed out|unreachable|no route|temporary failure|starting up|shutting down|in recovery"
    r"|too many|connection slots|closed the connection|terminating connection|is the server running|EOF",
    re.IGNORECASE,
)


def batches(url: str, shown: str, query: str) -> Iterator[pa.RecordBatch]:
    try:
        from adbc_driver_postgresql import dbapi
    except ImportError:
        raise InputError(f"{shown}: PostgreSQL's driver is missing. Install graphtide[postgres].") from None
    connected = False
    try:
        with dbapi.connect(_libpq_url(url)) as connection, connection.cursor() as cursor:
            connected = True
            cursor.execute("SET TRANSACTION READ ONLY")
            # The driver puts the query in parentheses, which a last line of comment would swallow.
            cursor.execute(f"{query}\n/**/")
            for batch in cursor.fetch_record_batch():
                columns = list(map(_plain, batch.schema, batch.columns))
                yield pa.record_batch(columns, names=batch.schema.names)
    except (dbapi.Error, pa.ArrowException, OSError) as error:
        raise _explain(error, shown, connected) from None


def _libpq_url(url: str) -> str:
    """The login is escaped, because libpq's errors would quote the parts of a password that it misreads."""
    _, login, rest = split_login(url)
    login = ":".join(quote(unquote(part), safe="") for part in login.split(":", 1))
    if "connect_timeout=" not in rest and "PGCONNECT_TIMEOUT" not in os.environ:
        rest += f"{'&' if '?' in rest else '?'}connect_timeout={_CONNECT_SECONDS}"
    return f"postgresql://{login}{'@' if login else ''}{rest}"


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


def _explain(error: Exception, shown: str, connected: bool) -> InputError | TransientError:
    said = re.search(r"(?:ERROR|FATAL):\s+(.*)", str(error))
    cause = said[1] if said else str(error).partition("\n")[0].rpartition("[libpq] ")[2]
    cause = re.sub(r"invalid percent-encoded token.*", "write % in a parameter as %25", cause)
    cause = redact_within(cause).rstrip(". ")
    state = getattr(error, "sqlstate", None)
    if state.startswith(_TRANSIENT_STATES) if state else _LOST_CONNECTION.search(str(error)):
        return TransientError(f"{shown}: the database is not available ({cause}). Try again later.")
    if not connected:
        return InputError(
            f"{shown}: cannot connect ({cause}). Check the URL, and the password in it, "
            "in PGPASSWORD or in ~/.pgpass."
        )
    return InputError(f"{shown}: the query failed ({cause}). Correct --query; it may only read.")
