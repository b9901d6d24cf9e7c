"""Finds what was changed behind the product's back: rows, the audit chain and kept files."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, Table, select

from fatiguedb.errors import FatigueError
from fatiguedb.store.digests import GENESIS, event_hash, row_seal
from fatiguedb.store.queries import read_content, row_name
from fatiguedb.store.tables import EVENTS, REPORTS, SEALED_TABLES, SOURCE_FILES

Seals = dict[str, dict[str, str]]

# All that ever changes in a fit or a report.
_AS_FIRST_STORED: dict[str, dict[str, Any]] = {
    "fits": {"version": 1, "superseded_by": None, "exclusion_reason": None},
    "reports": {
        "version": 1,
        "status": "draft",
        "approved_by": None,
        "approved_at": None,
        "pdf_sha256": None,
    },
}


def find_faults(connection: Connection, head: str | None = None) -> list[str]:
    """Every fault, in words. `head` is a hash noted earlier, which the trail must still hold."""
    if head is not None and not re.fullmatch("[0-9a-f]{64}", head := "".join(head.lower().split())):
        raise FatigueError(
            "The head is not an audit hash. Give all 64 characters, as the report prints them."
        )
    faults = []
    if connection.dialect.name == "sqlite":
        damage = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
        faults += [f"The database file is damaged: {line}" for line in damage if line != "ok"]
    seals: Seals = defaultdict(dict)
    faults += _replay_trail(connection, seals)
    if head is not None and connection.scalar(select(EVENTS.c.id).where(EVENTS.c.hash == head)) is None:
        faults.append(f"The audit trail has no event with hash {head}: it was cut short or rewritten.")
    for kind, table in SEALED_TABLES.items():
        faults += _compare_rows(connection, kind, table, seals[kind])
    return faults + list(_check_files(connection))


def refuse_altered(connection: Connection, kind: str, row: Mapping[str, Any]) -> None:
    """Hold a fit or a report against the event that stored it, which is far quicker than a whole check."""
    first = {column.name: row[column.name] for column in SEALED_TABLES[kind].c} | _AS_FIRST_STORED[kind]
    seals = connection.scalar(select(EVENTS.c.seals).where(EVENTS.c.id == row["event_id"])) or ""
    if f'"{row["id"]}":"{_hashed(row_seal, first)}"' not in seals:
        raise FatigueError(
            f"{row_name(kind, row['id']).capitalize()} was changed outside fatiguedb. Run `fatiguedb check`, "
            "and restore a backup."
        )


def stream_rows(connection: Connection, table: Table) -> Iterator[dict[str, Any]]:
    query = select(table).order_by(*table.primary_key).execution_options(yield_per=16)
    names = table.c.keys()
    return (dict(zip(names, row, strict=True)) for row in connection.execute(query))


def _hashed(digest: Any, row: Mapping[str, Any]) -> str | None:
    try:
        return str(digest(row))
    except (TypeError, ValueError):
        return None  # We never write bytes or infinities, so this row is not as we left it.


def _replay_trail(connection: Connection, seals: Seals) -> Iterator[str]:
    previous_id, previous_hash = 0, GENESIS
    for event in stream_rows(connection, EVENTS):
        if event["id"] != previous_id + 1 or event["previous_hash"] != previous_hash:
            yield f"The audit chain is broken before event {event['id']}: an event was removed or rewritten."
        previous_id, previous_hash = event["id"], event["hash"]
        if _hashed(event_hash, event) != event["hash"]:
            yield f"Audit event {event['id']} was altered."
        try:
            written = {kind: dict(rows) for kind, rows in json.loads(event["seals"]).items()}
        except (ValueError, TypeError, AttributeError):
            continue  # Reported just above, and its rows will show as unaccounted for.
        for kind in SEALED_TABLES:
            for row_id, found in written.get(f"{kind}:before", {}).items():
                if seals[kind].get(row_id, found) != found:
                    yield f"{kind} {row_id} was changed outside fatiguedb before event {event['id']}."
            seals[kind].update(written.get(kind, {}))


def _compare_rows(connection: Connection, kind: str, table: Table, seals: dict[str, str]) -> Iterator[str]:
    for row in stream_rows(connection, table):
        seal = seals.pop(str(row["id"]), None)
        if seal is None:
            yield f"{kind} {row['id']} was added outside fatiguedb: no audit event accounts for it."
        elif seal != _hashed(row_seal, row):
            yield f"{kind} {row['id']} was changed outside fatiguedb."
    for row_id in seals:
        yield f"{kind} {row_id} was deleted outside fatiguedb."


def _check_files(connection: Connection) -> Iterator[str]:
    files = {row.sha256: f"Source file {row.name}" for row in connection.execute(select(SOURCE_FILES))}
    approved = select(REPORTS.c.id, REPORTS.c.pdf_sha256).where(REPORTS.c.pdf_sha256.is_not(None))
    files |= {row.pdf_sha256: f"The approved PDF of report {row.id}" for row in connection.execute(approved)}
    for sha256, name in files.items():
        digest = hashlib.sha256()
        for chunk in read_content(connection, sha256):
            digest.update(chunk.encode() if isinstance(chunk, str) else bytes(chunk))
        if digest.hexdigest() != sha256:
            yield f"{name} is damaged or missing: its bytes no longer have the hash {sha256[:12]}…"
