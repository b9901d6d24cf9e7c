"""predict: one subcommand for each question that a fit can answer."""

from dataclasses import replace
from typing import Any

import click

from fatiguedb.analyses.contract import Option
from fatiguedb.analyses.registry import ANALYSES, get_analysis
from fatiguedb.cli.common import cell, json_option, open_lab, print_json, warn
from fatiguedb.cli.options import OnDemandGroup, click_option

_QUESTIONS = {
    "limit": ("The limit amplitude.", "--fit 7 --mean 150"),
    "life": ("The life in cycles: the median, unless --survival is given.", "--fit 3 --amplitude 320"),
    "rupture": ("The time to creep rupture.", "--fit 9 --stress 180"),
    "damage": (
        "The damage so far and the life remaining, after blocks of load.",
        '--fit 9 --block "stress=300, time=50h"',
    ),
}


@click.group(
    cls=OnDemandGroup,
    title="Questions",
    summaries={name: summary for name, (summary, _) in _QUESTIONS.items()},
    build=lambda name: _command(name),
    subcommand_metavar="QUESTION --fit ID [OPTIONS]",
)
def predict() -> None:
    """Predict from a stored fit. `list fits` gives the ids.

    \b
    fatiguedb predict limit --fit 7 --mean 150
    fatiguedb predict life --fit 3 --amplitude 320 --survival 90 --confidence 95
    """


def _options(question: str) -> list[Option]:
    """The options of every analysis that answers the question, each marked with those that take it."""
    takers: dict[str, list[tuple[str, Option]]] = {}
    for name in ANALYSES:
        if predictor := get_analysis(name).predictors.get(question):
            for option in predictor.options:
                takers.setdefault(option.name, []).append((name, option))
    return [
        replace(uses[0][1], help=f"{uses[0][1].help} ({', '.join(name for name, _ in uses)})")
        for uses in takers.values()
    ]


def _command(question: str) -> click.Command:
    summary, example = _QUESTIONS[question]

    @click.command(question, help=f"{summary}\n\n\b\nfatiguedb predict {question} {example}")
    @click.option("--fit", "fit_id", type=int, required=True, metavar="ID", help="The stored fit.")
    @json_option
    def command(fit_id: int, as_json: bool, **options: Any) -> None:
        prediction = open_lab().predict(question, fit_id, **options)
        if as_json:
            told = {"units": prediction.units, "notes": prediction.notes, "warnings": prediction.warnings}
            print_json(prediction.values | told)
        else:
            for name, value in prediction.values.items():
                is_told = value is not None or name not in options
                if is_told and not isinstance(value, list | dict):
                    unit = prediction.units.get(name, "") if value is not None else ""
                    click.echo(f"{name}: {cell(value) or 'none'} {unit}".rstrip())
            for note in prediction.notes:
                click.echo(f"  {note}")
        warn(prediction.warnings)

    command.params[-1:-1] = map(click_option, _options(question))
    return command
