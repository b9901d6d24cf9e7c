"""Reads the rows of reports. `reporting` writes them, and turns them into documents."""

import json
from collections.abc import Collection

from sqlalchemy import Connection, select

from fatiguedb.fields import Record
from fatiguedb.store.queries import Filter, as_dicts, conditions, read_one
from fatiguedb.store.tables import FITS, REPORTS

_LISTED = (
    "id", "number", "revision", "status", "title", "verdict", "author", "created_at", "approved_by",
    "approved_at",
)  # fmt: skip
_SEARCHED = ("title", "status", "verdict", "author", "approved_by")


def read_report_row(connection: Connection, report_id: int) -> Record:
    """The whole row, with its document."""
    return read_one(connection, select(REPORTS), REPORTS, "reports", report_id)


def read_revisions(connection: Connection, scope: str) -> list[Record]:
    """Every revision of the report on one scope, oldest first."""
    columns = [REPORTS.c[name] for name in (*_LISTED, "content_hash")]
    return as_dicts(connection, select(*columns).where(REPORTS.c.scope == scope).order_by(REPORTS.c.id))


def read_reports(connection: Connection, where: Filter) -> list[Record]:
    """Reports without their documents. A report belongs to each material and series that it has a fit of."""
    found = _with_fits(connection)
    if where.material_id is not None or where.series_id is not None:
        wanted = _fit_ids(connection, Filter(where.material_id, where.series_id))
        found = [(report, fits) for report, fits in found if not wanted.isdisjoint(fits)]
    if where.search:
        text, named = where.search.lower(), _fit_ids(connection, Filter(search=where.search))
        found = [
            (report, fits)
            for report, fits in found
            if not named.isdisjoint(fits) or any(text in (report[name] or "").lower() for name in _SEARCHED)
        ]
    reports = [report for report, _ in (reversed(found) if where.newest_first else found)]
    return reports[where.offset :][: where.limit]


def report_standing(connection: Connection, stale_ids: Collection[int]) -> tuple[list[Record], list[Record]]:
    """The drafts that await approval, and the approved reports with a stale, superseded or excluded fit."""
    replaced = select(FITS.c.id).where(
        FITS.c.superseded_by.is_not(None) | FITS.c.exclusion_reason.is_not(None)
    )
    found = _with_fits(connection, "draft", "approved")
    outdated = {*stale_ids, *connection.scalars(replaced)} if found else set()
    return (
        [report for report, _ in found if report["status"] == "draft"],
        [
            report
            for report, fits in found
            if report["status"] == "approved" and not outdated.isdisjoint(fits)
        ],
    )


def _with_fits(connection: Connection, *statuses: str) -> list[tuple[Record, list[int]]]:
    query = select(*(REPORTS.c[name] for name in (*_LISTED, "fit_ids"))).order_by(REPORTS.c.id)
    rows = as_dicts(connection, query.where(REPORTS.c.status.in_(statuses)) if statuses else query)
    return [(row, json.loads(row.pop("fit_ids"))) for row in rows]


def _fit_ids(connection: Connection, where: Filter) -> set[int]:
    return set(connection.scalars(select(FITS.c.id).where(*conditions(FITS, where))))
