"""One record with its history, and its correction, exclusion and restoration."""

from collections.abc import Mapping
from dataclasses import replace

from fastapi import APIRouter, Response

from fatiguedb.errors import ConflictError, FatigueError, InputError, NotFoundError, Problem
from fatiguedb.fields import KINDS, MATERIAL_FIELDS, SERIES_FIELDS, Record, input_fields, stored_fields
from fatiguedb.store.queries import LISTED_TABLES, read_content
from fatiguedb.web.forms import REASON, Control, Form, field_control
from fatiguedb.web.grids import cell_of, marks_of
from fatiguedb.web.rendering import NOUNS, exact, record_link
from fatiguedb.web.visit import Technician, Viewer, Visit, download

router = APIRouter()

_NOT_EDITED_HERE = {"exclusion_reason", *(field.name for field in (*SERIES_FIELDS, *MATERIAL_FIELDS))}


@router.get("/records/{kind}/{id}")
def show_record(visit: Viewer, kind: str, id: int) -> Response:
    return _record_page(visit, _load(visit, kind, id), Form())


@router.get("/files/{id}/download")
def source_file(visit: Viewer, id: int) -> Response:
    file = visit.lab.show("files", id)
    with visit.lab.database.read() as connection:
        return download(b"".join(read_content(connection, file["sha256"])), file["name"])


@router.get("/records/{kind}/{id}/edit")
def edit_form(visit: Technician, kind: str, id: int) -> Response:
    return _edit_page(visit, _load(visit, kind, id), {})


@router.post("/records/{kind}/{id}/edit")
def edit_record(visit: Technician, kind: str, id: int) -> Response:
    record = _load(visit, kind, id)
    # Only what this person changed is sent on, so that a conflict never undoes the other's change.
    changes = {
        control.name: value
        for control in _controls(record)
        if (value := visit.form.get(control.name)) is not None
        and value.split() != visit.form.get(f"_was.{control.name}", "").split()
    }
    try:
        if not changes:
            raise FatigueError("No value differs from the stored one.")
        visit.lab.edit(kind, id, reason=required_reason(visit), version=_version(visit), **changes)
    except FatigueError as error:
        record = _load(visit, kind, id)
        moved_on = record["version"] != _version(visit)
        return _edit_page(visit, record, changes, ConflictError() if moved_on else error)
    return visit.redirect(record_link(kind, id), f"Corrected: {NOUNS[kind]} {id}.")


@router.post("/records/{kind}/{id}/exclude")
def exclude_record(visit: Technician, kind: str, id: int) -> Response:
    return _set_exclusion(visit, kind, id, excluded=True)


@router.post("/records/{kind}/{id}/restore")
def restore_record(visit: Technician, kind: str, id: int) -> Response:
    return _set_exclusion(visit, kind, id, excluded=False)


def required_reason(visit: Visit) -> str:
    if not (reason := visit.form.get(REASON.name, "").strip()):
        raise InputError([Problem("Say why", field=REASON.name)])
    return reason


def _version(visit: Visit) -> int:
    """The version that the form was opened on. A form without one matches none."""
    text = visit.form.get("_version", "")[:10]
    return int(text) if text.isdecimal() else 0


def _load(visit: Visit, kind: str, record_id: int) -> Record:
    if kind not in LISTED_TABLES:
        raise NotFoundError(f"'{kind}' is not a kind of record.")
    return visit.lab.show(kind, record_id)


def _set_exclusion(visit: Visit, kind: str, record_id: int, *, excluded: bool) -> Response:
    _load(visit, kind, record_id)
    change = visit.lab.exclude if excluded else visit.lab.restore
    try:
        change(kind, record_id, reason=required_reason(visit), version=_version(visit))
    except FatigueError as error:
        form = Form(visit.form)
        form.refuse(error, [REASON])
        status = 409 if isinstance(error, ConflictError) else 422
        return _record_page(visit, _load(visit, kind, record_id), form, status)
    done = f"{'Excluded' if excluded else 'Restored'}: {NOUNS[kind]} {record_id}."
    return visit.redirect(record_link(kind, record_id), done)


def _record_page(visit: Visit, record: Record, form: Form, status: int = 200) -> Response:
    kind = record["kind"]
    fields = {} if kind == "files" else stored_fields(kind) if kind in KINDS else input_fields(kind)
    facts = [
        (field, cell_of(kind, record, name).href)
        for name, field in fields.items()
        if record[name] is not None
    ]
    return visit.page(
        "record", status, record=record, facts=facts, marks=marks_of(record), form=form, reason=REASON
    )


def _controls(record: Record) -> list[Control]:
    kind = record["kind"]
    if kind not in KINDS:
        return [field_control(field) for field in input_fields(kind).values()]
    left_out = _NOT_EDITED_HERE - ({"loading"} if kind == "limits" and record["series"] is None else set())
    controls = [field_control(field) for name, field in stored_fields(kind).items() if name not in left_out]
    return [replace(each, widget="lines") if "\n" in exact(record[each.name]) else each for each in controls]


def _edit_page(
    visit: Visit, record: Record, changes: Mapping[str, str], error: FatigueError | None = None
) -> Response:
    """The record as it is now, with this person's changes over it."""
    controls = _controls(record)
    stored = {control.name: exact(record[control.name]) for control in controls}
    form = Form({**stored, **changes, REASON.name: visit.form.get(REASON.name, "")})
    conflict = isinstance(error, ConflictError)
    if error and not conflict:
        form.refuse(error, [*controls, REASON])
    controls = [
        replace(each, hint=f"Stored: {stored[each.name] or '(empty)'}") if each.name in changes else each
        for each in controls
    ]
    return visit.page(
        "edit",
        409 if conflict else 422 if error else 200,
        record=record,
        marks=marks_of(record),
        controls=controls,
        reason=REASON,
        stored=stored,
        form=form,
        conflict=conflict,
    )
