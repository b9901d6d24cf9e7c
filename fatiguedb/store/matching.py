"""Tells which incoming rows the database already has, which are new, and which conflict with it.

A row that names a specimen, or a depth of a profile, is known by that name. Any other row is known by its
measured values, and each stored record answers for one row only, so that replicates are all kept.
"""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from fatiguedb.errors import Problem
from fatiguedb.fields import ANNOTATIONS, OWN_FIELDS, Record
from fatiguedb.store.catalog import Catalog
from fatiguedb.store.tables import RECORD_TABLES

_CLASSIFYING = ("role", "origin")
_MEASURED = {
    kind: [name for name in ("temperature", "loading", *(f.name for f in fields)) if name in columns]
    for kind, fields in OWN_FIELDS.items()
    if (columns := set(RECORD_TABLES[kind].c.keys()) - set(_CLASSIFYING))
}
_LINKS = ("material_id", "series_id", "specimen_id", "profile_id")


def _comparable(value: Any) -> Any:
    # Ten digits: the same test, given in another unit, must come out as the same test.
    return f"{value:.10g}" if isinstance(value, float) else value


def entry_key(kind: str, row: Record) -> str:
    """A digest of a row's place and measured values. Stored with each record, so it must never change."""
    names = (*_LINKS, *_MEASURED[kind])
    text = "|".join(f"{name}={_comparable(value)}" for name in names if (value := row.get(name)) is not None)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def identity(kind: str, row: Record) -> tuple[Any, ...] | None:
    """What only one record of this kind may have."""
    if kind == "profiles":
        return row["profile_id"], _comparable(row["depth"])
    return (row["specimen_id"],) if row["specimen_id"] else None


def conflict(kind: str, row: Record, known: Record) -> Problem:
    differing = [
        name
        for name in (*_MEASURED[kind], *_CLASSIFYING)
        if _comparable(row.get(name)) != _comparable(known.get(name))
    ]
    values = "; ".join(
        f"{name} {_comparable(known.get(name)) or 'empty'}, not {_comparable(row.get(name)) or 'empty'}"
        for name in differing
    )
    stored = "event_id" in known
    where = f"is stored as {kind} {known['id']}" if stored else "came in an earlier row"
    mend = (
        f"Correct the record with `fatiguedb edit {kind} {known['id']}`" if stored else "Correct one of them"
    )
    if kind == "profiles":
        subject, other = "this depth of the profile", ", or give this profile a name of its own"
    elif row["specimen_id"]:
        subject, other = "this specimen", ", or give another test of it a name of its own"
    else:
        subject, other = "this test", ""
    cause = f"Conflict: {subject} {where} with {values or 'the same values'}"
    return Problem(cause, f"{mend}{other}.", field=differing[0] if differing else "specimen")


