"""Every refusal is a FatigueError whose message names the cause and the cure."""

from collections.abc import Iterable
from dataclasses import dataclass


class FatigueError(Exception):
    """A request was refused, and nothing was changed."""


class FitError(FatigueError):
    """The data cannot support the fit or the prediction."""


class RangeError(FatigueError, ValueError):
    """An argument lies outside the range in which a law holds."""


class ConflictError(FatigueError):
    """Someone else changed the record since it was read."""


class NotFoundError(FatigueError):
    """No database, record, fit or report goes by that name or id."""


@dataclass(frozen=True)
class Answer:
    """One way to settle a problem: an import option, as in ``--map stress=amplitude``."""

    label: str
    option: str
    value: str


@dataclass(frozen=True)
class Problem:
    """One fault in a file or in typed input. `row` counts as the user's editor does, from 1."""

    cause: str
    cure: str = ""
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    field: str | None = None
    answers: tuple[Answer, ...] = ()

    def __str__(self) -> str:
        place = [
            self.file,
            self.sheet and f"sheet '{self.sheet}'",
            self.row and f"row {self.row}",
            f"column '{self.column}'" if self.column else self.field,
        ]
        where = ", ".join(part for part in place if part)
        text = f"{self.cause}. {self.cure}" if self.cure else self.cause
        return f"{where}: {text}" if where else text


class InputError(FatigueError):
    """Bad input. `problems` holds every fault found, not only the first."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        lines = [f"{len(self.problems)} problems; nothing was changed:"]
        return "\n".join(lines + [f"  {problem}" for problem in self.problems])
