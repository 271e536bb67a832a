"""What a figure shows, and the line under it that says how it was made."""

import xarray as xr

from irsweep.report.style import ENGINES
from irsweep.sweep.study import Study

CAPTIONS = {
    "convergence": "Sum rate as the engine proceeds. A draw that has stopped keeps its last value.",
    "sum_rate_vs_power": "Sum rate against the base station's power limit.",
    "sum_rate_vs_users": "Sum rate against the number of downlink users, with a second "
    "number of uplink users for the proposed scheme.",
    "sum_rate_vs_elements": "Sum rate as either the IRS or the antenna array grows.",
    "sum_rate_vs_error": "Sum rate against the error in the primary users' channels.",
    "outage": "How often a primary user's interference is above a target level, over "
    "true channels sampled uniformly from the error balls.",
    "layout": "The sector, the IRS and the users of one draw.",
    "engines": "Sum rate against CPU time on the same draws. "
    "Each point of the joint engine is one effort.",
    "sum_rate_vs_large_irs": "Sum rate for surfaces beyond the reach of Algorithm 3.",
    "sum_rate_vs_phase_bits": "Sum rate with phases of a few bits, optimised on the grid.",
    "sum_rate_vs_irs_position": "Sum rate as the IRS moves away from the base station.",
}


def caption(study: Study) -> str:
    return CAPTIONS.get(study.name) or study.label or f"The study {study.name}."


def method_note(study: Study, summary: xr.Dataset) -> str:
    """The engine, the draws, and every draw or point that is missing from the means."""
    if study.kind == "layout":
        draw, seed = study.options["draw"], study.settings.seed
        return f"Draw {draw} of seed {seed}, as given to the engine {ENGINES[study.engine]}."
    engines = dict.fromkeys(ENGINES[curve.method.engine] for curve in study.curves)
    made = f"Engine: {' and '.join(engines)}"
    if study.kind != "engines":
        made += f", {study.curves[0].method.leakage} C4"
    draws = (
        f"{study.draws:,} draws, 95% intervals" if study.draws > 1 else "1 draw, so no intervals"
    )
    parts = [made, draws]
    if "samples" in study.options:
        parts.append(f"{study.options['samples']:,} true channels a draw")
    if "fixed" in study.options:
        parts.append(f"The other of M and N is {study.options['fixed']}")
    counts = {name: count_once(summary, name) for name in ("failed_draws", "degraded_draws")}
    parts.append(
        f"Failed draws: {counts['failed_draws']}"
        + " (not in the means)" * bool(counts["failed_draws"])
    )
    if counts["degraded_draws"]:
        parts.append(f"Draws with a failed subproblem: {counts['degraded_draws']}")
    if summary.attrs["left_out"]:
        parts.append("ZF is left out where it has more users than antennas")
    return ". ".join(parts) + "."


def count_once(summary: xr.Dataset, name: str) -> int:
    """The sum of a count over a study's cells, where cells that share a task count once."""
    return int(
        sum(dict(zip(summary["task"].values.flat, summary[name].values.flat, strict=True)).values())
    )
