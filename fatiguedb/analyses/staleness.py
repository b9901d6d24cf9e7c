"""Finds the fits whose inputs have changed, and says how."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from sqlalchemy import Connection

from fatiguedb.analyses.results import Inputs, Request, reference
from fatiguedb.analyses.source import DatabaseSource
from fatiguedb.analyses.stored import bearing, input_hash, inputs_from_json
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
    touched, source = last_changes(connection), DatabaseSource(connection)
    stale: dict[int, StaleFit] = {}
    for row in _rows(connection, ids):
        bases = [f"fit {basis}" for basis in json.loads(row["rests_on"]) if basis in stale]
        reasons = [f"it rests on stale {_listed(bases)}"] if bases else []
        is_touched = any(touched.get(scope, 0) > row["read_at"] for scope in json.loads(row["watches"]))
        if not reasons and (thorough or is_touched):
            reasons = _changes(connection, source, row, explain)
        if reasons:
            stale[row["id"]] = StaleFit(row["id"], source.current_request(row), row["model"], tuple(reasons))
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


def _changes(connection: Connection, source: DatabaseSource, row: Record, explain: bool) -> list[str]:
    try:
        inputs = source.select(source.current_request(row))
    except FatigueError as error:
        return [f"its selection no longer holds ({error})"]
    # Names alone tell most cases, without hashing the inputs or loading the old ones.
    moved = _membership_changes(json.loads(row["members"]), json.loads(row["rests_on"]), inputs)
    if not moved and input_hash(inputs) == row["input_hash"]:
        return []
    if explain and (not moved or any(record["version"] > 1 for record in inputs.records)):
        moved = describe_changes(inputs_from_json(read_fit_row(connection, row["id"])["inputs"]), inputs)
    return moved or ["its inputs changed"]


def describe_changes(old: Inputs, new: Inputs) -> list[str]:
    before = {reference(record): record for record in old.records}
    changed = []
    for record in new.records:
        if (earlier := before.get(reference(record), record)) != record:
            was, now = bearing(earlier), bearing(record)
            if fields := [field for field in was | now if was.get(field) != now.get(field)]:
                changed.append(f"{reference(record)} ({', '.join(fields)})")
    moved = _membership_changes(before, [fit.id for fit in old.fits], new)
    return [f"changed: {_listed(changed)}", *moved] if changed else moved


def _membership_changes(members: Iterable[str], rests_on: list[int], new: Inputs) -> list[str]:
    before, after = dict.fromkeys(members), dict.fromkeys(map(reference, new.records))
    gone, excluded = [name for name in before if name not in after], set(map(reference, new.excluded))
    bases = [fit.id for fit in new.fits]
    groups = {
        "added": [name for name in after if name not in before],
        "excluded": [name for name in gone if name in excluded],
        "no longer selected": [name for name in gone if name not in excluded],
        "no longer current": [f"fit {fit_id}" for fit_id in rests_on if fit_id not in bases],
        "now available": [f"fit {fit_id}" for fit_id in bases if fit_id not in rests_on],
    }
    return [f"{what}: {_listed(names)}" for what, names in groups.items() if names]


def _listed(names: list[str]) -> str:
    rest = len(names) - _NAMED_AT_MOST
    return ", ".join(names[:_NAMED_AT_MOST]) + (f" and {rest} more" if rest > 0 else "")
