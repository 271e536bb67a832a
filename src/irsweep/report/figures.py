"""A summary as a figure file."""

import math
import warnings
from collections.abc import Iterable
from pathlib import Path

import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from irsweep.files.atomic import replacing
from irsweep.report.captions import method_note
from irsweep.report.plots import PLOTS, Entries, heatmap
from irsweep.report.style import RC, WIDTH, plain
from irsweep.sweep.studies.study import Study

MAX_LEGEND = 40  # entries
LINE = 0.135  # inches for a line of small text


def study_of(summary: xr.Dataset) -> Study:
    return Study.model_validate_json(summary.attrs["study"])


def draw_figure(summary: xr.Dataset) -> Figure:
    study, figure = study_of(summary), Figure(layout="constrained")
    panels = len(study.curves) if study.kind == "heatmap" else 1
    entries: Entries = []
    for at, axes in enumerate(figure.subplots(panels, squeeze=False)[:, 0]):
        if study.kind == "heatmap":
            heatmap(axes, study, summary, at)
        else:
            entries = PLOTS[study.kind](axes, study, summary)
    note, title = method_note(study, summary), plain(study.label, 55)
    if len(entries) > MAX_LEGEND:
        note, entries = f"{note} Too many lines for a legend: see the CSV.", []
    labels = [plain(label, 60) for _, label in entries]
    columns = 1 if max(map(len, labels), default=0) > 29 else 2
    legend_height = LINE * math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    note = plain(note, 90)
    note_height = 0.11 * (note.count("\n") + 1) + 0.04
    height = 2.35 * panels + legend_height + note_height + 0.16 * len(title.splitlines())
    figure.set_size_inches(WIDTH, height)
    foot = (legend_height + note_height + 0.04) / height
    figure.set_layout_engine("constrained", rect=(0, foot, 1, 1 - foot))
    if entries:
        handles = [handle for handle, _ in entries]
        figure.legend(
            handles,
            labels,
            ncols=columns,
            loc="upper center",
            bbox_to_anchor=(0.5, foot),
            borderaxespad=0,
            borderpad=0.1,
        )
    if title:
        figure.axes[0].set_title("\n".join(filter(None, [title, figure.axes[0].get_title()])))
    figure.text(0.5, 0.03 / height, note, ha="center", va="bottom", fontsize=6.5, color="0.25")
    return figure


def write_figure(summary: xr.Dataset, paths: Iterable[Path]) -> None:
    with matplotlib.style.context(["default", RC]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in another script
        figure = draw_figure(summary)
        for path in paths:
            with replacing(path) as scratch:
                figure.savefig(
                    scratch, metadata={"CreationDate": None} if path.suffix == ".pdf" else None
                )
