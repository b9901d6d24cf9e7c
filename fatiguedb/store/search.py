"""Finds text in any letter case, in any script, on either engine."""

from typing import Any

from sqlalchemy import Boolean, ColumnElement, func, literal
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from fatiguedb.fields import MAX_NAME_LENGTH


class _Holds(FunctionElement[bool]):
    """Its arguments are a column, a GLOB pattern for SQLite, and the lower-case text for PostgreSQL."""

    type = Boolean()
    inherit_cache = True


@compiles(_Holds)
def _by_lower_case(element: _Holds, compiler: SQLCompiler, **options: Any) -> str:
    column, _, text = element.clauses
    return f"({compiler.process(func.strpos(func.lower(column), text) > 0, **options)})"


@compiles(_Holds, "sqlite")
def _by_glob(element: _Holds, compiler: SQLCompiler, **options: Any) -> str:
    # SQLite's LIKE and lower() know ASCII alone, but GLOB's character classes take any letter.
    column, pattern, _ = element.clauses
    return f"({compiler.process(column.op('GLOB')(pattern), **options)})"


def holds(column: ColumnElement[str], text: str) -> ColumnElement[bool]:
    text = "".join(filter(str.isprintable, text[:MAX_NAME_LENGTH]))
    return _Holds(column, literal(f"*{''.join(map(_any_case, text))}*"), literal(text.lower()))


def _any_case(letter: str) -> str:
    cases = sorted({case for case in (letter, letter.lower(), letter.upper()) if len(case) == 1})
    return f"[{''.join(cases)}]" if len(cases) > 1 or letter in "*?[" else letter
