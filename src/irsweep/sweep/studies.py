"""All the studies that a config asks for."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from irsweep.errors import InputError, suggest
from irsweep.schemes.builtin import SCHEMES
from irsweep.settings.config import Config
from irsweep.settings.point import EngineName, Settings
from irsweep.settings.studies import OwnStudy
from irsweep.sweep.figure_studies import FIGURES, JOINT_ONLY, Curves
from irsweep.sweep.sources import Generated, Source, Supplied, refuse_overruled
from irsweep.sweep.study import Axis, Study, show

# A study's name is a Snakemake target, and these are taken.
RULES = (
    "all",
    "everything",
    "claims",
    "report",
    "generate_channels",
    "solve_batch",
    "summarise_study",
    "plot_study",
)


def studies_of(config: Config) -> list[Study]:
    for name in config.custom_schemes:
        if name in SCHEMES or name.startswith("proposed_"):
            raise InputError(f"custom_schemes.{name}: that name is built in. Choose another.")
    taken = {*RULES, *FIGURES}
    studies = list(_figure_studies(config))
    for name, own in config.studies.items():
        if name.lower() in taken:
            raise InputError(f"studies.{name}: that name is taken. Choose another.")
        taken.add(name.lower())
        try:
            studies.append(_own_study(config, name, own))
        except InputError as error:
            raise InputError(f"studies.{name}: {error}") from None
    return studies


def _figure_studies(config: Config) -> Iterator[Study]:
    for engine in get_args(EngineName):
        for name, build in FIGURES.items():
            figure, draws = getattr(config.figures, name), getattr(config.draws, engine)
            if not figure.enabled or not draws or (engine == "bcd" and name in JOINT_ONLY):
                continue
            fields = {"draws": draws, **build(figure, Curves(config, engine))}
            fields["draws"] = min(fields["draws"], figure.max_draws or draws)
            for axis in fields.get("axes", ()):
                _refuse_repeats(f"figures.{name}.values", axis.values)
            yield Study(
                name=name,
                engine=engine,
                settings=config.changed(figure.settings, f"figures.{name}.settings"),
                max_failed_share=config.max_failed_share,
                **fields,
            )


def _own_study(config: Config, name: str, own: OwnStudy) -> Study:
    settings = config.changed(own.settings)
    source: Source = Generated()
    draws = own.draws or getattr(config.draws, own.engine)
    if own.channels is not None:
        source = Supplied.inspect(Path(own.channels).expanduser(), own.draw_axis)
        refuse_overruled([*own.axes, *own.settings], source.ignored_settings(), own.channels)
        draws = own.draws or source.draws
        if draws > source.draws:
            raise InputError(f"draws is {draws}, but {own.channels} has {source.draws}. Lower it.")
    if not draws:
        raise InputError(f"draws.{own.engine} is 0. Give the study its own draws, or remove it.")
    if own.plot == "heatmap" and len(own.axes) != 2:
        raise InputError(f"a heatmap needs two axes, not {len(own.axes)}. Use plot: curves.")
    _refuse_repeats("schemes", own.schemes)
    curves = tuple(map(Curves(config, own.engine, own.leakage).one, own.schemes))
    if own.baseline is not None and own.baseline not in own.schemes:
        raise InputError(
            f"the baseline '{own.baseline}' is not in schemes. Add it there. "
            + suggest(own.baseline, own.schemes)
        )
    return Study(
        name=name,
        engine=own.engine,
        kind=own.plot,
        label=own.label,
        settings=settings,
        source=source,
        axes=tuple(_axis(key, values) for key, values in own.axes.items()),
        curves=curves,
        draws=draws,
        baseline=own.baseline,
        max_failed_share=config.max_failed_share,
    )


def _axis(name: str, values: tuple[Any, ...]) -> Axis:
    typed = tuple(Settings.parse_field(name, value) for value in values)
    plain = tuple(
        value[0] if isinstance(value, tuple) and len(value) == 1 else value for value in typed
    )
    _refuse_repeats(f"axes.{name}", plain)
    return Axis(name=name, values=plain)


def _refuse_repeats(key: str, values: tuple[Any, ...]) -> None:
    for position, value in enumerate(values):
        if value in values[:position]:
            raise InputError(f"{key} lists {show(value)} twice. Keep one.")
