"""The statistics of one cell of a study, from its batch files."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from irsweep.errors import InputError
from irsweep.files.solutions import RATE
from irsweep.schemes.solving import Status
from irsweep.settings.units import Real
from irsweep.sweep.outage import batch_outage
from irsweep.sweep.statistics import describe
from irsweep.sweep.store import Store
from irsweep.sweep.stored import stored_batches
from irsweep.sweep.study import Study, Task

# name: (dimensions before `statistic`, units, meaning)
QUANTITIES = {
    "sum_rate": ((), RATE, "weighted sum rate"),
    "gain": ((), RATE, "sum rate less the baseline's on the same draw"),
    "dl_rate": ((), RATE, "unweighted sum of the downlink rates"),
    "ul_rate": ((), RATE, "unweighted sum of the uplink rates"),
    "dl_user_rate": (("dl_user",), RATE, "rate of each downlink user"),
    "ul_user_rate": (("ul_user",), RATE, "rate of each uplink user"),
    "bs_power_used": ((), "W", "transmit power of the base station"),
    "ul_power_used": ((), "W", "total transmit power of the uplink users"),
    "tolerance_used": ((), "1", "certified worst-case leakage over tolerance, at the worst user"),
    "iterations": ((), "1", "rounds of Algorithm 3, or evaluations of the joint engine"),
    "cpu_seconds": ((), "s", "CPU time of a draw, with its certificate"),
    "trace": (("round",), RATE, "sum rate after each round"),
    "outage": (("target_dbm",), "1", "share of true channels and primary users above the target"),
}
BY_DRAW = {
    "convergence": ("iterations", "largest_fall", "rank_gap_W", "rank_gap_Theta"),
    "outage": ("outage_at_tolerance", "rank_gap_W"),
}


@dataclass
class CellSummary:
    statistics: dict[str, Real]
    by_draw: dict[str, Real]
    health: dict[str, Any]
    versions: set[tuple[str, str]]
    troubles: list[str] = field(default_factory=list)


def summarise_cell(store: Store, study: Study, task: Task) -> CellSummary:
    _, gaps = store.cover(task, study.draws)
    if gaps:
        raise InputError(
            f"{store.folder(task)} lacks draw {gaps[0].start}. Run the workflow again."
        )
    parts, troubles = [], []
    solvers: set[str] = set()
    versions: set[tuple[str, str]] = set()
    for path, batch in stored_batches(store, task, study.draws):
        parts.append(_measure(study, task, batch))
        versions.update(json.loads(batch.attrs["versions"]).items())
        solvers.update(batch["solver"].values)
        for at in np.flatnonzero(batch["status"].values >= Status.SOLVER_FAILURE)[:1]:
            reason = batch["message"].values[at] or "a subproblem failed"
            troubles.append(f"draw {batch['draw'].values[at]} in {path}: {reason}")
    draws = {name: _join([part.pop(name) for part in parts]) for name in list(parts[0])}
    status = draws.pop("status")
    failed = status >= Status.INFEASIBLE
    health = {
        "draws": len(status),
        "failed_draws": int(failed.sum()),
        "degraded_draws": int((status == Status.SOLVER_FAILURE).sum()),
        "unconverged_draws": int((status == Status.ROUND_LIMIT).sum()),
        "subproblems": int(draws.pop("subproblems").sum()),
        "failed_subproblems": int(draws.pop("failed_subproblems").sum()),
        "solver": " ".join(sorted(filter(None, solvers))),
    }
    for values in draws.values():
        values[failed] = np.nan
    for name in ("tolerance_used", "certificate_gap", "rank_gap_W", "rank_gap_Theta"):
        health[f"max_{name}"] = np.fmax.reduce(draws[name])
    return CellSummary(
        statistics={name: describe(draws[name]) for name in QUANTITIES if name in draws},
        by_draw={name: draws[name] for name in ("sum_rate", *BY_DRAW.get(study.kind, ()))},
        health=health,
        versions=versions,
        troubles=troubles,
    )


def _measure(study: Study, task: Task, batch: xr.Dataset) -> dict[str, Real]:
    """A few numbers for each draw of a batch. The designs themselves are not kept."""
    stored = {str(name): variable.values for name, variable in batch.variables.items()}
    upper, lower = stored["leakage_upper"], stored["leakage_lower"]
    tolerance = task.settings.limits(*task.sizes[2:]).tolerance
    copied = (
        "sum_rate",
        "cpu_seconds",
        "iterations",
        "status",
        "subproblems",
        "failed_subproblems",
        "rank_gap_Theta",
    )
    measures = {name: stored[name].astype(float) for name in copied} | {
        "dl_rate": stored["rate_dl"].sum(axis=1),
        "ul_rate": stored["rate_ul"].sum(axis=1),
        "dl_user_rate": stored["rate_dl"],
        "ul_user_rate": stored["rate_ul"],
        "bs_power_used": (stored["w"] ** 2).sum(axis=(1, 2, 3)),
        "ul_power_used": stored["p"].sum(axis=1),
        "tolerance_used": (upper / tolerance).max(axis=1, initial=0),
        "certificate_gap": ((upper - lower) / np.where(upper > 0, upper, 1)).max(axis=1, initial=0),
        "rank_gap_W": np.fmax.reduce(stored["rank_gap_W"], axis=1, initial=np.nan),
    }
    if study.kind == "convergence":
        trace = stored["trace"]
        last = np.maximum(np.isfinite(trace).sum(axis=1, keepdims=True) - 1, 0)
        trace = np.take_along_axis(trace, np.minimum(np.arange(last.max() + 1), last), axis=1)
        measures |= {"trace": trace, "largest_fall": (-np.diff(trace)).max(axis=1, initial=0)}
    if study.kind == "outage":
        shares = batch_outage(task, batch, study.options["levels"], study.options["samples"])
        measures |= {"outage": shares[:, :-1], "outage_at_tolerance": shares[:, -1]}
    return measures


def _join(parts: list[Real]) -> Real:
    """Along the draws. Only traces differ in length, and a short one holds its last value."""
    if parts[0].ndim == 2:
        length = max(part.shape[1] for part in parts)
        parts = [np.pad(part, ((0, 0), (0, length - part.shape[1])), mode="edge") for part in parts]
    return np.concatenate(parts)
