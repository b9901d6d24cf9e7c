"""What titles and subheadings state for the rows below them: "Material: 42CrMo4", "R = 0.1", "600 °C"."""

import re
from typing import Any

from fatiguedb.fields import Field
from fatiguedb.ingest.headers import understand
from fatiguedb.ingest.numbers import Unreadable
from fatiguedb.ingest.sheets import Row
from fatiguedb.ingest.tables.locate import Table
from fatiguedb.ingest.values import as_text, parse_value

_NUMBER = r"[-−–+]?\s?\d+(?:[.,]\d+)?"
_RATIO = re.compile(
    rf"\b(?:R|Rσ|[Ss]tress ratio|Spannungsverhältnis)\s*[=:\t]\s*({_NUMBER})(?![\d…]|\.\.|\s*mm)"
)
_TEMPERATURE = re.compile(rf"(?<![\w.,])({_NUMBER})\s*([°º]\s?[CFС]|℃)")
_OTHER_HEAT = re.compile(
    r"anneal|temper(?:ed|ing)|aged|quench|treat|glüht|angelassen|recuit|отжи|отпус|закал|відп", re.I
)


def stated_values(table: Table, fields: dict[str, Field]) -> dict[str, list[Any]]:
    """For each field that captions state, its value on each row."""
    columns: dict[str, list[Any]] = {}
    for at, row in table.captions:
        for name, text in _statements(row).items():
            if name in fields and at < len(table.rows):
                try:
                    value = parse_value(text, fields[name])
                except Unreadable:
                    continue
                values = columns.setdefault(name, [None] * len(table.rows))
                values[at:] = [value] * (len(values) - at)
    return columns


def _statements(row: Row) -> dict[str, str]:
    """A line that gives two values of one thing, as a title over both may, states neither."""
    text = "\t".join(filter(None, map(as_text, row))).lstrip("# ")[:1000]
    stated = {}
    if len(ratios := _RATIO.findall(text)) == 1:
        stated["ratio"] = ratios[0]
    if len(heats := _TEMPERATURE.findall(text)) == 1 and not _OTHER_HEAT.search(text):
        stated["temperature"] = "".join(heats[0])
    label, _, value = re.sub(r"\s*[:=\t][:=\s]*", "\t", text).partition("\t")
    if value and "\t" not in value and understand(label).meaning == "material":
        stated["material"] = value
    return stated
