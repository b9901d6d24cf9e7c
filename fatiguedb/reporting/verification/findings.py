"""What `verify` finds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from fatiguedb.fields import Record
from fatiguedb.reporting.verification.differences import first_few


@dataclass(frozen=True)
class Verification:
    """`faults` name what was altered; `checked` and `not_checked` say how far a clean result reaches.

    `report` is what the bundle says it is: number, revision, status, verdict, approver and audit head, with
    the `json_sha256` that the issuing lab can confirm.
    """

    faults: tuple[str, ...]
    checked: tuple[str, ...]
    not_checked: tuple[str, ...]
    report: Record

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok


class Fault(Exception):
    """An item is not as it should be, and what depends on it cannot be checked."""


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)
    report: Record = field(default_factory=dict)

    @contextmanager
    def checking(self, item: str) -> Iterator[None]:
        """An altered item can break the code that reads it in any way at all, and that is a finding."""
        try:
            yield
        except Fault as fault:
            self.faults.append(str(fault))
        except (OSError, ImportError):
            raise  # A full disk or a broken installation says nothing about the bundle.
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            self.faults.append(f"{item} is not as fatiguedb writes it, and could not be checked ({cause}).")

    def differ(self, preamble: str, differences: Iterator[str]) -> None:
        if found := first_few(differences):
            self.faults.append(f"{preamble}: {found}.")

    def result(self) -> Verification:
        checked = () if self.faults else tuple(self.checked)
        return Verification(tuple(dict.fromkeys(self.faults)), checked, tuple(self.not_checked), self.report)
