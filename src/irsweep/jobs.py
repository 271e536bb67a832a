"""What each kind of job does with its order. Each imports only what it needs, to start quickly."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from irsweep.sweep.running.orders import Order, contents, write_record

Findings = dict[str, Any] | None  # what a job adds to its record


def trace(root: Path, order: Order) -> None:
    from irsweep.sites.launch import write_trace
    from irsweep.sites.traces import Trace

    write_trace(Trace.parse(order.content), root / order.outputs[0])


def channels(root: Path, order: Order) -> None:
    from irsweep.sweep.results.packs import Pack, parse_source
    from irsweep.sweep.running.solving import generate_pack
    from irsweep.sweep.studies.traced import Traced

    source = parse_source(order.content["pack"]["source"])
    if isinstance(source, Traced):
        source = source.stored_in(root)
    generate_pack(Pack.described(order.content["pack"], source), root / order.outputs[0])


def solve(root: Path, order: Order) -> None:
    from irsweep.sweep.results.packs import Pack
    from irsweep.sweep.running.solving import solve_pack

    pack, limits = Pack.described(order.content["pack"]), order.content["time_limits"]
    for line in solve_pack(pack, root / order.inputs[0], limits, root / order.outputs[0])[:100]:
        print(line, file=sys.stderr)


def summarise(root: Path, order: Order) -> Findings:
    from irsweep.report.captions import warnings_of
    from irsweep.sweep.results import summary
    from irsweep.sweep.results.export import write_summary
    from irsweep.sweep.results.inventory import Segment
    from irsweep.sweep.studies.study import Study

    segments = {
        key: [Segment(*segment) for segment in held]
        for key, held in order.content["segments"].items()
    }
    study = Study.model_validate(order.content["study"])
    dataset = summary.summarise(root, study, segments, order.content["kept"])
    write_summary(dataset, *map(root.joinpath, order.outputs))
    return {"warnings": warnings_of(dataset)}


def plot(root: Path, order: Order) -> None:
    from irsweep.files.datasets import open_results
    from irsweep.report.figures import write_figure

    paths = [root / file for file in order.outputs]
    write_figure(open_results(root / order.inputs[0]), paths[:2], manuscript=paths[2:])


def site_map(root: Path, order: Order) -> None:
    from irsweep.report.site_map import write_site_map
    from irsweep.settings.point import Settings
    from irsweep.sweep.studies.traced import Traced

    source = Traced.parse(order.content["source"]).stored_in(root)
    settings, paths = Settings.parse(order.content["settings"]), [root / f for f in order.outputs]
    write_site_map(source.site, source.pool(), settings, paths)


def claims(root: Path, order: Order) -> None:
    from irsweep.files.datasets import open_results
    from irsweep.report.claims import audit
    from irsweep.sweep.results.export import write_csv

    write_csv(audit(open_results(root / file) for file in order.inputs), root / order.outputs[0])


def report(root: Path, order: Order) -> None:
    import pandas as pd

    from irsweep.files.atomic import write_text
    from irsweep.files.datasets import open_results
    from irsweep.report.page import render_page

    summaries = [open_results(root / file) for file in order.inputs if file.endswith(".nc")]
    pictures = [root / file for file in order.inputs if file.endswith(".png")]
    table = pd.read_csv(root / order.inputs[0]).fillna({"unit": ""})
    page = render_page(summaries, pictures, table, order.content["config"])
    write_text(root / order.outputs[0], page)


JOBS: dict[str, Callable[[Path, Order], Findings]] = {
    job.__name__: job for job in (trace, channels, solve, summarise, plot, site_map, claims, report)
}


def carry_out(root: Path, output: str, own_process: bool = True, spent: float = 0.0) -> None:
    """Do the job that makes `output`, and record what it read, wrote and cost.

    `spent` is the CPU time that its own process has used on other work.
    """
    start, thread_start = time.monotonic(), time.thread_time()
    order = Order.read(root, output)
    read = contents(root, order.inputs)
    findings = JOBS[order.job](root, order)
    cpu = sum(os.times()[:4]) - spent if own_process else time.thread_time() - thread_start
    record = {
        "seconds": round(time.monotonic() - start, 3),
        "cpu_seconds": round(cpu, 3),
        "peak_mb": _peak_mb(),
        "order": order.identity,
        "files": read | contents(root, order.outputs),
    }
    write_record(root, output, record | (findings or {}))


def _peak_mb() -> float | None:
    """Of this process or its solver, whichever was larger."""
    if sys.platform == "win32":
        return None
    import resource

    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    unit = 1 if sys.platform == "darwin" else 1024
    return round(max(usage.ru_maxrss for usage in usages) * unit / 1e6, 1)
