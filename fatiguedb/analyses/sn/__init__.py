"""S–N curves, fatigue limits and design values of one series."""

from fatiguedb.analyses.contract import Analysis, Option, Predictor
from fatiguedb.analyses.sn.computing import compare, compute
from fatiguedb.analyses.sn.figures import charts, tables
from fatiguedb.analyses.sn.models import MODELS
from fatiguedb.analyses.sn.points import resolve, select
from fatiguedb.analyses.sn.predicting import predict_life, predict_limit

_MEAN = Option("mean", "stress", "Mean stress.")
_DESIGN = (
    Option("survival", "number", "Probability of survival, such as 90 or 0.9."),
    Option("confidence", "number", "Confidence of a lower bound, such as 95 or 0.95."),
)

ANALYSIS = Analysis(
    title="S–N curve",
    models=MODELS,
    resolve=resolve,
    select=select,
    compute=compute,
    compare=compare,
    charts=charts,
    tables=tables,
    fixable={"k": "number"},
    predictors={
        "life": Predictor(
            predict_life, (Option("amplitude", "stress", "Stress amplitude.", required=True), _MEAN, *_DESIGN)
        ),
        "limit": Predictor(
            predict_limit,
            (
                _MEAN,
                Option("cycles", "cycles", "Life; by default the endurance limit."),
                Option("series", "text", "Series that the limit is for."),
                *_DESIGN,
            ),
        ),
    },
    example='fatiguedb fit sn --series "Synthetic S-N" --plot curve.png',
)
