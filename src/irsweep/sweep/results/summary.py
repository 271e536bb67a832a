"""A study's summary: the statistics of all its cells, computed chunk by chunk from its draws."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irsweep.digests import canonical_json
from irsweep.engines.threads import one_thread
from irsweep.errors import InputError
from irsweep.files.solutions import RATE, versions
from irsweep.files.version import FORMAT_VERSION
from irsweep.schemes.dependencies import unchanged
from irsweep.schemes.solving import Status
from irsweep.sweep.results.draws import LEFT_OUT, Segments, files_of, lazy_draws
from irsweep.sweep.results.inventory import Header, read_header
from irsweep.sweep.results.layout import layout_summary
from irsweep.sweep.results.lineage import code_text
from irsweep.sweep.results.measures import CHECKS, QUANTITIES, TRACE, Measure, measure
from irsweep.sweep.results.outage import lazy_outage
from irsweep.sweep.results.statistics import STATISTICS, describe
from irsweep.sweep.results.troubles import find_troubles
from irsweep.sweep.studies.idle import recorded_settings
from irsweep.sweep.studies.study import Study
from irsweep.sweep.studies.task import Task

WORST = ("tolerance_used", "certificate_gap", "rank_gap_W", "rank_gap_Theta")
BY_DRAW = {
    "convergence": ("iterations", "largest_fall", "rank_gap_W", "rank_gap_Theta"),
    "outage": ("outage_at_tolerance", "rank_gap_W"),
}


def summarise(root: Path, study: Study, segments: Segments, kept: Iterable[str] = ()) -> xr.Dataset:
    """`kept` are the files among the segments that older code may have solved."""
    if study.kind == "layout":
        return layout_summary(study).assign_attrs(_provenance(study, []))
    if not study.solved_cells:
        raise InputError(f"{study.name} has no point to solve: {study.cells[0].left_out}.")
    headers = {file: read_header(root / file) for file in files_of(segments)}
    if not all(unchanged(headers[file].uses) for file in headers.keys() - set(kept)):
        raise InputError("A file that a scheme uses has changed during the run. Run again.")
    draws = lazy_draws(root, study, segments)
    draws["tolerance"] = _tolerances(study, draws.sizes["primary_user"])
    # The files are read under one lock, so threads would add memory and no speed.
    with one_thread():
        summary = _statistics(study, draws.reset_coords(drop=True))
        summary = summary.compute(scheduler="synchronous").assign_coords(draws.coords)
    _check_failures(root, study, summary, segments)
    if study.kind == "convergence":
        rounds = int(summary["rounds"])
        summary = summary.drop_vars("rounds").isel(round=slice(rounds))
        summary = summary.assign_coords(round=np.arange(rounds))
    summary["solver"] = summary["solver"].astype(str)
    summary["task"] = _by_cell(study, lambda task: task.key)
    summary["code"] = _by_cell(study, lambda task: code_text(segments[task.key], headers))
    return summary.assign_attrs(_provenance(study, headers.values()))


def _statistics(study: Study, draws: xr.Dataset) -> xr.Dataset:
    status, outer = draws["status"], (*study.dimensions, "draw")
    counts = (status > LEFT_OUT) & (status < Status.INFEASIBLE)
    described = QUANTITIES | ({"trace": TRACE} if study.kind == "convergence" else {})
    values = {name: measure(draws, what, outer) for name, what in (described | CHECKS).items()}
    extra: dict[str, Any] = {}
    if study.kind == "outage":
        shares = lazy_outage(study, draws)
        levels = np.array(study.options["levels"], dtype=float)
        values["outage"] = shares.isel(target_dbm=slice(-1)).assign_coords(target_dbm=levels)
        values["outage_at_tolerance"] = shares.isel(target_dbm=-1)
        meaning = "share of true channels and primary users above the target"
        described["outage"] = Measure(meaning, "1", "")
    values = {name: array.where(counts) for name, array in values.items()}
    if study.baseline is not None:
        baseline = values["sum_rate"].sel(curve=study.baseline, drop=True)
        values["gain"] = values["sum_rate"] - baseline
        described["gain"] = Measure("sum rate less the baseline's on the same draw", RATE, "")
    if study.kind == "convergence":
        extra["rounds"] = np.maximum(draws["trace"].notnull().sum("round").max(), 1)
    statistics = {
        name: _over_draws(describe, values[name], float, statistic=len(STATISTICS)).assign_attrs(
            units=what.units, long_name=what.meaning
        )
        for name, what in described.items()
    }
    if study.kind == "outage":
        statistics["outage"] = statistics["outage"].clip(0, 1, keep_attrs=True)
    health = {
        "draws": status > LEFT_OUT,
        "failed_draws": status >= Status.INFEASIBLE,
        "degraded_draws": status == Status.SOLVER_FAILURE,
        "unconverged_draws": status == Status.ROUND_LIMIT,
        "subproblems": draws["subproblems"],
        "failed_subproblems": draws["failed_subproblems"],
    }
    health = {name: array.sum("draw", keep_attrs=False) for name, array in health.items()}
    health["solver"] = _over_draws(_distinct, draws["solver"], object)
    for name in WORST:
        health[f"max_{name}"] = _over_draws(lambda a: np.fmax.reduce(a, -1), values[name], float)
    by_draw = {
        f"{name}_by_draw": values[name].assign_attrs(units=RATE if name == "sum_rate" else "1")
        for name in ("sum_rate", *BY_DRAW.get(study.kind, ()))
    }
    return xr.Dataset(statistics | health | by_draw | extra, {"statistic": list(STATISTICS)})


def _over_draws(function: Callable[..., Any], array: xr.DataArray, kind: type, **new: int) -> Any:
    """A reduction that needs all draws of a cell at once, as percentiles do."""
    return xr.apply_ufunc(
        function,
        array.chunk(draw=-1),
        input_core_dims=[["draw"]],
        output_core_dims=[list(new)],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": new, "meta": np.empty(0, kind)},
        keep_attrs=False,
    )


def _distinct(names: Any) -> Any:
    rows = [" ".join(sorted(set(row) - {""})) for row in names.reshape(-1, names.shape[-1])]
    return np.array(rows, dtype=object).reshape(names.shape[:-1])


def _by_cell(study: Study, text: Callable[[Task], str]) -> tuple[tuple[str, ...], Any]:
    texts = ["" if cell.left_out else text(cell.task) for cell in study.cells]
    return study.dimensions, np.reshape(texts, study.shape)


def _tolerances(study: Study, users: int) -> tuple[tuple[str, ...], Any]:
    watts = np.full((*study.shape, users), np.nan)
    for position, _, task, _ in study.solved_cells:
        watts[position][: task.sizes[4]] = task.settings.limits(*task.sizes[2:]).tolerance
    return (*study.dimensions, "primary_user"), watts


def _check_failures(root: Path, study: Study, summary: xr.Dataset, segments: Segments) -> None:
    for whole in ("draws", "subproblems"):
        failed, total = summary[f"failed_{whole}"].values, summary[whole].values
        for at in np.flatnonzero(failed > study.max_failed_share * total)[:1]:
            cell = study.cells[at]
            troubles = find_troubles(root, {cell.task.key: segments[cell.task.key]})
            raise InputError(
                f"{study.path}, at {cell.place}: {failed.flat[at]} of {total.flat[at]} {whole} "
                f"failed, which is more than max_failed_share = {study.max_failed_share:g}.\n  "
                + "\n  ".join(troubles.lines[:5])
                + "\nMend the cause and delete those files to solve them again, or raise "
                "max_failed_share."
            )


def _provenance(study: Study, headers: Iterable[Header]) -> dict[str, Any]:
    used: dict[str, set[str]] = defaultdict(set)
    own = versions("xarray", "dask", "netCDF4", "snakemake")
    for found in (own, *(header.versions for header in headers)):
        for package, version in found.items():
            used[package].add(version)
    return {
        "format_version": FORMAT_VERSION,
        "name": study.name,
        "engine": study.engine,
        "seed": study.settings.seed,
        "settings": canonical_json(recorded_settings(study)),
        "study": study.model_dump_json(),
        "versions": canonical_json(
            {name: ", ".join(sorted(found)) for name, found in used.items()}
        ),
        "left_out": "\n".join(
            f"{cell.place}: {cell.left_out}" for cell in study.cells if cell.left_out
        ),
    }
