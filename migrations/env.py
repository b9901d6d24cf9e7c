"""Alembic's entry point. fatiguedb passes in its own connection; the `alembic` command uses FATIGUEDB_DB."""

from alembic import context
from sqlalchemy import Connection

from fatiguedb.store.database import Database
from fatiguedb.store.tables import metadata


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with Database().transaction(exclusive=True, foreign_keys=False) as own_connection:
        run(own_connection)
