"""Tells which incoming rows the database already has, which are new, and which conflict with it.

A row that names a specimen, or a depth of a profile, is known by that name. Any other row is known by its
measured values, and each stored record answers for one row only, so that replicates are all kept.
"""

from collections import defaultdict

from fatiguedb.errors import Problem
from fatiguedb.fields import ANNOTATIONS, Record
from fatiguedb.store.catalog import Catalog
from fatiguedb.store.sameness import CLASSIFYING, conflict, entry_key, identity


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

    def match(self, rows: list[Record], file: Record, earlier_files: dict[int, Record]) -> "Match":
        """Match the rows of `file`. It and the `earlier_files` are rows of the table of source files."""
        places = dict.fromkeys((row["material_id"], row["series_id"]) for row in rows)
        nearby = [known for place in places for known in self._in_place(*place)]
        # A record that was moved to another series is still known to the file that it came from.
        for file_id, earlier in earlier_files.items():
            if earlier["sha256"] == file["sha256"] or earlier["name"] == file["name"]:
                stored = self._catalog.rows(self._kind, source_file_id=file_id)
                nearby += [
                    known
                    for known in stored
                    if known["version"] > 1 and (known["material_id"], known["series_id"]) not in places
                ]
        return Match(self._kind, rows, nearby, file, earlier_files)

    def _in_place(self, material_id: int, series_id: int | None) -> list[Record]:
        if (material_id, series_id) not in self._places:
            stored = self._catalog.rows(self._kind, material_id=material_id, series_id=series_id)
            self._places[material_id, series_id] = stored
        return self._places[material_id, series_id]


