"""What a summary measures of each draw. Each measure is declared here once, and stays lazy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from irsweep.files.solutions import RATE
from irsweep.settings.units import Real


class Measure(NamedTuple):
    """`function` gets the arrays named in `needs`, with a system's own axes last.

    Users that a cell lacks are NaN in them.
    """

    meaning: str
    units: str
    needs: str
    function: Callable[..., Real] = np.asarray
    dimensions: tuple[str, ...] = ()  # of its result


def _total(values: Real) -> Real:
    return np.nansum(values, axis=-1)


def _largest(values: Real) -> Real:
    return np.fmax.reduce(values, axis=-1, initial=0)


def _beam_power(beams: Real) -> Real:
    return _total(_total(beams.real**2 + beams.imag**2))


def _held(trace: Real) -> Real:
    """Each trace continued at its last value."""
    last = np.maximum(np.isfinite(trace).sum(axis=-1, keepdims=True) - 1, 0)
    return np.take_along_axis(trace, np.minimum(np.arange(trace.shape[-1]), last), axis=-1)


# Those that get statistics.
QUANTITIES = {
    "sum_rate": Measure("weighted sum rate", RATE, "sum_rate"),
    "dl_rate": Measure("unweighted sum of the downlink rates", RATE, "rate_dl", _total),
    "ul_rate": Measure("unweighted sum of the uplink rates", RATE, "rate_ul", _total),
    "dl_user_rate": Measure("rate of each downlink user", RATE, "rate_dl", dimensions=("dl_user",)),
    "ul_user_rate": Measure("rate of each uplink user", RATE, "rate_ul", dimensions=("ul_user",)),
    "bs_power_used": Measure("transmit power of the base station", "W", "w", _beam_power),
    "ul_power_used": Measure("total transmit power of the uplink users", "W", "p", _total),
    "tolerance_used": Measure(
        "certified worst-case leakage over tolerance, at the worst user",
        "1",
        "leakage_upper tolerance",
        lambda upper, tolerance: _largest(upper / tolerance),
    ),
    "iterations": Measure(
        "rounds of Algorithm 3, or evaluations of the joint engine", "1", "iterations"
    ),
    "cpu_seconds": Measure("CPU time of a draw, with its certificate", "s", "cpu_seconds"),
}
TRACE = Measure("sum rate after each round", RATE, "trace", _held, ("round",))

# Those whose largest value is kept, or each draw's.
CHECKS = {
    "certificate_gap": Measure(
        "relative distance between the bounds on the leakage",
        "1",
        "leakage_upper leakage_lower",
        lambda upper, lower: _largest((upper - lower) / np.where(upper > 0, upper, 1)),
    ),
    "rank_gap_W": Measure(
        "1 - λmax/trace of the worst beam",
        "1",
        "rank_gap_W",
        lambda gaps: np.fmax.reduce(gaps, axis=-1, initial=np.nan),
    ),
    "rank_gap_Theta": Measure("1 - λmax/trace of Θ", "1", "rank_gap_Theta"),
    "largest_fall": Measure(
        "largest fall of the sum rate in a round", "1", "trace", lambda t: _largest(-np.diff(t))
    ),
}


def measure(draws: xr.Dataset, what: Measure, outer: tuple[str, ...], **new: int) -> xr.DataArray:
    """A measure of every draw, chunk by chunk. `outer` are the study's dimensions and `draw`.

    `new` are the lengths of dimensions that the measure adds.
    """
    arrays = [draws[name] for name in what.needs.split()]
    return xr.apply_ufunc(
        lambda *chunks: np.asarray(what.function(*chunks), dtype=float),
        *arrays,
        input_core_dims=[[name for name in array.dims if name not in outer] for array in arrays],
        output_core_dims=[what.dimensions],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": new, "meta": np.empty(0)},
        keep_attrs=False,
    )
