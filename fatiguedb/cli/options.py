"""Turns the options that an analysis declares into command-line options."""

import click

from fatiguedb.analyses.contract import Option
from fatiguedb.fields import STORAGE_UNITS


def click_option(option: Option, *, required: bool = False) -> click.Option:
    """Its value stays text: the library converts the unit, as it does for every other caller."""
    names = [f"--{option.name.replace('_', '-')}", option.name]
    if option.quantity == "flag":
        return click.Option(names, is_flag=True, help=option.help)
    metavar = STORAGE_UNITS.get(option.quantity, "TEXT" if option.quantity == "text" else "NUMBER")
    return click.Option(
        names,
        type=click.Choice(option.choices) if option.choices else None,
        metavar=None if option.choices else metavar,
        multiple=option.repeated,
        required=required,
        help=option.help,
    )
