"""Survival and confidence as users type them."""

from fatiguedb.errors import FitError

_MOST = 0.99999


def as_probability(flag: str, value: float) -> float:
    """90 and 0.9 both give 0.9. Under a half is refused: it is likely a probability of failure."""
    share = value / 100 if value > 1 else value
    if not 0.5 <= share <= _MOST + 1e-12:
        raise FitError(
            f"{flag} must be from 50 to {100 * _MOST:g} per cent, or 0.5 to {_MOST:g}, and not {value:g}."
        )
    return share
