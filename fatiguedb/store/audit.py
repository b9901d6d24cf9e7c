"""Reads the audit trail."""

import json

from sqlalchemy import Connection, or_, select

from fatiguedb.fields import Record
from fatiguedb.store.digests import GENESIS
from fatiguedb.store.tables import EVENTS, SEALED_TABLES

_SHOWN = ("id", "at", "actor", "action", "summary", "reason", "changes", "hash")


def audit_head(connection: Connection) -> tuple[int, str]:
    """The id and hash of the newest event. The hash vouches for the whole trail before it."""
    row = connection.execute(select(EVENTS.c.id, EVENTS.c.hash).order_by(EVENTS.c.id.desc()).limit(1)).first()
    return (row.id, row.hash) if row else (0, GENESIS)


def read_events(
    connection: Connection,
    kind: str | None = None,
    row_id: int | None = None,
    last: int | None = None,
    skip: int = 0,
) -> list[Record]:
    """Events, oldest first: all, or those that wrote one row. `last` and `skip` count from the end."""
    query = select(*(EVENTS.c[name] for name in _SHOWN)).order_by(EVENTS.c.id.desc()).limit(last).offset(skip)
    subject = f"{kind}/{row_id}"
    first = None
    if kind is not None:
        table = SEALED_TABLES[kind]
        first = connection.scalar(select(table.c.event_id).where(table.c.id == row_id))
        query = query.where(or_(EVENTS.c.id == first, EVENTS.c.changes.contains(f'"{subject}":{{')))
    events = []
    for row in reversed(connection.execute(query).all()):
        changes = json.loads(row.changes or "{}")
        if kind is not None:
            changes = {subject: changes[subject]} if subject in changes else {}
        listed = [
            {"record": record, "field": field, "old": old, "new": new}
            for record, fields in changes.items()
            for field, (old, new) in fields.items()
        ]
        events.append(dict(zip(_SHOWN, row, strict=True)) | {"changes": listed})
    return events
