"""Reads the rows of reports. `reporting` writes them, and turns them into documents."""

import json
from collections.abc import Collection

from sqlalchemy import ColumnElement, Connection, select

from fatiguedb.fields import Record
from fatiguedb.store.integrity import refuse_altered
from fatiguedb.store.queries import Filter, as_dicts, conditions, read_one
from fatiguedb.store.tables import FITS, REPORTS

_LISTED = (
    "id", "number", "revision", "status", "title", "verdict", "author", "created_at", "approved_by",
    "approved_at", "fit_ids",
)  # fmt: skip
_SEARCHED = ("title", "status", "verdict", "author", "approved_by")


def read_report_row(connection: Connection, report_id: int) -> Record:
    """The whole row, with its document."""
    row = read_one(connection, select(REPORTS), REPORTS, "reports", report_id)
    refuse_altered(connection, "reports", row)
    return row


def read_revisions(connection: Connection, scope: str) -> list[Record]:
    """Every revision of the report on one scope, oldest first."""
    columns = [REPORTS.c[name] for name in ("id", "number", "revision", "status", "content_hash")]
    return as_dicts(connection, select(*columns).where(REPORTS.c.scope == scope).order_by(REPORTS.c.id))


def read_reports(connection: Connection, where: Filter) -> list[Record]:
    """Reports without their documents. A report belongs to each material and series that it has a fit of."""
    reports = _listed(connection)
    if where.material_id is not None or where.series_id is not None:
        wanted = _fit_ids(connection, Filter(where.material_id, where.series_id))
        reports = [report for report in reports if not wanted.isdisjoint(report["fit_ids"])]
    if where.search:
        text, named = where.search.lower(), _fit_ids(connection, Filter(search=where.search))
        reports = [
            report
            for report in reports
            if not named.isdisjoint(report["fit_ids"])
            or any(text in (report[name] or "").lower() for name in _SEARCHED)
        ]
    return reports[:: -1 if where.newest_first else 1][where.offset :][: where.limit]


def report_standing(connection: Connection, stale_ids: Collection[int]) -> tuple[list[Record], list[Record]]:
    """The drafts, and the `outdated` approved reports: those with a stale, superseded or excluded fit."""
    standing = _listed(connection, REPORTS.c.status != "superseded")
    replaced = FITS.c.superseded_by.is_not(None) | FITS.c.exclusion_reason.is_not(None)
    outdated = {*stale_ids, *connection.scalars(select(FITS.c.id).where(replaced))} if standing else set()
    for report in standing:
        report["outdated"] = not outdated.isdisjoint(report["fit_ids"])
    drafts = [report for report in standing if report["status"] == "draft"]
    return drafts, [report for report in standing if report["status"] == "approved" and report["outdated"]]


def _listed(connection: Connection, *terms: ColumnElement[bool]) -> list[Record]:
    query = select(*(REPORTS.c[name] for name in _LISTED)).where(*terms).order_by(REPORTS.c.id)
    return [row | {"fit_ids": json.loads(row["fit_ids"])} for row in as_dicts(connection, query)]


def _fit_ids(connection: Connection, where: Filter) -> set[int]:
    return set(connection.scalars(select(FITS.c.id).where(*conditions(FITS, where))))
