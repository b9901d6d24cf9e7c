"""Traces a fit's numbers down to specimen, file and row."""

from sqlalchemy import Connection

from fatiguedb.analyses.stored import fit_json, load_fit
from fatiguedb.fields import Record
from fatiguedb.store.digests import without_empty


def trace_fit(connection: Connection, fit_id: int) -> Record:
    """The fit with the records that it saw (`inputs`, `excluded`), and so for the fits under it (`bases`)."""
    fit = load_fit(connection, fit_id)
    return fit_json(fit) | {
        "inputs": [without_empty(record) for record in fit.inputs.records],
        "excluded": [without_empty(record) for record in fit.inputs.excluded],
        "bases": [trace_fit(connection, basis.id) for basis in fit.inputs.fits],
    }
