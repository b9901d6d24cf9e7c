"""Draws charts. The same chart gives the same bytes, whatever the user's matplotlib settings."""

import textwrap
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path as Outline
from matplotlib.ticker import FixedFormatter, FixedLocator, NullLocator

from fatiguedb.analyses.exhibits import Chart, Trace
from fatiguedb.analyses.registry import get_analysis
from fatiguedb.analyses.results import Fit
from fatiguedb.analyses.selection import describe_selection
from fatiguedb.errors import FatigueError
from fatiguedb.reporting.glyphs import printable, width_of
from fatiguedb.reporting.output import format_of, whole_file
from fatiguedb.reporting.scales import scale_for

# Okabe and Ito's colours, which the colour-blind can tell apart. Shapes and dashes do the same in grey print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222")
_SHAPES = "os^Dv<>p"
_DASHES = ((5, 2), (1.5, 1.5), (6, 1.5, 1.5, 1.5), (9, 2))
_MARKED = ("points", "open-points", "crosses", "runouts")
_MOST_VECTOR_POINTS = 3000
_MOST_LEGEND_ENTRIES = 24

# The layout is fixed, in inches: measuring the text first would double the time to draw.
_WIDTH, _LEFT, _BOTTOM, _TOP, _PLOT_HEIGHT, _PLOT_WIDTH, _LINE = 6.7, 0.8, 0.5, 0.1, 2.6, 3.85, 0.135

_STYLE = {
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "text.parse_math": False,
    "axes.edgecolor": "#555555",
    "axes.linewidth": 0.6,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.markersize": 4.6,
    "svg.hashsalt": "fatiguedb",
    "pdf.fonttype": 42,
}
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}
# matplotlib's settings and font objects are shared by all threads.
_DRAWING = threading.Lock()


def chart_svg(chart: Chart, *, synthetic: bool = False) -> str:
    """The chart as an <svg> element that needs no font. The page around it gives the title and caption."""
    text = _render(chart, "svg", "", synthetic).decode()
    return text[text.index("<svg") :]


def check_figure_path(path: Path) -> str:
    """The format that the file's name asks for; any other name is refused."""
    return format_of(path, tuple(_METADATA))


def save_main_figure(fit: Fit, path: Path) -> None:
    charts = get_analysis(fit.analysis).charts(fit)
    if not charts:
        raise FatigueError(f"Fit {fit.id} is stored, but it has nothing to draw.")
    heading = f"{charts[0].title}: {describe_selection(fit.request)} (fit {fit.id})"
    content = _render(charts[0], check_figure_path(path), heading, "synthetic" in fit.origins)
    with whole_file(path) as stream:
        stream.write(content)


def _render(chart: Chart, format: str, heading: str, synthetic: bool) -> bytes:
    stream = BytesIO()
    defaults = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
    with _DRAWING, matplotlib.rc_context(defaults | _STYLE):  # type: ignore[arg-type]
        figure = _figure(chart, _wrapped(heading, 47), synthetic)
        figure.savefig(stream, format=format, dpi=200, metadata=_METADATA[format])
    return stream.getvalue()


def _wrapped(text: str, ems: int, most_lines: int = 4) -> str:
    text = printable(text)
    for characters in range(2 * ems, 3, -1):
        lines = textwrap.wrap(text, characters)
        if all(sum(map(width_of, line)) <= ems for line in lines):
            break
    return "\n".join(lines[:most_lines]) + "…" * (len(lines) > most_lines)


def _figure(chart: Chart, heading: str, synthetic: bool) -> Figure:
    labels = [_wrapped(trace.label, 14) for trace in chart.traces if trace.label]
    if len(labels) > _MOST_LEGEND_ENTRIES:
        labels[_MOST_LEGEND_ENTRIES:] = [f"and {len(labels) - _MOST_LEGEND_ENTRIES} more"]
    plot_height = max(_PLOT_HEIGHT, sum((label.count("\n") + 1.45) * _LINE for label in labels))
    plot_width = min(plot_height, _PLOT_WIDTH) if chart.square else _PLOT_WIDTH
    left = _LEFT + (_PLOT_WIDTH - plot_width) / 2
    if not labels:
        left = (_WIDTH - plot_width) / 2
    top = _TOP + 0.14 * synthetic
    height = _BOTTOM + plot_height + top + 0.19 * len(heading.splitlines()) + 0.1 * bool(heading)
    figure = Figure((_WIDTH, height))
    axes = figure.add_axes((left / _WIDTH, _BOTTOM / height, plot_width / _WIDTH, plot_height / height))
    _frame(axes, chart)
    drawn = [(trace, _draw(axes, trace, index)) for trace, index in _numbered(chart.traces)]
    handles = [handle for trace, handle in drawn if trace.label][:_MOST_LEGEND_ENTRIES]
    if labels:
        handles += axes.plot([], [], " ")[: len(labels) - len(handles)]
        # The labels go in afterwards: matplotlib leaves out any that starts with an underscore.
        legend = axes.legend(
            handles, ["-"] * len(handles), loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False,
            fontsize=7.5, borderaxespad=0, borderpad=0.1, handlelength=2.4, handletextpad=0.9,
        )  # fmt: skip
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
    if heading:
        figure.text(0.02, 1 - 0.08 / height, heading, size=9.5, va="top")
    if synthetic:
        corner = (left + plot_width) / _WIDTH, (_BOTTOM + plot_height + 0.05) / height
        figure.text(*corner, "SYNTHETIC DATA", ha="right", size=7.5, weight="bold", color="#9a4a00")
    return figure


