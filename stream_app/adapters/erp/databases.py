"""Runs a mapping's queries, which can only read: on an ERP's database, or on its files once they are loaded."""

import os
import re
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote

from stream_app.adapters.files.sheets import Grid
from stream_app.errors import ReplanError, shown

Query = Callable[[str], Grid]
"""Raises `ReplanError`."""

_ONLY_READS = re.compile(r"(\s|\(|--[^\n]*\n|/\*.*?\*/)*(select|with|values)\b", re.IGNORECASE | re.DOTALL)
_SECONDS_TO_CONNECT, _SECONDS_FOR_A_QUERY = 20, 600
_READ_ONLY = {
    "sqlite": ("PRAGMA query_only = ON", "BEGIN"),
    "postgresql": (
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
        f"SET LOCAL statement_timeout = '{_SECONDS_FOR_A_QUERY}s'",
    ),
    "mysql": ("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY",),
    "mariadb": ("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY",),
}
"""These also make all queries see one moment, so that a receipt is not counted both as stock and as on order."""


@contextmanager
def erp_database(address: str, password_from: str | None, folder: Path) -> Iterator[Query]:
    """Nothing is ever committed. Raises `ReplanError`, which never holds the password."""
    try:
        import sqlalchemy
    except ImportError:
        raise ReplanError("Reading a database takes: pip install 'supply-replan[sql]', or [postgres].") from None
    url, password = _url(address, folder), os.environ.get(password_from or "")
    if password_from is not None and password is None:
        raise ReplanError("password_from must name an environment variable that is set.")
    kind = url.get_backend_name()

    @contextmanager
    def reported(failure: str) -> Iterator[None]:
        try:
            yield
        except ImportError as error:
            raise ReplanError(f"The driver {error.name} is missing. For PostgreSQL, install [postgres].") from None
        except sqlalchemy.exc.SQLAlchemyError as error:
            reason = " ".join(str(getattr(error, "orig", None) or error).split())
            raise ReplanError(f"{failure}: {reason.replace(password, '***') if password else reason}") from None

    def query(text: str) -> Grid:
        # A cursor on the server takes one statement only, so none can end the transaction and then write.
        with reported("The query failed"):
            result = connection.exec_driver_sql(_checked(text), execution_options={"stream_results": True})
            return _grid(list(result.keys()), result)

    with reported("Cannot read the database"):
        arguments = {"connect_timeout": _SECONDS_TO_CONNECT} if kind in _READ_ONLY.keys() - {"sqlite"} else {}
        engine = sqlalchemy.create_engine(
            url.set(password=password), poolclass=sqlalchemy.NullPool, connect_args=arguments
        )
        with engine.connect().execution_options(no_parameters=True) as connection:
            for statement in _READ_ONLY.get(kind, ()):
                connection.exec_driver_sql(statement)
            yield query


def _url(address: str, folder: Path) -> Any:
    import sqlalchemy

    try:
        url = sqlalchemy.make_url(address)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise ReplanError("database must be a URL, such as postgresql://planner@erp.example.org/erp.") from None
    if url.password or re.search(r"password|passwd|pwd", str(url.query), re.IGNORECASE):
        raise ReplanError("database holds a password. Put that in an environment variable, named by password_from.")
    if url.get_backend_name() == "sqlite":
        # With any other mode, a mistyped name would create a database.
        return url.set(
            database=f"file:{quote(str(folder / (url.database or '')))}", query={"mode": "ro", "uri": "true"}
        )
    return url.set(drivername="postgresql+psycopg") if url.drivername in ("postgres", "postgresql") else url


class LoadedFiles:
    """An SQLite database in memory."""

    def __init__(self) -> None:
        self._connection = sqlite3.connect(":memory:", isolation_level=None)

    def close(self) -> None:
        self._connection.close()

    def add(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Raises `ReplanError`."""
        try:
            self._connection.execute("PRAGMA query_only = OFF")
            self._connection.execute(f"CREATE TABLE {_quoted(name)} ({', '.join(map(_quoted, columns))})")
            self._connection.executemany(f"INSERT INTO {_quoted(name)} VALUES ({', '.join('?' * len(columns))})", rows)
        except sqlite3.Error as error:
            raise ReplanError(f"It cannot be made a table: {error}.") from None

    def query(self, text: str) -> Grid:
        try:
            self._connection.execute("PRAGMA query_only = ON")
            with closing(self._connection.execute(_checked(text))) as cursor:
                return _grid([column[0] for column in cursor.description], cursor)
        except sqlite3.Error as error:
            raise ReplanError(f"The query failed: {error}.") from None


def _checked(text: str) -> str:
    if not _ONLY_READS.match(text):
        raise ReplanError(f"The query is {shown(text)}. Databases are only read, so it must begin with SELECT or WITH.")
    return text


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _grid(header: list[str], rows: Iterable[Sequence[Any]]) -> Grid:
    return Grid(list(enumerate([header, *(list(map(_as_cell, row)) for row in rows)])))


def _as_cell(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == value.to_integral_value() else float(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else value
