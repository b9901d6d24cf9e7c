"""Compares two JSON values within a tolerance, and says where they differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isclose
from typing import Any

# Sentences, which another version may word differently.
_WORDING = ("warnings", "notes", "label", "note", "reasons")
# Below this, a difference is rounding about zero.
_NEGLIGIBLE = 1e-12
_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Comparer:
    """`exact` is for the software that wrote a value. Any other may word it differently, and add to it."""

    tolerance: float
    exact: bool

    def differences(self, stated: Any, found: Any, path: str = "") -> Iterator[str]:
        """Each as "PATH is X, not Y", where the bundle states X and Y was found."""
        if isinstance(stated, dict) and isinstance(found, dict):
            for name in stated | found:
                inner = f"{path}.{name}".removeprefix(".")
                if name in stated and name in found:
                    if self.exact or name not in _WORDING:
                        yield from self.differences(stated[name], found[name], inner)
                elif self.exact or path == "parameters":
                    yield f"{inner} {'should not be there' if name in stated else 'is missing'}"
        elif isinstance(stated, list) and isinstance(found, list):
            if len(stated) != len(found):
                yield f"{path} has {len(stated)} entries, not {len(found)}"
            else:
                for at, pair in enumerate(zip(stated, found, strict=True)):
                    yield from self.differences(*pair, f"{path}[{at}]")
        elif not self.agree(stated, found):
            yield f"{path} is {shown(stated)}, not {shown(found)}"

    def agree(self, first: Any, second: Any) -> bool:
        if type(first) in (int, float) and type(second) in (int, float):
            return isclose(first, second, rel_tol=self.tolerance, abs_tol=_NEGLIGIBLE)
        return bool(first == second)


def shown(value: Any) -> str:
    text = "empty" if value is None else f"{value:.10g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}…"


def first_few(differences: Iterator[str], most: int = 3) -> str:
    found = list(differences)
    return "; ".join(found[:most]) + (f"; and {len(found) - most} more" if len(found) > most else "")
