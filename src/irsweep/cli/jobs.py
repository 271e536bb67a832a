"""The call behind each Snakemake rule: python -m irsweep.cli.jobs JOB ARGUMENTS.

These are internal. Each imports only what it needs, because start-up is paid by every job.
"""

import json
import sys
from pathlib import Path

from irsweep.cli.process import run


def channels(source: str, start: str, stop: str, output: str) -> None:
    from pydantic import TypeAdapter

    from irsweep.settings.point import Settings
    from irsweep.sweep.batches import generate_batch
    from irsweep.sweep.sources import Source

    parts = json.loads(source)
    origin: Source = TypeAdapter(Source).validate_python(parts["source"])
    generate_batch(
        origin, Settings.parse(parts["settings"]), range(int(start), int(stop)), Path(output)
    )


def solve(task: str, time_limit: str, channel_file: str, output: str) -> None:
    from irsweep.sweep.batches import solve_batch
    from irsweep.sweep.study import Task

    solve_batch(Task.model_validate_json(task), Path(channel_file), float(time_limit), Path(output))


def summarise(study: str, netcdf: str, csv: str) -> None:
    from irsweep.sweep import summary
    from irsweep.sweep.export import write_summary
    from irsweep.sweep.store import Store
    from irsweep.sweep.study import Study

    dataset = summary.summarise(Store(Path(netcdf).parents[2]), Study.model_validate_json(study))
    write_summary(dataset, Path(netcdf), Path(csv))


def plot(summary: str, *outputs: str) -> None:
    from irsweep.files.datasets import open_results
    from irsweep.report.figures import write_figure

    write_figure(open_results(summary), map(Path, outputs))


def claims(output: str, *summaries: str) -> None:
    from irsweep.files.datasets import open_results
    from irsweep.report.claims import audit
    from irsweep.sweep.export import write_csv

    write_csv(audit(map(open_results, summaries)), Path(output))


def report(output: str, config: str, claims_file: str, *files: str) -> None:
    import pandas as pd

    from irsweep.files.atomic import write_text
    from irsweep.files.datasets import open_results
    from irsweep.report.page import render_page

    summaries = [open_results(file) for file in files if file.endswith(".nc")]
    pictures = [Path(file) for file in files if file.endswith(".png")]
    table = pd.read_csv(claims_file).fillna({"unit": ""})
    write_text(Path(output), render_page(summaries, pictures, table, json.loads(config)))


if __name__ == "__main__":
    raise SystemExit(run(lambda: globals()[sys.argv[1]](*sys.argv[2:])))
