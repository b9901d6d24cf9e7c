"""report, approve and verify."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import click

from fatiguedb.analyses.verdict import Criteria
from fatiguedb.cli.common import (
    CHECK_FAILED,
    json_option,
    material_option,
    open_lab,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from fatiguedb.cli.fit_views import print_trace
from fatiguedb.fields import Record
from fatiguedb.reporting.wording import errors, selection, tally

if TYPE_CHECKING:
    from fatiguedb.reporting.workflow import Report

_MOST_VERDICTS = 200
_MOST_FAULTS = 50
_SHOWN = (
    "id",
    "number",
    "revision",
    "verdict",
    "verdicts",
    "author",
    "created_at",
    "approved_by",
    "approved_at",
)

_output_option = click.option(
    "-o",
    "--output",
    "paths",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .pdf, .html, .xlsx or .json file, or a .zip for the evidence bundle. May be repeated.",
)


@click.command()
@_output_option
@material_option
@click.option("--fit", "fits", type=int, multiple=True, metavar="ID", help="Only this fit. May be repeated.")
@click.option(
    "--max-error",
    type=float,
    metavar="PERCENT",
    help=f"The worst error allowed in a stress limit. Default: {Criteria.max_error:g}.",
)
@click.option(
    "--life-factor",
    type=float,
    metavar="FACTOR",
    help=f"The worst factor allowed on a life. Default: {Criteria.life_factor:g}.",
)
@click.option(
    "--config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A TOML file with the front matter and the criteria.",
)
@click.option(
    "--template",
    type=click.Path(path_type=Path),
    help="Your own Typst or Jinja template, or a folder with both.",
)
@click.option("--allow-stale", is_flag=True, help="Take stale fits too, and mark them.")
@click.option(
    "--id", "report_id", type=int, metavar="ID", help="Write this recorded report again, as it was."
)
@json_option
def report(paths: tuple[Path, ...], report_id: int | None, as_json: bool, **options: Any) -> None:
    """Write the validation report on all current fits, unless narrowed. Exits with 3 if a verdict fails.

    A report is a numbered record. Asking for an unchanged one gives the same bytes; a changed one is a new
    revision, and a draft until it is approved.

    \b
    fatiguedb report -o report.pdf -o evidence.zip
    fatiguedb report --material EP109 --config lab.toml -o ep109.html
    fatiguedb report --id 3 -o again.pdf
    """
    if not paths:
        raise click.UsageError("Name a file to write, as in -o report.pdf.")
    if report_id is None:
        made = open_lab().report(*paths, **options)
    elif any(value is not False and value not in (None, ()) for value in options.values()):
        raise click.UsageError("--id writes a report as it was recorded, and takes only -o and --json.")
    else:
        made = open_lab().get_report(report_id)
        for path in paths:
            made.write(path)
    _tell(made, paths, as_json)
    if made.failed:
        raise click.exceptions.Exit(CHECK_FAILED)


@click.command()
@click.argument("report_id", metavar="ID", type=int)
@click.option("--by", required=True, metavar="NAME", help="The person who approves it.")
@click.option("--independent", is_flag=True, help="Refuse if that person is the report's author.")
@json_option
def approve(report_id: int, by: str, independent: bool, as_json: bool) -> None:
    """Approve a draft report. Its PDF is kept, and never changes. ID is the id in `list reports`.

    \b
    fatiguedb approve 3 --by "A. Koval"
    fatiguedb report --id 3 -o approved.pdf
    """
    approved = open_lab().approve(report_id, by=by, independent=independent)
    _tell(approved, (), as_json)
    if not as_json:
        click.echo(f"Write it with `fatiguedb report --id {approved.id} -o FILE`.")


@click.command()
@click.argument("bundle", type=click.Path(path_type=Path))
@json_option
def verify(bundle: Path, as_json: bool) -> None:
    """Check an evidence bundle, with no database. Exits with 3, and names the item, if one was altered.

    It checks the hashes, reads the lab files again, runs every fit again and compares.

    \b
    fatiguedb verify evidence.zip
    """
    from fatiguedb.reporting import verification

    with _temporary_font_cache(), progress_bar("Running the fits again") as progress:
        found = verification.verify(bundle, progress=progress)
    if as_json:
        print_json({"ok": found.ok} | asdict(found))
    elif found.ok:
        click.echo(f"Verified: {bundle} is whole and consistent.")
        _print_lines("", [_identity(found.report), *_fingerprints(found.report)])
        _print_lines("Checked:", found.checked)
        _print_lines("Not checked:", found.not_checked)
    else:
        rest = len(found.faults) - _MOST_FAULTS
        more = [f"And {rest} more, which --json lists."] * (rest > 0)
        _print_lines(
            f"NOT verified: {bundle} has been altered or damaged.", [*found.faults[:_MOST_FAULTS], *more]
        )
    if not found.ok:
        raise click.exceptions.Exit(CHECK_FAILED)


@contextmanager
def _temporary_font_cache() -> Iterator[None]:
    """matplotlib would keep its list of fonts in the user's home, and `verify` leaves nothing behind."""
    with TemporaryDirectory(prefix="fatiguedb-") as folder:
        chosen = os.environ.setdefault("MPLCONFIGDIR", folder)
        try:
            yield
        finally:
            if chosen == folder:
                del os.environ["MPLCONFIGDIR"]


