"""Finds the fits whose inputs have changed, and says how."""

import json
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection

from fatiguedb.analyses.results import Inputs, Request, reference
from fatiguedb.analyses.source import read_job
from fatiguedb.analyses.stored import bearing, current_request, inputs_from_json
from fatiguedb.errors import FatigueError
from fatiguedb.fields import Record
from fatiguedb.store.fits import last_changes, read_fit_row, read_fit_rows
from fatiguedb.store.queries import Filter

_NAMED_AT_MOST = 5


@dataclass(frozen=True)
class StaleFit:
    """`request` is the fit's own, under today's names."""

    id: int
    request: Request
    model: str
    reasons: tuple[str, ...]


def find_stale(
    connection: Connection,
    ids: Collection[int] | None = None,
    *,
    thorough: bool = False,
    explain: bool = True,
) -> dict[int, StaleFit]:
    """The stale ones among all current fits, or among `ids` and what they rest on, oldest first.

    A fit's inputs are selected again only if a write has touched what it read, unless `thorough`: that also
    sees changes made behind the product's back.
    """
    touched = last_changes(connection)
    stale: dict[int, StaleFit] = {}
    for row in _rows(connection, ids):
        reasons = [
            f"it rests on stale fit {basis}" for basis in json.loads(row["rests_on"]) if basis in stale
        ]
        if thorough or any(touched.get(scope, 0) > row["read_at"] for scope in json.loads(row["watches"])):
            reasons = _changes(connection, row, explain) + reasons
        if reasons:
            stale[row["id"]] = StaleFit(row["id"], current_request(row), row["model"], tuple(reasons))
    return stale


def refuse_stale_bases(connection: Connection, ids: Collection[int]) -> None:
    for fit in find_stale(connection, ids).values() if ids else ():
        raise FatigueError(
            f"This would rest on fit {fit.id}, which is stale: {'; '.join(fit.reasons)}. "
            "Run `fatiguedb recalibrate` first."
        )


def _rows(connection: Connection, ids: Collection[int] | None) -> list[Record]:
    if ids is None:
        return read_fit_rows(connection, Filter(), current=True, results=False)
    rows: dict[int, Record] = {}
    wanted = set(ids)
    while wanted:
        found = read_fit_rows(connection, Filter(), ids=sorted(wanted), results=False)
        rows |= {row["id"]: row for row in found}
        wanted = {basis for row in found for basis in json.loads(row["rests_on"])} - rows.keys()
    return [rows[fit_id] for fit_id in sorted(rows)]


def _changes(connection: Connection, row: Record, explain: bool) -> list[str]:
    try:
        job = read_job(connection, current_request(row))
    except FatigueError as error:
        return [f"its selection no longer holds ({error})"]
    if job.input_hash == row["input_hash"]:
        return []
    old = inputs_from_json(read_fit_row(connection, row["id"])["inputs"]) if explain else None
    return (old and describe_changes(old, job.inputs)) or ["its inputs changed"]


def describe_changes(old: Inputs, new: Inputs) -> list[str]:
    before = {reference(record): record for record in old.records}
    after = {reference(record): record for record in new.records}
    excluded = {reference(record) for record in new.excluded}
    changed = []
    for name, record in after.items():
        if name in before and before[name] != record:
            was, now = bearing(before[name]), bearing(record)
            if fields := [field for field in was | now if was.get(field) != now.get(field)]:
                changed.append(f"{name} ({', '.join(fields)})")
    old_fits, new_fits = ([f"fit {fit.id}" for fit in inputs.fits] for inputs in (old, new))
    groups = {
        "added": [name for name in after if name not in before],
        "changed": changed,
        "excluded": [name for name in before if name not in after and name in excluded],
        "no longer selected": [name for name in before if name not in after and name not in excluded],
        "no longer current": [name for name in old_fits if name not in new_fits],
        "now available": [name for name in new_fits if name not in old_fits],
    }
    return [f"{what}: {_listed(names)}" for what, names in groups.items() if names]


def _listed(names: list[str]) -> str:
    rest = len(names) - _NAMED_AT_MOST
    return ", ".join(names[:_NAMED_AT_MOST]) + (f" and {rest} more" if rest > 0 else "")
