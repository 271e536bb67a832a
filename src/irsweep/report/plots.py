"""What each kind of study draws on its axes. Each function returns its legend's entries."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Wedge
from matplotlib.ticker import MaxNLocator

from irsweep.report.style import RATE_LABEL, axis_label, line_styles, plain
from irsweep.settings.units import Real
from irsweep.sweep.studies.study import Axis, Study, show

Entries = list[tuple[Any, str]]


def _interval(statistics: xr.DataArray) -> tuple[Real, Real, Real]:
    mean, low, high = (statistics.sel(statistic=s).values for s in ("mean", "ci_low", "ci_high"))
    return mean, low, high


def _bars(axes: Axes, x: Any, statistics: xr.DataArray, style: dict[str, Any]) -> Any:
    mean, low, high = _interval(statistics)
    spread = np.reshape([mean - low, high - mean], (2, -1))
    axes.errorbar(
        x,
        mean,
        spread,
        fmt="none",
        ecolor=style["color"],
        elinewidth=0.5,
        capsize=1.5,
        capthick=0.5,
        alpha=0.7,
    )
    return axes.plot(x, mean, **style)[0]


def _band(axes: Axes, x: Any, statistics: xr.DataArray, style: dict[str, Any]) -> Any:
    mean, low, high = _interval(statistics)
    axes.fill_between(x, low, high, color=style["color"], alpha=0.13, linewidth=0)
    return axes.plot(x, mean, markevery=max(1, len(x) // 12), **style)[0]


def _tick_text(axis: Axis) -> list[str]:
    if axis.name == "csi_error":
        return [f"{100 * value:g}" for value in axis.values]
    texts = ("continuous" if value is None else show(value) for value in axis.values)
    return [text.replace("-", "\N{MINUS SIGN}") for text in texts]


def _x_positions(axes: Axes, axis: Axis) -> Real:
    """Label the x axis, choose its scale, and return where each value stands."""
    axes.set_xlabel(axis_label(axis.name))
    if not all(isinstance(value, int | float) for value in axis.values):
        axes.set_xticks(range(len(axis.values)), _tick_text(axis))
        return np.arange(len(axis.values), dtype=float)
    x = np.array(axis.values, dtype=float) * (100 if axis.name == "csi_error" else 1)
    if x.min() > 0 and x.max() >= 30 * x.min() and np.median(x) < x.max() / 3:
        axes.set_xscale("log")
        if len(x) <= 10:
            axes.set_xticks(x, _tick_text(axis))
            axes.minorticks_off()
    elif (x == x.round()).all():
        axes.xaxis.set_major_locator(MaxNLocator(9, integer=True, steps=[1, 2, 5, 10]))
    return x


def curves(axes: Axes, study: Study, summary: xr.Dataset) -> Entries:
    """The first axis runs along x, and each value of the others has its own line."""
    axes.set_ylabel(RATE_LABEL)
    rates, families = summary["sum_rate"], study.axes[1:]
    members = list(product(*(range(len(axis.values)) for axis in families)))
    styles, entries = iter(line_styles(study, len(members))), []
    if not study.axes:
        axes.set(xticks=[], xlim=(-0.5, len(study.curves) - 0.5), xlabel="Scheme")
        return [
            (_bars(axes, at, rates[at], next(styles)), curve.label)
            for at, curve in enumerate(study.curves)
        ]
    x = _x_positions(axes, study.axes[0])
    order = np.argsort(x)
    for (at, curve), member in product(enumerate(study.curves), members):
        line, style = rates[(at, order, *member)], next(styles)
        if line.notnull().any():
            values = (
                f"{a.name}={show(a.values[i])}" for a, i in zip(families, member, strict=True)
            )
            entries.append((_bars(axes, x[order], line, style), ", ".join([curve.label, *values])))
    return entries


def heatmap(axes: Axes, study: Study, summary: xr.Dataset, curve: int) -> None:
    """One scheme. Where they fit, cells show the mean and the interval's half-width."""
    mean, _, high = (values.T for values in _interval(summary["sum_rate"][curve]))
    means = summary["sum_rate"].sel(statistic="mean")
    image = axes.imshow(
        mean,
        origin="lower",
        aspect="auto",
        cmap="cividis",
        vmin=float(means.min()),
        vmax=float(means.max()),
    )
    axes.figure.colorbar(image, ax=axes, label=RATE_LABEL)
    axes.grid(False)
    for ruler, axis in zip((axes.xaxis, axes.yaxis), study.axes, strict=True):
        every = 1 + len(axis.values) // 9
        ruler.set_ticks(range(0, len(axis.values), every), _tick_text(axis)[::every])
        ruler.set_label_text(axis_label(axis.name))
    title = plain(study.curves[curve].label, 50)
    if max(mean.shape) > 8:
        title += f" (intervals within ±{np.fmax.reduce(high - mean, axis=None):.2g})"
    else:
        for row, column in np.argwhere(np.isfinite(mean)):
            value = mean[row, column]
            text = f"{value:.1f}\n±{high[row, column] - value:.1f}"
            colour = "black" if np.asarray(image.norm(value)) > 0.55 else "white"
            axes.text(column, row, text, ha="center", va="center", fontsize=6, color=colour)
    axes.set_title(title)


