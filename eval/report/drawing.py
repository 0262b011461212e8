"""Figures as SVG. Their text stays text, so the reader's own fonts show every script."""

import io
import warnings
from itertools import cycle
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Bbox

from eval.exhibits import Figure

_COLOURS = ["#0b6b74", "#d9730d", "#5b53b5", "#b8336a", "#4f8a2b", "#3b8fd1", "#7a6652", "#30363d"]
_MARKERS = "osD^vPX"
_LABEL_PLACES = [(5, 4, "left"), (5, -10, "left"), (-5, 4, "right"), (-5, -10, "right")]
_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#aab2b8",
    "axes.grid": True,
    "axes.labelcolor": "#3d474f",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.color": "#e8ebed",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "segmul",
    "text.parse_math": False,
    "text.usetex": False,
    "xtick.color": "#5d6870",
    "ytick.color": "#5d6870",
}


def draw(figure: Figure) -> str:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # Glyphs that matplotlib's font lacks are only measured here, never drawn.
        warnings.simplefilter("ignore", UserWarning)
        canvas = Canvas(figsize=(5.6, 3.7), layout="constrained")
        FigureCanvasAgg(canvas)
        axes = canvas.add_subplot()
        _plot(axes, figure)
        _name_points(axes, figure)
        svg = io.StringIO()
        canvas.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type"]))
    return svg.getvalue()


def _plot(axes: Axes, figure: Figure) -> None:
    xs = [x for series in figure.series for x in series.x]
    by_category = figure.kind == "bar" or any(isinstance(x, str) for x in xs)
    places = {x: place for place, x in enumerate(dict.fromkeys(xs))}
    width = 0.8 / max(1, len(figure.series))
    handles: list[Any] = []
    looks = zip(figure.series, cycle(_COLOURS), cycle(_MARKERS))
    for number, (series, colour, marker) in enumerate(looks):
        x = [places[value] if by_category else float(value) for value in series.x]
        if figure.kind == "bar":
            shifted = [place - 0.4 + width * (number + 0.5) for place in x]
            handles.append(axes.bar(shifted, series.y, width, color=colour))
        else:
            line = "-" if figure.kind == "line" else ""
            size = 2.5 if line and len(x) > 20 else 5
            handles += axes.plot(x, series.y, marker + line, color=colour, markersize=size)
    _number_axis(axes, axes.yaxis, figure.log_y)
    if by_category:
        names = [x if isinstance(x, str) else _short(x) for x in places]
        crowded = len(names) * max(map(len, names), default=0) > 70
        axes.set_xticks(range(len(names)), names, rotation=30 * crowded)
        for label in axes.get_xticklabels() if crowded else []:
            label.set_horizontalalignment("right")
        axes.grid(visible=False, axis="x")
    else:
        _number_axis(axes, axes.xaxis, figure.log_x)
    axes.margins(0.1 if figure.kind == "scatter" else 0.04)
    axes.set(xlabel=figure.x_label, ylabel=figure.y_label)
    if len(figure.series) > 1:
        names = [series.name for series in figure.series]
        across = max(1, min(4, 75 // (max(map(len, names)) + 7)))
        axes.figure.legend(handles, names, loc="outside upper center", ncols=across)


def _number_axis(axes: Axes, axis: Axis, is_log: bool) -> None:
    if is_log and axis.get_data_interval()[1] > 0:
        (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log")
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))


def _name_points(axes: Axes, figure: Figure) -> None:
    """Name as many points as there is room for, the lowest first."""
    points: list[tuple[float, float, str]] = sorted(
        (y, x, label)
        for series in figure.series
        for x, y, label in zip(series.x, series.y, series.labels, strict=False)
        if isinstance(x, float)
    )
    if not points:
        return
    axes.figure.canvas.draw()
    frame = axes.get_window_extent()
    dots = axes.transData.transform([(x, y) for y, x, _ in points])
    taken: list[Bbox] = []
    for y, x, label in points:
        for right, up, side in _LABEL_PLACES:
            text = axes.annotate(
                label, (x, y), (right, up), textcoords="offset points", ha=side, fontsize=7.5
            )
            text.set_in_layout(False)
            box = text.get_window_extent().padded(1)
            inside = frame.x0 <= box.x0 and box.x1 <= frame.x1
            if inside and not box.count_overlaps(taken) and not box.padded(3).count_contains(dots):
                taken.append(box)
                break
            text.remove()


def _short(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