def _frame(axes: Axes, chart: Chart) -> None:
    xs = np.array([x for trace in chart.traces for x in trace.x], dtype=float)
    ys = np.array([y for trace in chart.traces for y in (*trace.y, *trace.y_upper)], dtype=float)
    if chart.square:
        x = y = scale_for(replace(chart.x, log=chart.x.log or chart.y.log), np.append(xs, ys))
    else:
        arrows = any(trace.style == "runouts" for trace in chart.traces)
        x, y = scale_for(chart.x, xs, 0.1 if arrows else 0.06), scale_for(chart.y, ys)
    if chart.x.log:
        axes.set_xscale("log", nonpositive="mask")
    if chart.y.log:
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high))
    for axis, scale in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_major_locator(FixedLocator(scale.ticks))
        axis.set_major_formatter(FixedFormatter(scale.labels))
        axis.set_minor_locator(NullLocator())
    # Grid lines in one collection, and labels in set places: each tick that matplotlib measures costs time.
    for across, up, colour in ((x.rules, y.rules, "#f0f0f0"), (x.ticks, y.ticks, "#d9d9d9")):
        lines = [[(at, y.low), (at, y.high)] for at in across] + [[(x.low, at), (x.high, at)] for at in up]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, zorder=0), autolim=False)
    width, height = axes.bbox.size / axes.figure.dpi
    axes.set_xlabel(_wrapped(chart.x.label, 42, 1))
    axes.set_ylabel(_wrapped(chart.y.label, 25, 2))
    axes.xaxis.set_label_coords(0.5, -0.25 / height)
    axes.yaxis.set_label_coords(-(0.13 + 0.065 * max(map(len, y.labels), default=0)) / width, 0.5)
    axes.set_title("", y=1)


def _numbered(traces: Sequence[Trace]) -> Iterator[tuple[Trace, int]]:
    """Each trace with the number of its colour."""
    taken = {trace.group for trace in traces}
    free = (index for index in count() if index not in taken)
    for trace in traces:
        yield trace, 0 if trace.style == "guide" else next(free) if trace.group is None else trace.group


def _draw(axes: Axes, trace: Trace, index: int) -> Artist:
    colour, shape = _COLOURS[index % len(_COLOURS)], _SHAPES[index % len(_SHAPES)]
    if trace.style == "band":
        return axes.fill_between(trace.x, trace.y, trace.y_upper, color=colour, alpha=0.14, lw=0, zorder=1)
    styles: dict[str, dict[str, Any]] = {
        "points": {"marker": shape, "mec": "white", "mew": 0.3, "ms": 5.2},
        "open-points": {"marker": shape, "mfc": "none", "mew": 1.0},
        "crosses": {"marker": "x", "mew": 1.2},
        "runouts": {"marker": _with_arrow(shape), "mfc": "none", "mew": 0.9, "ms": 25},
        "line": {"lw": 1.4},
        "dashed": {"lw": 1.1, "dashes": _DASHES[index % len(_DASHES)]},
        "guide": {"lw": 0.7, "color": "#666666"},
    }
    style = {"color": colour} | styles[trace.style]
    if trace.style in _MARKED:
        style |= {"ls": "none", "zorder": 3, "rasterized": len(trace.x) > _MOST_VECTOR_POINTS}
    return axes.plot(trace.x, trace.y, **style)[0]


def _with_arrow(shape: str) -> Outline:
    marker = MarkerStyle(shape)
    point = marker.get_path().transformed(marker.get_transform())
    shaft = Outline([(0.5, 0), (2.7, 0)])
    head = Outline([(2.0, 0.4), (2.7, 0), (2.0, -0.4)])
    return Outline.make_compound_path(point, shaft, head)
