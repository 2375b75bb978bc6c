"""For queries that run every second. Django takes longer to build and compile one than the database takes to answer."""

import json
from collections.abc import Callable, Collection
from copy import copy
from datetime import datetime
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import DateTimeField, Expression, F, IntegerField, Lookup, QuerySet

Arguments = ParamSpec("Arguments")
Row = TypeVar("Row")


class _Argument(Expression):
    """Stands in a query for the argument at a position, and is its own parameter until the query is run."""

    def __init__(self, position: int, *, is_time: bool) -> None:
        super().__init__(DateTimeField() if is_time else IntegerField())
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        return "%s", [self]


class Among(Lookup):
    """A filter like `field__in=numbers`, which sends them as one value and so costs little more for each."""

    prepare_rhs = False

    def __init__(self, field: str | Expression, numbers: Collection[int]) -> None:
        super().__init__(F(field) if isinstance(field, str) else field, numbers)

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        field, parameters = self.process_lhs(compiler, connection)
        test = "= ANY(%s::bigint[])" if connection.vendor == "postgresql" else "IN (SELECT value FROM json_each(%s))"
        numbers = self.rhs if isinstance(self.rhs, _Argument) else _parameter(self.rhs, connection)
        return f"{field} {test}", [*parameters, numbers]


def compiled_once(build: Callable[Arguments, QuerySet[Any, Row]]) -> Callable[Arguments, list[Row]]:
    """Turns a function that builds a queryset into one that gives its rows. Only the SQL is kept, never a result.

    `build` is called once, with stand-ins for its arguments, so it may only hand them to filters and must not read the
    clock. Each is positional, and is a time, a whole number, or whole numbers for `Among`.
    """

    @cache
    def compile_for(*are_times: bool) -> tuple[QuerySet[Any, Row], Any, str, tuple]:
        stand_ins = [_Argument(position, is_time=is_time) for position, is_time in enumerate(are_times)]
        queryset = build(*stand_ins)  # type: ignore[arg-type, call-arg]
        compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, parameters = compiler.as_sql()
        return queryset, compiler, sql, tuple(parameters)

    @wraps(build)
    def run(*arguments: Any) -> list[Row]:
        template, compiled, sql, parameters = compile_for(*(isinstance(each, datetime) for each in arguments))
        # Copies, because each thread has its own connection.
        queryset, compiler = template.all(), copy(compiled)
        compiler.connection = connection = connections[DEFAULT_DB_ALIAS]
        bound = [_parameter(arguments[p.position], connection) if isinstance(p, _Argument) else p for p in parameters]
        compiler.as_sql = lambda: (sql, bound)
        queryset.query.get_compiler = lambda *_, **__: compiler  # type: ignore[method-assign]
        return list(queryset)

    return run  # type: ignore[return-value]


def _parameter(value: datetime | int | Collection[int], connection: Any) -> Any:
    if isinstance(value, datetime):
        return connection.ops.adapt_datetimefield_value(value)
    if isinstance(value, int):
        return value
    array = json.dumps(list(value))
    return "{" + array[1:-1] + "}" if connection.vendor == "postgresql" else array
