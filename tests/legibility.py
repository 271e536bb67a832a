"""What is wrong with a drawn figure, found from the boxes of its parts."""

from itertools import combinations

from matplotlib.text import Text

from irsweep.report.figures import own_style


def _texts(figure):
    """Those that are drawn. An axis also holds labels of ticks beyond its ends."""
    hidden = set()
    for ruler in (ruler for axes in figure.axes for ruler in (axes.xaxis, axes.yaxis)):
        ticks = [*ruler.get_major_ticks(), *ruler.get_minor_ticks(), *ruler.majorTicks]
        unused = set(ticks) - set(ruler._update_ticks())
        hidden |= {label for tick in unused for label in (tick.label1, tick.label2)}
    return [t for t in figure.findobj(Text) if t.get_visible() and t.get_text() and t not in hidden]


@own_style()
def flaws(figure):
    figure.draw_without_rendering()
    boxes = [(text.get_text(), text.get_window_extent()) for text in dict.fromkeys(_texts(figure))]
    page = figure.bbox.padded(0.5)
    found = [f"clipped: {text!r}" for text, box in boxes if page.count_contains(box.corners()) < 4]
    found += [
        f"overlap: {a!r} and {b!r}"
        for (a, first), (b, second) in combinations(boxes, 2)
        if first.padded(-0.5).overlaps(second.padded(-0.5))
    ]
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    found += [
        "a legend covers a panel"
        for legend in legends
        for axes in figure.axes
        if legend.get_window_extent().overlaps(axes.bbox)
    ]
    return found
