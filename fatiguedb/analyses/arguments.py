"""Checks the options of a fit or a prediction against those its analysis declares; converts their units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fatiguedb.analyses.contract import Option
from fatiguedb.analyses.registry import get_analysis
from fatiguedb.analyses.results import Request
from fatiguedb.errors import FatigueError
from fatiguedb.fields import LOADINGS
from fatiguedb.ingest.values import parse_quantity
from fatiguedb.store.validation import checked_text


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def checked_request(request: Request) -> Request:
    analysis = get_analysis(request.analysis)
    what = f"`fit {request.analysis}`"
    _check_choice(request.model, list(analysis.models), f"a model of {what}")
    _check_choice(request.loading, LOADINGS, "a loading")
    for name in request.fix:
        _check_choice(name, list(analysis.fixable), f"a constant that {what} can fix")
    if not isinstance(request.seed, int) or not 0 <= request.seed < 2**32:
        raise FatigueError("The seed must be a whole number from 0 to 4294967295.")
    temperature = request.temperature
    return replace(
        request,
        temperature=None if temperature is None else parse_quantity(temperature, "temperature"),
        fix={name: parse_quantity(value, analysis.fixable[name]) for name, value in request.fix.items()},
        options=checked_options(analysis.options, request.options, what),
    )


def checked_options(declared: Sequence[Option], given: Mapping[str, Any], what: str) -> dict[str, Any]:
    """The options that were given, in storage units. One that would be ignored is refused."""
    options = {option.name: option for option in declared}
    checked = {}
    for name, value in given.items():
        if value is None or value is False or (isinstance(value, list | tuple) and not value):
            continue
        if name not in options:
            takes = ", ".join(flag(known) for known in options) or "no further options"
            raise FatigueError(f"{flag(name)} does not apply to {what}, which takes {takes}.")
        option = options[name]
        if option.repeated:
            values = value if isinstance(value, list | tuple) else [value]
            checked[name] = [_converted(option, each) for each in values]
        else:
            checked[name] = _converted(option, value)
    for option in declared:
        if option.required and option.name not in checked:
            raise FatigueError(f"{what} needs {flag(option.name)}. {option.help}")
    return checked


def _converted(option: Option, value: Any) -> Any:
    if option.quantity == "flag":
        return bool(value)
    if option.choices:
        _check_choice(value, option.choices, f"a choice of {flag(option.name)}")
        return value
    if option.quantity in ("text", "date"):
        return checked_text(value, flag(option.name)) if isinstance(value, str) else value
    try:
        return parse_quantity(value, option.quantity)
    except FatigueError as error:
        raise FatigueError(f"{flag(option.name)}: {error}") from None


def _check_choice(value: str | None, choices: Sequence[str], what: str) -> None:
    if value is not None and value not in choices:
        cure = f"Use one of: {', '.join(choices)}." if choices else "There is none."
        raise FatigueError(f"'{value}' is not {what}. {cure}")
