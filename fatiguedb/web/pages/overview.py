"""The home page, the page of a material or a series, and the figures on any page."""

import asyncio
from typing import Any

from fastapi import APIRouter, Response

from fatiguedb.fields import KINDS, MATERIAL_FIELDS, SERIES_FIELDS, Record
from fatiguedb.lab import Lab, Status
from fatiguedb.web.grids import make_grid
from fatiguedb.web.pages.fits import figures_of
from fatiguedb.web.places import MOST_TESTS, is_current, plot_of, stale_among, with_origins
from fatiguedb.web.visit import Viewer, Visit

router = APIRouter()

_ROWS_SHOWN = 12
_FITS_SHOWN = 50
_FITS_DRAWN = 2
_FIGURE_HEADERS = {
    "cache-control": "private, max-age=86400, immutable",
    "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox",
}


@router.get("/")
def home(visit: Viewer) -> Response:
    status = visit.up_to_date(_status)
    return visit.page(
        "home",
        stale=status.stale,
        drafts=make_grid("reports", status.drafts),
        overtaken=make_grid("reports", status.overtaken),
        running=[job for job in visit.site.jobs.values() if not job.future.done()],
        events=visit.lab.log(last=10),
    )


@router.get("/material")
def material_page(visit: Viewer, name: str) -> Response:
    [material] = visit.lab.records("materials", material=name)
    series = visit.lab.records("series", material=name, limit=_FITS_SHOWN, newest_first=True)
    return visit.page(
        "owner",
        fields=MATERIAL_FIELDS,
        members=make_grid("series", series, without=("material",)),
        **_contents(visit, material, {"material": name}),
    )


@router.get("/series")
def series_page(visit: Viewer, name: str) -> Response:
    [series] = visit.lab.records("series", series=name)
    place = {"material": series["material"], "series": name}
    return visit.page("owner", fields=SERIES_FIELDS, members=None, **_contents(visit, series, place))


@router.get("/figures/{name}.svg")
async def figure(visit: Viewer, name: str) -> Response:
    # Shielded: others may wait for the same drawing when this browser gives up.
    drawing = await asyncio.shield(asyncio.wrap_future(visit.site.figures.drawing(name)))
    return Response(drawing, media_type="image/svg+xml", headers=_FIGURE_HEADERS)


def _status(lab: Lab) -> Status:
    status = lab.status()
    return Status(
        status.stale, with_origins(lab, status.drafts[::-1]), with_origins(lab, status.overtaken[::-1])
    )


def _contents(visit: Visit, owner: Record, place: dict[str, Any]) -> dict[str, Any]:
    lab, sections = visit.lab, []
    for kind in KINDS:
        if tests := lab.records(kind, **place, limit=MOST_TESTS, newest_first=True):
            count = len(tests) if len(tests) < MOST_TESTS else lab.count(kind, **place)
            grid = make_grid(kind, tests[:_ROWS_SHOWN], without=place)
            figure = plot_of(visit.site.figures, kind, tests[::-1])
            sections.append(
                {"kind": kind, "count": count, "drawn": len(tests), "grid": grid, "figure": figure}
            )
    fits = lab.records("fits", **place, limit=_FITS_SHOWN, newest_first=True)
    stale = stale_among(lab, fits)
    own = [fit for fit in fits if fit["series"] == place.get("series") and is_current(fit)]
    return {
        "owner": owner,
        "place": place,
        "sections": sections,
        "fits": make_grid("fits", fits, without=place, stale=stale),
        "stale": stale,
        "drawn": [(fit, figures_of(visit, fit)[:1]) for fit in own[:_FITS_DRAWN]],
        "events": lab.log(last=_ROWS_SHOWN, **place),
    }