def _print_lines(title: str, lines: Sequence[str]) -> None:
    # A bundle's text could otherwise steer the terminal, and write over these lines.
    safe = ["".join(each if each.isprintable() else "?" for each in line) for line in lines]
    click.echo("\n".join([title] * bool(title) + [f"  {line}" for line in safe]))


def _summary(report: "Report") -> Record:
    document = json.loads(report.render("json"))
    return {name: document[name] for name in _SHOWN} | {"status": report.status}


def _tell(report: "Report", paths: Sequence[Path], as_json: bool) -> None:
    if as_json:
        print_json(_summary(report) | {"files": [str(path) for path in paths]})
    else:
        print_verdicts(report)
        for path in paths:
            click.echo(f"Wrote {path}")
    warn(report.warnings)


def print_verdicts(report: "Report") -> None:
    _print_verdicts(_summary(report))


def _identity(shown: Record) -> str:
    record = f" (id {shown['id']})" if "id" in shown else ""
    approver = f", approved by {shown['approved_by']}" if shown["approved_by"] else ""
    standing = f"{shown['status']}{approver}".replace("approved, ", "", 1)
    name = f"Report {shown['number']}, revision {shown['revision']}{record}"
    return f"{name}: {standing}. Verdict: {shown['verdict']}."


def _fingerprints(shown: Record) -> list[str]:
    return [f"SHA-256 of report.json: {shown['json_sha256']}", f"Audit head: {shown['audit']['hash']}"]


def _print_verdicts(shown: Record) -> None:
    verdicts = shown["verdicts"]
    listed = verdicts if len(verdicts) <= _MOST_VERDICTS else [row for row in verdicts if row["reasons"]]
    rows = [
        [
            row["fit"],
            row["status"] + ", STALE" * row["stale"],
            f"{row['analysis']}: {row['model']}",
            row["count"],
            *(", ".join(errors(row, which)) or "–" for which in ("mean", "worst")),
            ", ".join(row["origins"]),
            "; ".join([selection(row), *row["reasons"]]),
        ]
        for row in listed
    ]
    if rows:
        print_table(
            ["fit", "verdict", "model", "held out", "mean error", "worst error", "data", "material"], rows
        )
    click.echo(f"\n{tally([row['status'] for row in verdicts])}\n{_identity(shown)}")


def print_report_trace(shown: Record) -> None:
    """A report from `trace_report`: its verdicts, then each fit down to specimen, file and row."""
    click.echo(f"{shown['title']}, prepared by {shown['author']}, {shown['created_at']}\n")
    _print_verdicts(shown)
    criteria = ", ".join(
        f"{name} {value:g}" for name, value in shown["criteria"].items() if value is not None
    )
    _print_lines("", [f"Criteria: {criteria}", *_fingerprints(shown)])
    for fit in shown["fits"]:
        click.echo()
        print_trace(fit)
