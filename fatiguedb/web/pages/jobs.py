"""Long work: started by a form, watched on a page of its own, and shown when it ends."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, TypeVar

from fastapi import APIRouter, Response

from fatiguedb.errors import FatigueError, NotFoundError
from fatiguedb.web.visit import Viewer, Visit
from fatiguedb.web.work import Meter, RemoteLab, outcome_of

router = APIRouter()

Outcome = TypeVar("Outcome")
OnFailure = Callable[[Visit, FatigueError], Response]

# Work that ends this soon shows its result with no progress page between.
_PATIENCE_SECONDS = 0.5


@dataclass(frozen=True)
class Job:
    id: str
    title: str
    owner: str
    future: Future[Any]
    meter: Meter
    on_success: Callable[[Visit, Any], Response]
    on_failure: OnFailure | None
    started: float = field(default_factory=monotonic)


def start_job(
    visit: Visit,
    title: str,
    task: Callable[..., Outcome],
    on_success: Callable[[Visit, Outcome], Response],
    on_failure: OnFailure | None = None,
    *,
    metered: bool = False,
) -> Response:
    """Run `task(lab)` in a worker, with `progress=` if `metered`. A form sent twice starts it once."""
    site, key = visit.site, visit.submission
    with site.starting_job:
        if site.jobs.get(key) is None:
            meter = Meter(site.folder / f"progress-{key}")
            future = site.workers.submit(
                RemoteLab.of(visit.lab), task, **{"progress": meter} if metered else {}
            )
            future.add_done_callback(lambda _: meter.discard())
            site.jobs.keep(key, Job(key, title, visit.user, future, meter, on_success, on_failure))
    return visit.redirect(f"/jobs/{key}")


@router.get("/jobs/{key}")
def watch_job(visit: Viewer, key: str) -> Response:
    job = visit.site.jobs.get(key)
    if job is None or job.owner != visit.user:
        raise NotFoundError("This result is no longer kept. What was stored is in the lists and the history.")
    if not wait([job.future], _PATIENCE_SECONDS).done:
        return visit.page("job", 202, job=job, steps=job.meter.read(), seconds=monotonic() - job.started)
    try:
        outcome = outcome_of(job.future)
    except FatigueError as error:
        if job.on_failure is None:
            raise
        return job.on_failure(visit, error)
    return job.on_success(visit, outcome)
