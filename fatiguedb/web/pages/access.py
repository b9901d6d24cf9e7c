"""Logging in and out, and changing one's password."""

import re

from fastapi import APIRouter, Response

from fatiguedb.errors import FatigueError, NotFoundError
from fatiguedb.store import accounts
from fatiguedb.web.sessions import ThrottledError
from fatiguedb.web.visit import Anyone, Viewer, Visit

router = APIRouter()

# A path of this server, so that a prepared link cannot send someone elsewhere after the log-in.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/login")
def login_form(visit: Anyone, next: str = "/") -> Response:
    return visit.redirect("/") if visit.role else visit.page("login", name="", next=next, error="")


@router.post("/login")
def log_in(visit: Anyone) -> Response:
    name, target = visit.form.get("name", ""), visit.form.get("next", "")
    try:
        account = _check_password(visit, name, visit.form.get("password", ""))
    except ThrottledError as error:
        return visit.page("login", 429, name=name, next=target, error=error)
    if account is None:
        return visit.page("login", 401, name=name, next=target, error="The name or the password is wrong.")
    visit.site.sessions.close(visit.cookie)
    visit.cookie = visit.site.sessions.open(account)
    return visit.redirect(target if _OWN_PATH.fullmatch(target) else "/")


@router.post("/logout")
def log_out(visit: Viewer) -> Response:
    visit.site.sessions.close(visit.cookie)
    return visit.redirect("/login")


@router.get("/password")
def password_form(visit: Viewer) -> Response:
    _own_account(visit)
    return visit.page("password", error="")


@router.post("/password")
def change_password(visit: Viewer) -> Response:
    account, database = _own_account(visit), visit.lab.database
    old, new, again = (visit.form.get(name, "") for name in ("old", "new", "again"))
    try:
        if not _check_password(visit, account.name, old):
            raise FatigueError("The current password is wrong.")
        if new != again:
            raise FatigueError("The two new passwords differ.")
        accounts.set_password(database, account, new)
    except FatigueError as error:
        return visit.page("password", 422, error=error)
    visit.cookie = visit.site.sessions.open(accounts.find_account(database, account.name))
    return visit.redirect("/", "Your password is changed, and your other log-ins have ended.")


def _own_account(visit: Visit) -> accounts.Account:
    if visit.account is None:
        raise NotFoundError("There are no accounts, so there is no password to change.")
    return visit.account


def _check_password(visit: Visit, name: str, password: str) -> accounts.Account | None:
    address = visit.request.client.host if visit.request.client else ""
    return visit.site.sessions.check_password(visit.site.lab.database, name, password, address)
