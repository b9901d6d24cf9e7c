"""How often a 95 % design value lies at or below the true value: `python -m benchmarks.coverage`.

Every series goes through the product's own estimators. Coverage counts only the series that were given a
bound, so a refusal never passes as a success.
"""

import argparse
import csv
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from benchmarks import coverage_plans as plans
from benchmarks.harness import Measurement, show
from fatiguedb.analyses.sn.coverage import CONFIDENCE, LEAST, MOST, MOST_FROM, TABLE, Cell, measured_cells
from fatiguedb.errors import FitError
from fatiguedb.fitting.profile import Floats
from fatiguedb.fitting.sn.choice import Curve
from fatiguedb.fitting.sn.knee import fit_knee
from fatiguedb.fitting.sn.line import fit_line
from fatiguedb.fitting.sn.random_limit import RandomLimit, fit_random_limit
from fatiguedb.fitting.sn.reliability import LOWEST_SHARE, Reliability
from fatiguedb.fitting.sn.sample import Sample
from fatiguedb.fitting.sn.staircase import fit_staircase

SEED = 7
SERIES = 2000
SURVIVALS = (90, 99)
RELIABILITY = Reliability(np.array(SURVIVALS) / 100, CONFIDENCE)


class Study(NamedTuple):
    plan: Callable[[int, float, Floats], plans.Plan]
    fit: Callable[[Sample], Curve]
    runout_percents: tuple[int, ...]
    sizes: tuple[int, ...] = (8, 12, 20, 40)


# Only a line is fitted without run-outs, and eight specimens with a run-out are too few for random-limit.
STUDIES = {
    "basquin": Study(plans.basquin, fit_line, (0, 10, 20, 30)),
    "knee": Study(plans.knee, fit_knee, (10, 20, 30)),
    "staircase": Study(plans.staircase, fit_staircase, (50,)),
    "random-limit": Study(plans.random_limit, fit_random_limit, (10, 20, 30), (12, 20, 40)),
}


def margins(curve: Curve, plan: plans.Plan) -> Floats:
    """A row for life and one for the limit: at least 0 where the bound holds, NaN where there is none."""
    life = np.nan * plan.limit if plan.life is None else plan.life - curve.lives(plan.amplitude, RELIABILITY)
    limit = curve.strengths(plan.cycles, RELIABILITY) if plan.cycles else curve.limits(RELIABILITY)
    return np.array([life, plan.limit - limit])


def margins_by_test(curve: RandomLimit, plan: plans.Plan) -> Floats:
    """The same signs as `margins` with no search: a bound holds if its test does not reject the truth."""
    assert plan.life is not None
    deviates = RELIABILITY.deviates
    critical = curve.critical(deviates, CONFIDENCE)
    life = curve.point_roots(np.full(len(deviates), np.log(plan.amplitude)), np.log(plan.life), deviates)
    floor = LOWEST_SHARE * curve.limits(Reliability(RELIABILITY.survival))
    roots = curve.limit_roots(np.log(np.append(plan.limit, floor)), np.tile(deviates, 2))
    at_truth, at_floor = roots.reshape(2, -1)
    return np.array([critical - life, np.where(at_floor > critical, critical - at_truth, np.nan)])


def simulate(model: str, specimens: int, runout_percent: int, series: int = SERIES) -> list[Cell]:
    study = STUDIES[model]
    plan = study.plan(specimens, runout_percent / 100, RELIABILITY.deviates)
    random = np.random.default_rng([SEED, list(STUDIES).index(model), specimens, runout_percent])
    found = np.full((series, 2, len(SURVIVALS)), np.nan)
    for index in range(series):
        try:
            curve = study.fit(plan.draw(random))
            found[index] = (
                margins_by_test(curve, plan) if isinstance(curve, RandomLimit) else margins(curve, plan)
            )
        except FitError:
            continue
    bounds, held = (~np.isnan(found)).sum(axis=0).tolist(), (found >= 0).sum(axis=0).tolist()
    print(f"{model}: {specimens} specimens, {runout_percent} % run-outs: {held} of {bounds}", file=sys.stderr)
    return [
        Cell(
            model, target, specimens, runout_percent, survival, series, bounds[row][column], held[row][column]
        )
        for row, target in enumerate(("life", "limit"))
        for column, survival in enumerate(SURVIVALS)
    ]


def run(models: Iterable[str], series: int = SERIES, jobs: int = 1) -> list[Cell]:
    cases = [
        (model, *case, series)
        for model in models
        for case in product(STUDIES[model].sizes, STUDIES[model].runout_percents)
    ]
    with ProcessPoolExecutor(jobs) as pool:
        return [cell for cells in pool.map(simulate, *zip(*cases, strict=True)) for cell in cells]


def markdown(cells: Sequence[Cell]) -> str:
    """Coverage in per cent, with the number of bounds where some series got none. A miss is in bold."""
    lines = [
        "| Model | Specimens | Run-outs | Life 90/95 | Life 99/95 | Limit 90/95 | Limit 99/95 |",
        "|---|--:|--:|--:|--:|--:|--:|",
    ]
    for (model, size, share), row in groupby(cells, lambda c: (c.model, c.specimens, c.runout_percent)):
        lines.append(f"| `{model}` | {size} | {share} % | {' | '.join(map(_entry, row))} |")
    return "\n".join(lines)


def _entry(cell: Cell) -> str:
    if not cell.bounds:
        return "–"
    figure = f"**{cell.percent:.1f}**" if cell.too_low or cell.too_high else f"{cell.percent:.1f}"
    return figure if cell.bounds == cell.series else f"{figure} ({cell.bounds})"


def summarise(cells: Sequence[Cell]) -> list[Measurement]:
    rows = []
    for model, target in dict.fromkeys((cell.model, cell.target) for cell in cells if cell.bounds):
        own = [cell for cell in cells if (cell.model, cell.target) == (model, target) and cell.bounds]
        low, high = sum(cell.too_low for cell in own), sum(cell.too_high for cell in own)
        percents = [cell.percent for cell in own]
        figure = f"{min(percents):.1f} to {max(percents):.1f} %; of {len(own)} cells {low} low, {high} high"
        target_text = f"at least {LEAST:g} %; at most {MOST:g} % from {MOST_FROM} specimens"
        rows.append(Measurement(f"Coverage, `{model}` {target}", figure, target_text, not low + high))
    return rows


def measure() -> list[Measurement]:
    return summarise(run(STUDIES))


def write(cells: Sequence[Cell]) -> None:
    """Replaces these models' rows in the table that the product's warnings quote."""
    redone = {cell.model for cell in cells}
    kept = [cell for cell in measured_cells() if cell.model not in redone]
    rows = sorted([*kept, *cells], key=lambda cell: list(STUDIES).index(cell.model))
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([Cell._fields, *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", action="append", choices=STUDIES, help="only this model (repeatable)")
    parser.add_argument("--series", type=int, default=SERIES, help="simulated series in each cell")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--write", action="store_true", help="store the figures for the product's warnings")
    arguments = parser.parse_args()
    cells = run(arguments.model or STUDIES, arguments.series, arguments.jobs)
    if arguments.write:
        write(cells)
    print(markdown(cells), end="\n\n")
    show(summarise(cells))


if __name__ == "__main__":
    main()
