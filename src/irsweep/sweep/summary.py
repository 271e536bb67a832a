"""A study's summary: the statistics of all its cells, as one dataset."""

from collections import defaultdict
from typing import Any

import dask
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from irsweep.digests import canonical_json
from irsweep.errors import InputError
from irsweep.files.solutions import RATE, versions
from irsweep.files.version import FORMAT_VERSION
from irsweep.model.generation import draw_layout
from irsweep.sweep.cells import QUANTITIES, CellSummary, summarise_cell
from irsweep.sweep.statistics import STATISTICS, describe
from irsweep.sweep.store import Store
from irsweep.sweep.study import Axis, Cell, Study, show

Solved = list[tuple[Cell, CellSummary]]


def summarise(store: Store, study: Study) -> xr.Dataset:
    if study.kind == "layout":
        return _layout(study).assign_attrs(_provenance(study, []))
    if not study.solved_cells:
        raise InputError(f"{study.name} has no point to solve: {study.cells[0].left_out}.")
    tasks = {cell.task.key: cell.task for cell in study.solved_cells}
    # netCDF4 is not thread-safe, and one cell at a time bounds the memory.
    (results,) = dask.compute(
        {
            key: dask.delayed(lambda task=task: summarise_cell(store, study, task))()
            for key, task in tasks.items()
        },
        scheduler="synchronous",
    )
    solved = [(cell, results[cell.task.key]) for cell in study.solved_cells]
    for cell, result in solved:
        _check_failures(study, cell, result)
    summary = xr.Dataset(_variables(study, solved), coords=_coordinates(study))
    if study.kind == "convergence":
        summary = summary.assign_coords(round=np.arange(summary.sizes["round"]))
    if study.kind == "outage":
        summary = summary.assign_coords(target_dbm=np.array(study.options["levels"], dtype=float))
        summary["outage"] = summary["outage"].clip(0, 1, keep_attrs=True)
    return summary.assign_attrs(_provenance(study, solved))


def _check_failures(study: Study, cell: Cell, result: CellSummary) -> None:
    for whole in ("draws", "subproblems"):
        failed, total = result.health[f"failed_{whole}"], result.health[whole]
        if failed > study.max_failed_share * total:
            raise InputError(
                f"{study.engine}/{study.name}, at {cell.place}: {failed} of {total} {whole} "
                f"failed, which is more than max_failed_share = {study.max_failed_share:g}.\n  "
                + "\n  ".join(result.troubles[:5])
                + "\nSee a draw with `irsweep replay FILE --draw N`. Mend the cause and delete "
                "those files to solve them again, or raise max_failed_share."
            )


def _variables(study: Study, solved: Solved) -> dict[str, Any]:
    grid = ("curve", *(axis.name for axis in study.axes))
    first = solved[0][1]

    def gather(values: list[Any], edge: bool = False) -> NDArray[Any]:
        """Values on the study's grid. Cells left out and users that a cell lacks are blank."""
        arrays = [np.asarray(value) for value in values]
        inner = tuple(np.max([array.shape for array in arrays], axis=0).astype(int))
        kind = np.result_type(*{array.dtype for array in arrays})
        blank = {"f": np.nan, "U": ""}.get(kind.kind, 0)
        out = np.full(study.shape + inner, blank, dtype=kind)
        for (cell, _), array in zip(solved, arrays, strict=True):
            out[cell.position + tuple(map(slice, array.shape))] = array
            if edge:
                out[cell.position][len(array) :] = array[-1]
        return out

    variables: dict[str, Any] = {}
    for name in first.by_draw:
        values = gather([result.by_draw[name] for _, result in solved])
        variables[f"{name}_by_draw"] = (
            (*grid, "draw"),
            values,
            {"units": RATE if name == "sum_rate" else "1"},
        )
    statistics = {
        name: gather([result.statistics[name] for _, result in solved], edge=name == "trace")
        for name in first.statistics
    }
    if study.baseline is not None:
        rates = variables["sum_rate_by_draw"][1]
        baseline = rates[[curve.name for curve in study.curves].index(study.baseline)]
        statistics["gain"] = gather(
            [describe(rates[cell.position] - baseline[cell.position[1:]]) for cell, _ in solved]
        )
    described = {
        name: (
            (*grid, *dimensions, "statistic"),
            statistics[name],
            {"units": units, "long_name": meaning},
        )
        for name, (dimensions, units, meaning) in QUANTITIES.items()
        if name in statistics
    }
    health = {
        name: (grid, gather([result.health[name] for _, result in solved])) for name in first.health
    }
    return (
        described
        | health
        | variables
        | {"task": (grid, gather([cell.task.key for cell, _ in solved]))}
    )


def _coordinates(study: Study) -> dict[str, Any]:
    return {
        "curve": [curve.name for curve in study.curves],
        "label": ("curve", [curve.label for curve in study.curves]),
        **{
            part: ("curve", [getattr(curve.method, part) for curve in study.curves])
            for part in ("scheme", "engine", "leakage")
        },
        **{axis.name: _axis_values(axis) for axis in study.axes},
        "statistic": list(STATISTICS),
        "draw": np.arange(study.draws),
    }


def _axis_values(axis: Axis) -> list[Any]:
    """Numbers if all the values are, and otherwise text."""
    numeric = all(isinstance(value, int | float) for value in axis.values)
    return list(axis.values if numeric else map(show, axis.values))


def _provenance(study: Study, solved: Solved) -> dict[str, Any]:
    used: dict[str, set[str]] = defaultdict(set)
    for package, version in set(versions("xarray", "dask", "netCDF4", "snakemake").items()).union(
        *(result.versions for _, result in solved)
    ):
        used[package].add(version)
    return {
        "format_version": FORMAT_VERSION,
        "name": study.name,
        "engine": study.engine,
        "seed": study.settings.seed,
        "settings": canonical_json(study.settings.values()),
        "study": study.model_dump_json(),
        "versions": canonical_json(
            {name: ", ".join(sorted(found)) for name, found in used.items()}
        ),
        "left_out": "\n".join(
            f"{cell.place}: {cell.left_out}" for cell in study.cells if cell.left_out
        ),
    }


def _layout(study: Study) -> xr.Dataset:
    layout = draw_layout(study.settings, study.options["draw"])
    groups: dict[str, Any] = {
        "base_station": [0j],
        "irs": [layout.irs],
        "dl_user": layout.dl_users,
        "ul_user": layout.ul_users,
        "primary_user": layout.primary_users,
    }
    positions = np.concatenate(list(groups.values()))
    return xr.Dataset(
        {
            "role": ("node", [role for role, group in groups.items() for _ in group]),
            "x": ("node", positions.real, {"units": "m"}),
            "y": ("node", positions.imag, {"units": "m"}),
        },
        coords={"node": np.arange(len(positions))},
    )
