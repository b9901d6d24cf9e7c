"""One request: who makes it, whether they may, what they sent, and the ways to answer."""

import hashlib
import hmac
import json
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePath
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.types import Message

from fatiguedb.lab import Lab
from fatiguedb.store.accounts import ROLES, Account
from fatiguedb.store.audit import audit_head
from fatiguedb.web.rendering import TEMPLATES, link
from fatiguedb.web.sessions import new_token
from fatiguedb.web.site import Site
from fatiguedb.web.work import RemoteLab, outcome_of

Outcome = TypeVar("Outcome")

MAX_FILES = 500
_FORM_BYTES = 2_000_000
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


@dataclass
class Visit:
    """`role` is None before the log-in; `account` is None also for the one local user, who may do all."""

    request: Request
    site: Site
    cookie: str
    account: Account | None = None
    role: str | None = None
    form: dict[str, str] = field(default_factory=dict)
    files: list[UploadFile] = field(default_factory=list)

    @property
    def lab(self) -> Lab:
        return self.site.lab.as_user(self.account.name) if self.account else self.site.lab

    @property
    def user(self) -> str:
        return self.lab.database.user

    @property
    def query(self) -> dict[str, str]:
        return dict(self.request.query_params)

    @property
    def csrf(self) -> str:
        return self.site.sessions.form_token(self.cookie)

    @property
    def submission(self) -> str:
        """The same for a form that is sent twice, and another once anything in it has changed."""
        sent = {name: value for name, value in self.form.items() if name not in ("_csrf", "_sure")}
        # A script's form has no token of its own, and each of its posts counts.
        identity = [self.user, self.request.url.path, self.form.get("_token") or new_token(), sent]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]

    def may(self, role: str) -> bool:
        return self.role is not None and ROLES.index(self.role) >= ROLES.index(role)

    def require(self, role: str) -> None:
        if self.role is None:
            here = self.request.url
            back = f"{here.path}?{here.query}".removesuffix("?") if self.request.method == "GET" else None
            raise HTTPException(303, headers={"location": link("/login", next=back)})
        if not self.may(role):
            raise HTTPException(403, f"This needs the role {role}, and your role is {self.role}.")

    def in_worker(self, task: Callable[..., Outcome], /, *arguments: Any, **options: Any) -> Outcome:
        """Wait for `task(lab, ...)`, run in another process."""
        bound: Callable[..., Outcome] = partial(RemoteLab.of(self.lab), task)
        return outcome_of(self.site.workers.submit(bound, *arguments, **options))

    def remembered(self, key: str, task: Callable[..., Outcome], /, *arguments: Any) -> Outcome:
        """The same for a part of a page, whose outcome `key` fixes for every user."""
        bound: Callable[..., Outcome] = partial(RemoteLab.of(self.site.lab), task)
        return outcome_of(self.site.helpers.once(key, bound, *arguments))

    def up_to_date(self, task: Callable[..., Outcome], /, *arguments: int) -> Outcome:
        """The same for one that holds until the next write to the database."""
        with self.lab.database.read() as connection:
            _, state = audit_head(connection)
        return self.remembered(f"{task.__name__} {arguments} {state}", task, *arguments)

    def page(self, template: str, /, status: int = 200, **context: Any) -> Response:
        notices = self.site.notices.pop(self.cookie) or []
        text = TEMPLATES.get_template(f"{template}.html").render(context, visit=self, notices=notices)
        return self._with_cookie(HTMLResponse(text, status))

    def redirect(self, url: str, done: str = "", warnings: Iterable[str] = ()) -> Response:
        """The next page tells what was `done`."""
        notices = [("done", done)] * bool(done) + [("warning", warning) for warning in warnings]
        if notices:
            kept = self.site.notices.keep(self.cookie, [])
            kept += [notice for notice in notices if notice not in kept]
        return self._with_cookie(RedirectResponse(url, 303))

    def _with_cookie(self, response: Response) -> Response:
        if self.request.cookies.get(self.site.cookie_name) != self.cookie:
            secure = self.request.url.scheme == "https"
            response.set_cookie(self.site.cookie_name, self.cookie, httponly=True, secure=secure)
        return response


def download(content: bytes, name: str) -> Response:
    """Always saved, never shown: a lab's own file or report template must not run as one of our pages."""
    kind = "application/pdf" if PurePath(name).suffix == ".pdf" else "application/octet-stream"
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=kind, headers={"content-disposition": disposition})


def visit_of(request: Request) -> Visit:
    """The request's visit: a stranger's until it has been identified."""
    if not hasattr(request.state, "visit"):
        site: Site = request.app.state.site
        request.state.visit = Visit(request, site, request.cookies.get(site.cookie_name) or new_token())
    visit: Visit = request.state.visit
    return visit


def _identify(visit: Visit) -> None:
    accounts = visit.site.accounts()
    if visit.site.needs_account:
        visit.account = visit.site.sessions.account_of(visit.cookie, accounts)
        visit.role = visit.account.role if visit.account else None
    elif any(name in visit.request.headers for name in _PROXY_HEADERS):
        raise HTTPException(403, "Access through a proxy needs accounts. Add one with `fatiguedb user add`.")
    else:
        visit.role = ROLES[-1]


def _refuse_other_sites(request: Request) -> None:
    origin = request.headers.get("origin")
    if origin is not None and origin.partition("://")[2].lower() != request.headers["host"].lower():
        raise HTTPException(403, "This form was sent from another site, so nothing was changed.")


def _limited(request: Request, most: int) -> Request:
    """The request, refused as soon as its body is known to pass `most` bytes."""
    too_large = HTTPException(413, f"What you sent is larger than the limit of {most / 1e6:g} MB.")
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > most:
            raise too_large
        return message

    return Request(request.scope, receive)


def _access(role: str | None, *, uploads: bool = False) -> Callable[[Request], AsyncIterator[Visit]]:
    async def admit(request: Request) -> AsyncIterator[Visit]:
        visit = visit_of(request)
        await run_in_threadpool(_identify, visit)
        if role is not None:
            visit.require(role)
        if request.method != "POST":
            yield visit
            return
        # Only now is the body read: a stranger cannot fill the disk.
        _refuse_other_sites(request)
        most = visit.site.settings.max_upload_mb * 1_000_000 if uploads else _FORM_BYTES
        async with _limited(request, most).form(max_files=MAX_FILES * uploads, max_fields=20_000) as form:
            visit.form = {name: value for name, value in form.items() if isinstance(value, str)}
            visit.files = [file for _, file in form.multi_items() if isinstance(file, UploadFile)]
            if not hmac.compare_digest(visit.form.get("_csrf", "").encode(), visit.csrf.encode()):
                raise HTTPException(
                    403, "This form has expired, so nothing was changed. Load its page again."
                )
            yield visit

    return admit


# A page's first parameter names the least role that may open it.
Anyone = Annotated[Visit, Depends(_access(None))]
Viewer = Annotated[Visit, Depends(_access("viewer"))]
Technician = Annotated[Visit, Depends(_access("technician"))]
Uploader = Annotated[Visit, Depends(_access("technician", uploads=True))]
Engineer = Annotated[Visit, Depends(_access("engineer"))]
Approver = Annotated[Visit, Depends(_access("approver"))]
