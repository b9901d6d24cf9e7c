"""Phrases and warnings that several analyses share."""

import math
import shlex
from collections.abc import Iterable, Iterator

# A constant copied from a fit, to three digits, lies within this share of it.
_ROUNDING = 0.005


def describe_life(cycles: float | None) -> str:
    return "the endurance limit" if cycles is None else f"{cycles:.4g} cycles".replace("e+0", "e")


def sn_commands(names: Iterable[str]) -> str:
    """The commands that would give these series their limits."""
    commands = [f"`fatiguedb fit sn --series {shell_word(name)}`" for name in sorted(names)]
    return ", ".join(commands[:6]) + (f" and {len(commands) - 6} more" if len(commands) > 6 else "")


def shell_word(name: str) -> str:
    """Double quotes work in every shell, Windows' too, unless the name has characters that expand in them."""
    quoted = shlex.quote(name)
    return f'"{name}"' if quoted != name and not set(name) & set('"$`\\!') else quoted


def unique(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(texts))


def circular_warnings(symbol: str, given: float, own: float) -> Iterator[str]:
    """For a fixed constant that tests are to validate, where `own` is what those tests would give."""
    if math.isclose(given, own, rel_tol=_ROUNDING):
        yield (
            f"The given {symbol} = {given:g} is what these same tests give ({own:.5g}). If it came from "
            "them, they are not held out, and their agreement validates nothing."
        )


def same_specimens_warning(series: str | None) -> str:
    return (
        f"Series '{series}' has a stored limit for validation, and S–N points that calibrate. If the limit "
        "was read from those points, it is not held out, and validates nothing."
    )
