"""Settings of the built-in figures, and of a user's own studies and schemes."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from irsweep.settings.fields import NONE_BY_NAME, NUMERIC, ONE_OR_MANY, Number, Strict
from irsweep.settings.point import Decibels, EngineName, Leakage, PhaseBits, Users

MAX_AXES = 4
MAX_AXIS_VALUES = 1000
MAX_POINTS = 10_000
MAX_DRAWS = 10_000_000

DrawAxis = Literal["first", "last", "none"]


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
        raise ValueError(
            f"{name!r} cannot be a name. Start with a letter and use at most 64 letters, digits, "
            "'_' and '-'. Other text can go in `label`"
        )
    return name


def _check_function(text: str) -> str:
    module, colon, function = text.partition(":")
    if not colon or not all(part.isidentifier() for part in [*module.split("."), function]):
        raise ValueError(f"{text!r} is not module:function. Example: my_schemes:aligned")
    return text


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


Name = Annotated[str, AfterValidator(_check_name)]
Label = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Draws = Annotated[int, Field(ge=1, le=MAX_DRAWS), NUMERIC]
OptionalDraws = Annotated[Draws | None, NONE_BY_NAME]
Count = Annotated[int, NUMERIC]
_AXIS = Field(min_length=1, max_length=MAX_AXIS_VALUES)
Numbers = Annotated[tuple[Number, ...], _AXIS, ONE_OR_MANY]
Counts = Annotated[tuple[Count, ...], _AXIS, ONE_OR_MANY]


class Figure(Strict):
    enabled: bool = True
    """`false` leaves the figure out. `NAME: false` is short for this."""
    max_draws: OptionalDraws = None
    """Use at most this many of the engine's draws."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """Point settings that hold for this figure only."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"enabled": value} if isinstance(value, bool | str) else value


class Convergence(Figure):
    cases: Annotated[tuple[dict[str, Any], ...], Field(min_length=1, max_length=10)] = (
        {"antennas": 6, "elements": 6, "dl_users": 2, "ul_users": 3, "primary_users": 2},
        {"antennas": 6, "elements": 6, "dl_users": 4, "ul_users": 5, "primary_users": 4},
        {"antennas": 10, "elements": 10, "dl_users": 4, "ul_users": 5, "primary_users": 4},
    )
    """The settings of each curve."""


class VersusPower(Figure):
    values: Numbers = (-30, -15, 0, 10, 30, 40)
    """Values of `bs_power_dbm`."""


class VersusUsers(Figure):
    values: Counts = (1, 2, 3, 4)
    """Values of `dl_users`."""
    second_ul_users: Users = 5
    """The second J for `proposed`."""


class VersusElements(Figure):
    values: Counts = (4, 7, 10)
    """Values of `elements`, and then of `antennas`."""
    fixed: Count = 4
    """The size of the array that does not grow."""


class VersusError(Figure):
    values: Numbers = (0, 0.03, 0.1)
    """Values of `csi_error`."""


class Outage(Figure):
    values: Annotated[tuple[Decibels, ...], _AXIS, ONE_OR_MANY] = tuple(range(-104, -69))
    """Target levels, in dBm."""
    samples: Annotated[int, Field(ge=1, le=1_000_000), NUMERIC] = 1000
    """True channels sampled for each draw."""


class Layout(Figure):
    draw: Annotated[int, Field(ge=0, lt=MAX_DRAWS), NUMERIC] = 0
    """The draw to show."""


class Engines(Figure):
    values: Numbers = (0.25, 1, 4)
    """Values of `effort`."""


class VersusLargeIrs(Figure):
    values: Counts = (16, 64, 256, 1024)
    """Values of `elements`."""


class VersusPhaseBits(Figure):
    values: Annotated[tuple[PhaseBits, ...], _AXIS, ONE_OR_MANY] = (1, 2, 3, None)
    """Values of `phase_bits`."""


class VersusIrsPosition(Figure):
    values: Numbers = (5, 25, 50)
    """Values of `irs_distance_m`."""


class Figures(Strict):
    convergence: Convergence = Field(default_factory=Convergence)
    sum_rate_vs_power: VersusPower = Field(default_factory=VersusPower)
    sum_rate_vs_users: VersusUsers = Field(default_factory=VersusUsers)
    sum_rate_vs_elements: VersusElements = Field(default_factory=VersusElements)
    sum_rate_vs_error: VersusError = Field(default_factory=VersusError)
    outage: Outage = Field(default_factory=Outage)
    layout: Layout = Field(default_factory=Layout)
    engines: Engines = Field(default_factory=Engines)
    sum_rate_vs_large_irs: VersusLargeIrs = Field(default_factory=VersusLargeIrs)
    sum_rate_vs_phase_bits: VersusPhaseBits = Field(default_factory=VersusPhaseBits)
    sum_rate_vs_irs_position: VersusIrsPosition = Field(default_factory=VersusIrsPosition)


class CustomScheme(Strict):
    function: Annotated[str, AfterValidator(_check_function)]
    """`module:function`, importable from the project folder."""
    label: Label = ""
    """Its name in legends."""
    robust: bool = True
    """`false` holds its designs to the nominal leakage only, like `non_robust`."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"function": value} if isinstance(value, str) else value


class OwnStudy(Strict):
    label: Label = ""
    """The title of its figure."""
    axes: Annotated[
        dict[str, Annotated[tuple[Any, ...], _AXIS, ONE_OR_MANY]], Field(max_length=MAX_AXES)
    ] = Field(default_factory=dict)
    """Point settings and their values. The first is the figure's x axis."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """Point settings that hold for this study only."""
    schemes: Annotated[tuple[str, ...], Field(min_length=1, max_length=20), ONE_OR_MANY] = (
        "proposed",
    )
    """Built-in schemes, names from `custom_schemes`, or `module:function`."""
    engine: EngineName = "joint"
    """The engine that solves it."""
    leakage: Leakage | None = None
    """The form of C4. By default `safe` for `bcd`, and the top-level `leakage` for `joint`."""
    draws: OptionalDraws = None
    """By default the engine's draws, or all that `channels` holds."""
    baseline: Annotated[str | None, NONE_BY_NAME] = None
    """The scheme that paired gains are measured against."""
    channels: str | None = None
    """A channel file to use in place of generated channels."""
    draw_axis: DrawAxis | None = None
    """Where that file has its draw axis, if the shapes do not tell."""
    plot: Literal["curves", "heatmap"] = "curves"
    """`heatmap` needs two axes."""
