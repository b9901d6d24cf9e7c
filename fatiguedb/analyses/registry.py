"""Every analysis, by name. A module loads on first use, so that start-up stays quick."""

from importlib import import_module
from typing import NamedTuple

from fatiguedb.analyses.contract import Analysis
from fatiguedb.errors import FatigueError


class Entry(NamedTuple):
    module: str
    summary: str


ANALYSES = {
    "sn": Entry("sn", "S–N curve and fatigue limit of a series."),
    "mean-stress": Entry("mean_stress", "Mean-stress exponent γ or α, and the rival models."),
    "residual": Entry("residual", "Residual-stress coefficient β_σ."),
    "lemaitre": Entry("lemaitre", "Lemaitre's creep and fatigue damage constants."),
    "factor": Entry("factor", "Size, surface or hardening factor of a series."),
    "combined": Entry("combined", "Gough–Pollard ellipse for bending with torsion."),
    "french": Entry("french", "French's line from overload tests."),
}


def get_analysis(name: str) -> Analysis:
    if name not in ANALYSES:
        raise FatigueError(f"'{name}' is not an analysis. Use one of: {', '.join(ANALYSES)}.")
    analysis: Analysis = import_module(f"fatiguedb.analyses.{ANALYSES[name].module}").ANALYSIS
    return analysis
