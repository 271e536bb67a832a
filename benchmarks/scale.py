"""What a large sweep costs outside the solver. Works in a temporary folder, on Linux.

    python benchmarks/scale.py [dry] [startup] [aggregate] [sweep]

`aggregate` needs 2 GB of disk, and `sweep` about 15 minutes on two cores.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import irsweep
from irsweep.settings.config import load_project_config
from irsweep.sweep.figure_studies import FIGURES
from irsweep.sweep.plan import Plan
from irsweep.sweep.progress import count_work


class Usage(NamedTuple):
    wall: float
    cpu: float
    peak_mb: float


def run(module: str, *arguments: object) -> Usage:
    """A module's cost, with that of all the processes that it starts."""
    start = time.perf_counter()
    with Path("output.log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)], stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, Path("output.log").read_text()
    return Usage(
        time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3
    )


def configure(points: int, draws: int, engine: str = "joint", **settings: float) -> Plan:
    shutil.rmtree("results", ignore_errors=True)
    axis = np.linspace(-30, 40, points).tolist() if points > 1 else [30]
    study = {"axes": {"bs_power_dbm": axis}, "draws": draws, "engine": engine, "settings": settings}
    config: dict[str, Any] = {"figures": dict.fromkeys(FIGURES, False), "studies": {"s": study}}
    Path("config/config.yaml").write_text(json.dumps(config))
    return Plan(load_project_config([], {}))


def dry() -> None:
    for engine, points in (("joint", 100), ("joint", 1000), ("bcd", 1000)):
        plan = configure(points, 1_000_000 // points, engine)
        jobs, usage = count_work(plan, plan.studies).jobs, run("snakemake", "--dry-run")
        print(f"dry run, 1e6 {engine} solves, {points} points, {jobs} jobs: {usage.wall:.1f} s")


def startup() -> None:
    plan = configure(1, 1)
    run("snakemake", "--cores", 1, "s")
    (task,) = plan.tasks.values()
    files = plan.store.channels(task, range(1)), plan.store.batch(task, range(1))
    times = [
        run("irsweep.cli.jobs", "solve", task.model_dump_json(), 60, *files).wall for _ in range(9)
    ]
    print(f"a warm batch job of one draw: median {np.median(times):.2f} s")


def aggregate() -> None:
    plan = configure(1, 10)
    run("snakemake", "--cores", 1, "s")
    real = xr.load_dataset(plan.inputs(plan.studies[0])[0], decode_cf=False).drop_encoding()
    times = []
    for points, draws in ((10, 10_000), (10, 100_000), (1, 1_000_000)):
        plan = configure(points, draws)
        (study,) = plan.studies
        for task in plan.tasks.values():
            plan.store.folder(task).mkdir(parents=True)
            for batch, _ in plan.batches(task, draws):
                copy = real.isel(draw=np.array(batch) % 10).assign_coords(draw=batch)
                checked = {
                    name: {"fletcher32": True} for name in copy if copy[name].dtype.kind in "fi"
                }
                copy.to_netcdf(plan.store.batch(task, batch), encoding=checked)
        usage = run(
            "irsweep.cli.jobs",
            "summarise",
            study.model_dump_json(),
            *(plan.store.summary(study, suffix) for suffix in ("nc", "csv")),
        )
        times.append(usage.wall)
        print(
            f"aggregating {points} points of {draws:,} draws: {usage.wall:.1f} s "
            f"({times[-1] / times[0]:.1f} times the first), {usage.peak_mb:.0f} MB"
        )


def sweep() -> None:
    plan = configure(10, 10_000, effort=0.25)  # cheap solves make the overhead count for more
    usage = run("snakemake", "--cores", 2)
    solver = sum(
        float(irsweep.open_results(path)["cpu_seconds"].sum())
        for path in plan.inputs(plan.studies[0])
    )
    share = solver / usage.cpu
    print(f"100,000 solves: {usage.wall:.0f} s, {usage.cpu:.0f} s of CPU, {share:.1%} solving")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (dry, startup, aggregate, sweep)}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        run("irsweep", "init", ".")
        for name in sys.argv[1:] or parts:
            parts[name]()
