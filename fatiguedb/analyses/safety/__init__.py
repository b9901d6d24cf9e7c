"""Safety factors of a part, from finite-element stress histories or from nominal stresses."""

from fatiguedb.analyses.safety.local import SafetyResult, calc_safety
from fatiguedb.analyses.safety.nominal import calc_nominal

__all__ = ["SafetyResult", "calc_nominal", "calc_safety"]
