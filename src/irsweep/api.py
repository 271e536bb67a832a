"""The Python interface. Keyword arguments are settings, under their names in a config file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from irsweep.engines.interface import Optimiser, Outcome
from irsweep.engines.threads import one_thread
from irsweep.errors import InputError, InputWarning, warn
from irsweep.model import evaluation, generation
from irsweep.model.channels import Channels, Sizes
from irsweep.model.evaluation import Evaluation
from irsweep.model.problem import Design, Problem
from irsweep.schemes.declaring import Scheme
from irsweep.schemes.method import Method
from irsweep.schemes.solving import Solution, Solver, Status
from irsweep.settings.point import EngineName, Leakage, Settings
from irsweep.settings.studies import MAX_DRAWS, DrawAxis

if TYPE_CHECKING:
    import xarray as xr

__all__ = [
    "Channels",
    "Design",
    "Evaluation",
    "InputError",
    "InputWarning",
    "Optimiser",
    "Outcome",
    "Problem",
    "Settings",
    "Sizes",
    "Solution",
    "Status",
    "draw_channels",
    "evaluate",
    "open_results",
    "read_channels",
    "solve",
]


def draw_channels(draw: int = 0, **settings: Any) -> Channels:
    """The channels of one draw, the same as in a sweep with these settings."""
    if not 0 <= draw < MAX_DRAWS:
        raise InputError(f"draw must be from 0 to {MAX_DRAWS - 1}, not {draw}.")
    return generation.draw_channels(Settings.parse(settings), draw)


def read_channels(
    path: str | Path, *, csi_error: float = 0.1, draw_axis: DrawAxis | None = None
) -> list[Channels]:
    """The draws of a .nc, .npz or .mat file. Radii that it leaves out come from `csi_error`."""
    from irsweep.files import channels

    file = channels.read_channels(
        Path(path).expanduser(), Settings.parse_field("csi_error", csi_error), draw_axis
    )
    warn(*file.notes)
    return [file[position] for position in range(len(file))]


def solve(
    channels: Channels,
    *,
    engine: EngineName = "joint",
    scheme: str | Scheme = "proposed",
    leakage: Leakage | None = None,
    draw: int = 0,
    **settings: Any,
) -> Solution:
    """A scored and certified design. `draw` and `seed` key a scheme's own random choices.

    Settings that shape channels act in `draw_channels`, and not here.
    """
    name, function = (scheme, None) if isinstance(scheme, str) else ("proposed", scheme)
    method, point = Method.named(engine, name, leakage), _settings_for(channels, settings)
    method.check(point, channels.sizes)
    solver = Solver(method, point, function)
    with one_thread():
        return solver.solve(channels, draw)


def evaluate(channels: Channels, design: Design, **settings: Any) -> Evaluation:
    """Rates, leakage certificates and broken constraints of any design."""
    from irsweep.files.designs import without_rounding

    problem = Problem.of(channels, _settings_for(channels, settings))
    with one_thread():
        return evaluation.evaluate(
            problem, without_rounding(design, problem.limits).checked(channels.sizes)
        )


def open_results(path: str | Path) -> "xr.Dataset":
    """A summary, solution or channel .nc file, with its complex arrays as complex numbers."""
    from irsweep.files import datasets

    return datasets.open_results(path)


def _settings_for(channels: Channels, given: dict[str, Any]) -> Settings:
    """Refuses a size or `csi_error` that the channels would silently overrule."""
    settings = Settings.parse(given)
    agrees = {name: getattr(settings, name) == n for name, n in channels.sizes._asdict().items()}
    radii = channels.with_error(settings.csi_error).radius_direct
    agrees["csi_error"] = np.allclose(radii, channels.radius_direct, atol=0)
    for name in given:
        if not agrees.get(name, True):
            raise InputError(f"These channels have another {name}. Pass it to draw_channels.")
    return settings