@dataclass
class Matches:
    """Of one file's rows of one kind, by position."""

    known: dict[int, Record] = field(default_factory=dict)
    conflicts: dict[int, Problem] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class KnownRecords:
    """The records of one kind, stored or staged, loaded a series at a time."""

    def __init__(self, kind: str, catalog: Catalog) -> None:
        self._kind = kind
        self._catalog = catalog
        self._places: dict[tuple[int, int | None], list[Record]] = {}

    def add(self, row: Record) -> None:
        self._in_place(row["material_id"], row["series_id"]).append(row)

    def holder_of(self, row: Record) -> Record | None:
        """Another record that has this row's specimen, or its depth in the profile."""
        wanted = identity(self._kind, row)
        others = self._in_place(row["material_id"], row["series_id"]) if wanted else []
        return next(
            (o for o in others if identity(self._kind, o) == wanted and o["id"] != row.get("id")), None
        )

    def match(self, rows: list[Record], earlier_files: dict[int, Record], file: Record) -> Matches:
        """Match the rows of `file` against what is known. `earlier_files` maps source file ids to rows."""
        places = {(row["material_id"], row["series_id"]) for row in rows}
        nearby = [known for place in places for known in self._in_place(*place)]
        # A record that was moved to another series is still known to the file that it came from.
        for file_id, earlier in earlier_files.items():
            if "event_id" in earlier and (
                earlier["sha256"] == file["sha256"] or earlier["name"] == file["name"]
            ):
                stored = self._catalog.rows(self._kind, source_file_id=file_id)
                nearby += [row for row in stored if (row["material_id"], row["series_id"]) not in places]
        matches = Matches()
        self._match_values(rows, nearby, matches)
        self._release_replicates(rows, nearby, earlier_files, file, matches)
        self._match_names(rows, nearby, matches)
        self._compare_descriptions(rows, matches)
        return matches

    def _in_place(self, material_id: int, series_id: int | None) -> list[Record]:
        if (material_id, series_id) not in self._places:
            stored = self._catalog.rows(self._kind, material_id=material_id, series_id=series_id)
            self._places[material_id, series_id] = stored
        return self._places[material_id, series_id]

    def _match_values(self, rows: list[Record], nearby: list[Record], matches: Matches) -> None:
        by_key: dict[str, list[Record]] = defaultdict(list)
        for known in reversed(nearby):
            by_key[known["entry_key"]].append(known)
            if known.get("version", 1) > 1:
                by_key[entry_key(self._kind, known)].append(known)
        taken: set[int] = set()
        # Rows that agree in every field choose first, so that replicates pair off the right way round.
        for alike in ((*_CLASSIFYING, *ANNOTATIONS), _CLASSIFYING, ()):
            for position, row in enumerate(rows):
                if position in matches.known or not (candidates := by_key.get(row["entry_key"])):
                    continue
                while candidates and candidates[-1]["id"] in taken:
                    candidates.pop()
                for known in reversed(candidates):
                    if known["id"] not in taken and all(row.get(name) == known.get(name) for name in alike):
                        matches.known[position] = known
                        taken.add(known["id"])
                        break

    def _release_replicates(
        self,
        rows: list[Record],
        nearby: list[Record],
        files: dict[int, Record],
        file: Record,
        matches: Matches,
    ) -> None:
        """Run-outs look alike, so one in another file is the same test only if more ties the two."""
        paired = {known["id"]: position for position, known in matches.known.items()}
        by_source: dict[int | None, list[Record]] = defaultdict(list)
        for known in nearby:
            by_source[known["source_file_id"]].append(known)
        for source, group in by_source.items():
            name = files[source]["name"] if source else "typed input"
            found = [known for known in group if known["id"] in paired]
            absent = [known for known in group if known["id"] not in paired]
            alike = [
                known for known in found if known.get("outcome") == "runout" and not known["specimen_id"]
            ]
            if alike and len(alike) == len(found):
                dates = [(rows[paired[known["id"]]].get("date"), known.get("date")) for known in alike]
                if absent or all(new and old and new != old for new, old in dates):
                    for known in alike:
                        del matches.known[paired[known["id"]]]
                    matches.warnings.append(
                        f"{len(alike)} run-outs equal ones from {name} ({_ids(self._kind, alike)}), but "
                        "nothing else ties the two, so they count as further tests. If they are the same "
                        "tests, exclude one set."
                    )
                elif source is None or files[source]["sha256"] != file["sha256"]:
                    matches.warnings.append(
                        f"{len(alike)} run-outs were taken as those already stored from {name} "
                        f"({_ids(self._kind, alike)}). If they are further tests, give them specimen names."
                    )
            withdrawn = [known for known in absent if not known.get("exclusion_reason")]
            if withdrawn and source and name == file["name"] and (found or not withdrawn[0]["specimen_id"]):
                matches.warnings.append(
                    f"{len(withdrawn)} records from an earlier {name} are not in this one, and stay stored "
                    f"({_ids(self._kind, withdrawn)}). If this file corrects or withdraws them, exclude them."
                )

    def _match_names(self, rows: list[Record], nearby: list[Record], matches: Matches) -> None:
        holders = {identity(self._kind, known): known for known in nearby}
        for position, row in enumerate(rows):
            if position in matches.known or (name := identity(self._kind, row)) is None:
                continue
            holder = holders.setdefault(name, row)
            if holder is row:
                continue
            if holder["entry_key"] == row["entry_key"]:
                matches.known[position] = holder
                matches.warnings.append(f"Row {row['source_row']} repeats a named test; it counts once.")
            else:
                matches.conflicts[position] = conflict(self._kind, row, holder)

    def _compare_descriptions(self, rows: list[Record], matches: Matches) -> None:
        annotated = []
        for position, known in matches.known.items():
            row = rows[position]
            # A record that has been corrected here is expected to differ from its file.
            if known.get("version", 1) > 1 and known["source_file_id"]:
                if row["entry_key"] != entry_key(self._kind, known) or _differs(row, known, _CLASSIFYING):
                    matches.warnings.append(
                        f"Row {row['source_row']} is {self._kind} {known['id']}, which has been edited here; "
                        "the stored values stand."
                    )
            elif _differs(row, known, _CLASSIFYING):
                matches.conflicts[position] = conflict(self._kind, row, known)
            elif "id" in known and _differs(row, known, (*ANNOTATIONS, "exclusion_reason")):
                annotated.append(known)
        if annotated:
            matches.warnings.append(
                f"{len(annotated)} known records come with another note, date, operator, machine, source or "
                f"exclusion ({_ids(self._kind, annotated)}). They were not updated; use `edit` or `exclude`."
            )


def _differs(row: Record, known: Record, names: tuple[str, ...]) -> bool:
    return any(row.get(name) not in (None, known.get(name)) for name in names)


def _ids(kind: str, records: list[Record]) -> str:
    return f"{kind} {', '.join(str(record['id']) for record in records[:8])}{', …' * (len(records) > 8)}"