class Match:
    """Of one file's rows of one kind, by position: those that are `known`, and those in `conflicts`."""

    def __init__(
        self, kind: str, rows: list[Record], nearby: list[Record], file: Record, files: dict[int, Record]
    ) -> None:
        self._kind, self._rows, self._file, self._files = kind, rows, file, files
        self.known: dict[int, Record] = {}
        self.conflicts: dict[int, Problem] = {}
        self.warnings: list[str] = []
        if nearby:
            sure, likely, apart = self._candidates(nearby)
            self._pair_by_values(sure + likely)
            self._warn_of_run_outs(likely, apart)
            self._warn_of_withdrawn(nearby)
        self._pair_by_names(nearby)
        self._compare_descriptions()

    def _keys(self, known: Record) -> set[str]:
        """A corrected record answers to its first values and to its present ones."""
        corrected = known.get("version", 1) > 1
        return {known["entry_key"], entry_key(self._kind, known)} if corrected else {known["entry_key"]}

    def _source_name(self, known: Record) -> str:
        return self._files[known["source_file_id"]]["name"] if known["source_file_id"] else "typed input"

    def _candidates(self, nearby: list[Record]) -> tuple[list[Record], list[Record], list[Record]]:
        """Records whose values recur in the file: surely the same tests, likely so, and likely not.

        Unnamed run-outs all look alike. They are surely the same where something else ties their source to
        this file, and likely so where this file repeats all that came under that name, on the same dates.
        """
        dates = defaultdict(set)
        for row in self._rows:
            dates[row["entry_key"]].add(row.get("date"))
        recurring: dict[int | None, list[Record]] = defaultdict(list)
        incomplete = set()
        for known in nearby:
            if dates.keys().isdisjoint(self._keys(known)):
                incomplete.add(self._source_name(known))
            else:
                recurring[known["source_file_id"]].append(known)
        tied = {source for source, group in recurring.items() if not all(map(_is_unnamed_run_out, group))}
        tied |= {
            source for source in recurring if source and self._files[source]["sha256"] == self._file["sha256"]
        }
        tied_names = {self._source_name(recurring[source][0]) for source in tied} - incomplete
        sure, likely, apart = [], [], []
        for source, group in recurring.items():
            name = self._source_name(group[0])
            for known in group:
                same_day = not known.get("date") or dates.get(known["entry_key"], {None}) & {
                    None,
                    known["date"],
                }
                if source in tied or name in tied_names:
                    sure.append(known)
                elif same_day and name not in incomplete:
                    likely.append(known)
                else:
                    apart.append(known)
        return sure, likely, apart

    def _pair_by_values(self, candidates: list[Record]) -> None:
        by_key: dict[str, list[Record]] = defaultdict(list)
        for known in reversed(candidates):
            for key in self._keys(known):
                by_key[key].append(known)
        taken: set[int] = set()
        # Rows that agree in every field choose first, so that replicates pair off the right way round.
        for alike in ((*CLASSIFYING, *ANNOTATIONS, "exclusion_reason"), CLASSIFYING, ()):
            for position, row in enumerate(self._rows):
                if position in self.known or not (waiting := by_key.get(row["entry_key"])):
                    continue
                while waiting and waiting[-1]["id"] in taken:
                    waiting.pop()
                for known in reversed(waiting):
                    if known["id"] not in taken and all(row.get(name) == known.get(name) for name in alike):
                        self.known[position] = known
                        taken.add(known["id"])
                        break

    def _pair_by_names(self, nearby: list[Record]) -> None:
        holders = {identity(self._kind, known): known for known in nearby}
        for position, row in enumerate(self._rows):
            if position in self.known or (name := identity(self._kind, row)) is None:
                continue
            holder = holders.setdefault(name, row)
            if holder is row:
                continue
            if holder["entry_key"] == row["entry_key"]:
                self.known[position] = holder
                self.warnings.append(f"Row {row['source_row']} repeats a named test; it counts once.")
            else:
                self.conflicts[position] = conflict(self._kind, row, holder)

    def _compare_descriptions(self) -> None:
        edited, annotated = [], []
        for position, known in self.known.items():
            row = self._rows[position]
            reclassified = _differs(row, known, CLASSIFYING)
            if known.get("version", 1) > 1:
                if reclassified or row["entry_key"] != entry_key(self._kind, known):
                    edited.append(known)
            elif reclassified:
                self.conflicts[position] = conflict(self._kind, row, known)
            elif "id" in known and _differs(row, known, (*ANNOTATIONS, "exclusion_reason")):
                annotated.append(known)
        self._warn(edited, "Edited here since, so the stored values stand and not the file's")
        self._warn(
            annotated,
            "Known, but with another note, date, operator, machine, source or exclusion",
            "They were not updated; use `edit` or `exclude`.",
        )

    def _warn_of_run_outs(self, likely: list[Record], apart: list[Record]) -> None:
        taken = {known["id"] for known in self.known.values()}
        self._warn(
            [known for known in likely if known["id"] in taken],
            "Run-outs in this file were taken to be these stored ones",
            "If they are further tests, give them specimen names.",
        )
        new = {row["entry_key"] for position, row in enumerate(self._rows) if position not in self.known}
        self._warn(
            [known for known in apart if not new.isdisjoint(self._keys(known))],
            "Run-outs in this file count as further tests, as nothing else ties them to these equal ones",
            "If they are the same tests, exclude one set.",
        )

    def _warn_of_withdrawn(self, nearby: list[Record]) -> None:
        paired = {known["id"] for known in self.known.values()}
        earlier = [known for known in nearby if self._source_name(known) == self._file["name"]]
        # Machines give every run the same file name; a sheet shows itself by rows that recur or are unnamed.
        if any(known["id"] in paired or not identity(self._kind, known) for known in earlier):
            self._warn(
                [
                    known
                    for known in earlier
                    if known["id"] not in paired and not known.get("exclusion_reason")
                ],
                "In an earlier file of this name but not in this one, and still stored",
                "If this file corrects or withdraws them, exclude them.",
            )

    def _warn(self, records: list[Record], what: str, cure: str = "") -> None:
        if records:
            ids = ", ".join(str(record["id"]) for record in records[:8])
            more = f" and {len(records) - 8} more" if len(records) > 8 else ""
            self.warnings.append(f"{what}: {self._kind} {ids}{more}. {cure}".rstrip())


def _is_unnamed_run_out(record: Record) -> bool:
    return record.get("outcome") == "runout" and not record["specimen_id"]


def _differs(row: Record, known: Record, names: tuple[str, ...]) -> bool:
    return any(row.get(name) not in (None, known.get(name)) for name in names)