def convergence(axes: Axes, study: Study, summary: xr.Dataset) -> Entries:
    axes.set_ylabel(RATE_LABEL)
    axes.set_xlabel("Round of Algorithm 3" if study.engine == "bcd" else "Stage of the search")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    rounds, styles = summary["round"].values, line_styles(study)
    if study.engine == "joint" and len(rounds) == 7:
        axes.set_xticks(
            rounds,
            [
                "Start",
                *(
                    f"{form}\n{stage}"
                    for form in ("Safe", "Tight")
                    for stage in ("race", "switch", "polish")
                ),
            ],
        )
    return [
        (_band(axes, rounds, summary["trace"][at], styles[at]), curve.label)
        for at, curve in enumerate(study.curves)
    ]


def outage(axes: Axes, study: Study, summary: xr.Dataset) -> Entries:
    axes.set(xlabel="Target interference level (dBm)", ylabel="Outage probability (%)")
    levels, styles = summary["target_dbm"].values, line_styles(study)
    entries = [
        (_band(axes, levels, 100 * summary["outage"][at], styles[at]), curve.label)
        for at, curve in enumerate(study.curves)
        if summary["draws"][at]
    ]
    lines = [
        axes.axvline(level, color="0.4", linewidth=0.7, linestyle=":")
        for level in set(study.settings.tolerance_dbm)
    ]
    return entries + [(line, "Tolerance") for line in lines[:1]]


def engines(axes: Axes, study: Study, summary: xr.Dataset) -> Entries:
    axes.set(xlabel="Mean CPU time a draw (s)", ylabel=RATE_LABEL, xscale="log")
    entries = []
    for at, (curve, style) in enumerate(zip(study.curves, line_styles(study), strict=True)):
        efforts = summary.isel(curve=at).sortby("effort")
        if curve.method.engine == "bcd":
            efforts, style = efforts.isel(effort=[0]), style | {"linestyle": "none"}
        seconds = efforts["cpu_seconds"].sel(statistic="mean").values
        entries.append((_bars(axes, seconds, efforts["sum_rate"], style), curve.label))
    return entries


def layout(axes: Axes, study: Study, summary: xr.Dataset) -> Entries:
    settings = study.settings
    half, depth = settings.sector_degrees / 2, settings.max_distance_m - settings.min_distance_m
    sector = Wedge(
        (0, 0),
        settings.max_distance_m,
        -half,
        half,
        width=depth,
        facecolor="0.94",
        edgecolor="0.6",
        linewidth=0.6,
    )
    axes.add_patch(sector)
    axes.set(xlabel="$x$ (m)", ylabel="$y$ (m)")
    axes.set_aspect("equal")
    roles = {
        "base_station": ("Base station", "#000000", "^"),
        "irs": ("IRS", "#009E73", "s"),
        "dl_user": ("Downlink user", "#0072B2", "o"),
        "ul_user": ("Uplink user", "#E69F00", "D"),
        "primary_user": ("Primary user", "#D55E00", "X"),
    }
    entries = []
    for role, (label, colour, marker) in roles.items():
        nodes = summary.isel(node=summary["role"] == role)
        if nodes.sizes["node"]:
            entries.append(
                (axes.plot(nodes["x"], nodes["y"], marker, color=colour, markersize=5.5)[0], label)
            )
    return entries


PLOTS: dict[str, Callable[[Axes, Study, xr.Dataset], Entries]] = {
    plot.__name__: plot for plot in (curves, convergence, outage, engines, layout)
}
