"""Statements that every sale runs. SQLAlchemy takes longer to set one up than SQLite takes to run it."""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection


class Prepared:
    """On SQLite it is compiled once, and run by the driver. It may have no list of values after IN."""

    def __init__(self, statement: Any) -> None:
        self._statement = statement
        self._compiled: _ForSqlite | None = None

    def rows(self, tx: Connection, **values: Any) -> Sequence[Any]:
        if tx.dialect.name != "sqlite":
            return tx.execute(self._statement, values).all()
        compiled = self._for_sqlite(tx, values)
        return compiled.converted(_driver(tx).execute(compiled.text, compiled.parameters(values)).fetchall())

    def for_each(self, tx: Connection, rows: Sequence[Mapping[str, Any]]) -> None:
        """All calls must give the same names."""
        if rows and tx.dialect.name != "sqlite":
            tx.execute(self._statement, rows)
        elif rows:
            compiled = self._for_sqlite(tx, rows[0])
            _driver(tx).executemany(compiled.text, map(compiled.parameters, rows))

    def _for_sqlite(self, tx: Connection, names: Iterable[str]) -> _ForSqlite:
        if self._compiled is None:
            self._compiled = _ForSqlite(self._statement, tx.dialect, list(names))
        return self._compiled


def _driver(tx: Connection) -> Any:
    return tx.connection.driver_connection


class _ForSqlite:
    def __init__(self, statement: Any, dialect: sql.Dialect, names: list[str]) -> None:
        compiled = statement.compile(dialect=dialect, column_keys=names)
        self.text = compiled.string
        self._names = list(compiled.positiontup)
        binds = [compiled.binds[name] for name in self._names]
        self._constants = {name: bind.value for name, bind in zip(self._names, binds) if not bind.required}
        processors = [bind.type.dialect_impl(dialect).bind_processor(dialect) for bind in binds]
        self._processors = [(place, process) for place, process in enumerate(processors) if process]
        columns = list(statement.selected_columns) if statement.is_select else []
        self._row: Any = namedtuple("Row", [column.name for column in columns], rename=True)  # type: ignore[misc]
        converters = [column.type.dialect_impl(dialect).result_processor(dialect, None) for column in columns]
        self._converters = [(place, convert) for place, convert in enumerate(converters) if convert]

    def parameters(self, values: Mapping[str, Any]) -> list[Any]:
        given = {**values, **self._constants} if self._constants else values
        found = [given[name] for name in self._names]
        for place, process in self._processors:
            found[place] = process(found[place])
        return found

    def converted(self, rows: list[Any]) -> list[Any]:
        found = []
        for row in rows:
            cells = list(row)
            for place, convert in self._converters:
                cells[place] = convert(cells[place])
            found.append(self._row._make(cells))
        return found
