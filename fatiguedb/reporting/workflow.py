"""The life of a report: draft, approved, superseded."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from sqlalchemy import Connection, func, select

from fatiguedb.analyses.stored import to_json
from fatiguedb.analyses.trace import trace_fit
from fatiguedb.errors import ConflictError, FatigueError
from fatiguedb.fields import MAX_NAME_LENGTH, Record
from fatiguedb.reporting.composing import compose
from fatiguedb.reporting.coverage import choose_fits, describe_outdated, later_exclusions, outdated_fits
from fatiguedb.reporting.document import FORMAT, FORMAT_VERSION, all_entries, json_bytes, sha256
from fatiguedb.reporting.kept import kept_bytes
from fatiguedb.reporting.output import format_of
from fatiguedb.reporting.report import FORMATS, Report, write_report
from fatiguedb.reporting.settings import read_settings
from fatiguedb.store.database import Database
from fatiguedb.store.digests import json_hash
from fatiguedb.store.reports import read_report_row, read_revisions
from fatiguedb.store.tables import REPORTS
from fatiguedb.store.validation import checked_text
from fatiguedb.store.writer import Writer, next_id

__all__ = ["Report", "approve_report", "create_report", "load_report", "trace_report"]

_OWN_COLUMNS = ("id", "number", "revision", "status", "title", "verdict", "author", "created_at")


class _PlaceTaken(Exception):
    """Someone else recorded a report while this one was being rendered."""


def create_report(
    database: Database,
    paths: Sequence[Path],
    *,
    material: str | None = None,
    fit_ids: Sequence[int] = (),
    max_error: float | None = None,
    life_factor: float | None = None,
    config: Path | None = None,
    template: Path | None = None,
    allow_stale: bool = False,
) -> Report:
    """Record a report, unless the same one stands already, and write it to each path."""
    for path in paths:
        format_of(path, FORMATS)
    settings = read_settings(config, template, max_error=max_error, life_factor=life_factor)
    while True:
        with database.read() as connection:
            coverage = choose_fits(connection, material, fit_ids)
            covered = coverage.judged + coverage.supporting
            outdated = outdated_fits(connection, covered)
            if outdated and not allow_stale:
                raise FatigueError(
                    f"The report would rest on {describe_outdated(outdated)}\nRun `fatiguedb recalibrate` "
                    "and report on the current fits, or give --allow-stale to have these marked as stale."
                )
            excluded = later_exclusions(connection, covered)
            of_fits = [covered, sorted(outdated.items()), sorted(excluded.items()), coverage.withdrawn]
            content_hash = json_hash(
                [*of_fits, settings.front, vars(settings.criteria), settings.asset_hashes]
            )
            same = [
                row["id"]
                for row in read_revisions(connection, coverage.scope)
                if row["content_hash"] == content_hash and row["status"] != "superseded"
            ]
            place = _next_place(connection, coverage.scope)
            content = {} if same else compose(connection, coverage, settings, outdated, excluded)
        if same:
            report = load_report(database, same[0])
            write_report(report, paths)
            return report
        standing = {
            "status": "draft",
            "author": database.user,
            "created_at": _now(),
            "approved_by": None,
            "approved_at": None,
        }
        document = {"format": FORMAT, "format_version": FORMAT_VERSION} | place | standing | content
        row = {name: document[name] for name in _OWN_COLUMNS} | {
            "scope": coverage.scope,
            "fit_ids": to_json(covered),
            "content_hash": content_hash,
            "document": to_json(document),
        }
        report = Report(database, document, settings.assets, "draft", warnings=_stale_warning(outdated))
        try:
            # Render first: a fault then leaves no record, and no other writer waits for the typesetting.
            write_report(report, paths, partial(_record, database, row, place, settings.assets))
        except _PlaceTaken:
            continue
        return report


def _next_place(connection: Connection, scope: str) -> Record:
    """The id, number and revision of the next report on a scope, and the approved revision before it."""
    revisions = read_revisions(connection, scope)
    highest = connection.scalar(select(func.max(REPORTS.c.number))) or 0
    return {
        "id": next_id(connection, "reports"),
        "number": revisions[0]["number"] if revisions else highest + 1,
        "revision": len(revisions) + 1,
        "replaces": next((row["revision"] for row in revisions if row["status"] == "approved"), None),
    }


def _record(database: Database, row: Record, place: Record, assets: dict[str, bytes]) -> None:
    with database.write("report") as writer:
        if _next_place(writer.connection, row["scope"]) != place:
            raise _PlaceTaken
        for content in assets.values():
            writer.keep_content(content, sha256(content))
        _supersede(writer, row["scope"], "draft")
        writer.insert("reports", row)
        writer.summary = f"reports {row['id']}: {_name(row)}, {row['verdict']}"


def _supersede(writer: Writer, scope: str, status: str) -> None:
    for earlier in read_revisions(writer.connection, scope):
        if earlier["status"] == status:
            writer.update("reports", earlier["id"], {"status": "superseded"})


def load_report(database: Database, report_id: int) -> Report:
    with database.read() as connection:
        row = read_report_row(connection, report_id)
        outdated = outdated_fits(connection, json.loads(row["fit_ids"]), thorough=False)
    warnings = _stale_warning(outdated)
    if row["status"] == "superseded":
        warnings += (f"A later revision has superseded {_name(row)}. See `fatiguedb list reports`.",)
    return _report(database, row, warnings)


def approve_report(database: Database, report_id: int, by: str, *, independent: bool = False) -> Report:
    """Approve a draft in a person's name, and keep its PDF. `independent` refuses the draft's own author."""
    by = " ".join(checked_text(by, "The approver's name").split())
    if len(by) > MAX_NAME_LENGTH:
        raise FatigueError(
            f"The approver's name has {len(by)} characters, and the limit is {MAX_NAME_LENGTH}."
        )
    with database.read() as connection:
        row = read_report_row(connection, report_id)
        _refuse_unapprovable(connection, row, thorough=True)
    if independent and by.casefold() == " ".join(row["author"].split()).casefold():
        raise FatigueError(f"{by} is the author of {_name(row)}, so someone else must approve it.")
    approval = {"status": "approved", "approved_by": by, "approved_at": _now()}
    report = _report(database, row | approval)
    pdf = report.render("pdf")
    with database.write("approve") as writer:
        _refuse_unapprovable(writer.connection, read_report_row(writer.connection, report_id), thorough=False)
        writer.keep_content(pdf, sha256(pdf))
        _supersede(writer, row["scope"], "approved")
        writer.update("reports", report_id, approval | {"pdf_sha256": sha256(pdf)})
        writer.summary = f"reports {report_id}: {_name(row)}, approved by {by}"
    return report


def _refuse_unapprovable(connection: Connection, row: Record, *, thorough: bool) -> None:
    if row["status"] == "superseded":
        raise ConflictError(f"A later revision has superseded {_name(row)}. See `fatiguedb list reports`.")
    if row["status"] == "approved":
        raise ConflictError(
            f"{row['approved_by']} has already approved {_name(row)}, at {row['approved_at']}."
        )
    cure = "Run `fatiguedb recalibrate` and `fatiguedb report`, and approve the new revision."
    if outdated := outdated_fits(connection, json.loads(row["fit_ids"]), thorough=thorough):
        raise FatigueError(
            f"Cannot approve {_name(row)}, which rests on {describe_outdated(outdated)}\n{cure}"
        )
    if any(entry["stale"] for entry in all_entries(json.loads(row["document"]))):
        raise FatigueError(f"Cannot approve {_name(row)}, which marks fits as stale. {cure}")


def trace_report(connection: Connection, report_id: int) -> Record:
    """A report with its verdicts, and each of its fits traced down to specimen, file and row."""
    row = read_report_row(connection, report_id)
    document = _document(row)
    shown = {name: row[name] for name in (*_OWN_COLUMNS, "approved_by", "approved_at", "pdf_sha256")}
    return shown | {
        "json_sha256": sha256(json_bytes(document)),
        **{name: document[name] for name in ("audit", "criteria", "verdicts")},
        "fits": [trace_fit(connection, entry["id"]) for entry in document["fits"]],
    }


def _document(row: Record) -> Record:
    """As it was issued: being superseded later changes no byte of it."""
    approval = {"status": "approved", "approved_by": row["approved_by"], "approved_at": row["approved_at"]}
    return dict(json.loads(row["document"])) | (approval if row["approved_by"] else {})


def _report(database: Database, row: Record, warnings: tuple[str, ...] = ()) -> Report:
    document = _document(row)
    assets = {
        name: kept_bytes(database, digest, "The logo" if name == "logo" else f"The {name.upper()} template")
        for name, digest in document["assets"].items()
    }
    return Report(database, document, assets, row["status"], row["pdf_sha256"], warnings)


def _stale_warning(outdated: dict[int, list[str]]) -> tuple[str, ...]:
    return (f"The report rests on {describe_outdated(outdated)}",) if outdated else ()


def _name(row: Record) -> str:
    return f"report {row['number']}, revision {row['revision']}"


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
