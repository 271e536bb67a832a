"""Finding the draw axis and the sizes from the shapes of a file's arrays.

Each place for the draw axis is tried. A file is accepted only if all the places that fit agree.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from irsweep.errors import InputError
from irsweep.files.table import Table
from irsweep.settings.studies import DrawAxis

DRAWS = "D"
_WORDS = {"first": "the draw axis first", "last": "the draw axis last", "none": "no draw axis"}


@dataclass
class Reading:
    """The arrays with the draw axis first, and the size behind each axis letter."""

    arrays: dict[str, NDArray[Any]]
    sizes: dict[str, int]
    misfits: list[str]

    def same_as(self, other: "Reading") -> bool:
        pairs = ((array, other.arrays[name]) for name, array in self.arrays.items())
        return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)


def arrange(
    path: Path,
    table: Table,
    axes: Mapping[str, str],
    draw_axis: DrawAxis | None,
    known: Mapping[str, int] | None = None,
) -> Reading:
    """Read the arrays named in `axes`. Empty ones count as left out."""
    arrays = {name: table.arrays[name] for name in axes if np.size(table.arrays.get(name, ()))}
    for name, array in arrays.items():
        if array.dtype.kind not in "iufc":
            raise InputError(f"{path}: '{name}' holds {array.dtype}, but numbers are expected.")
    places = [draw_axis] if draw_axis else _marked_places(table, axes)
    readings = {place: _read_as(arrays, axes, place, known or {}) for place in places}
    fitting = {place: reading for place, reading in readings.items() if not reading.misfits}
    if not fitting:
        place, nearest = min(readings.items(), key=lambda item: len(item[1].misfits))
        raise InputError(f"{path}, read with {_WORDS[place]}: {nearest.misfits[0]}")
    first, *others = fitting.values()
    if not all(first.same_as(other) for other in others):
        options = " or ".join(
            f"{_WORDS[place]} ({_describe(reading.sizes)})" for place, reading in fitting.items()
        )
        raise InputError(
            f"{path} is ambiguous: its shapes fit {options}. Say which with --draw-axis "
            f"{'|'.join(fitting)}, or with draw_axis in a study."
        )
    return first


def _marked_places(table: Table, axes: Mapping[str, str]) -> list[DrawAxis]:
    """The place that the file itself states, or else all of them."""
    named = [names for name, names in table.dimensions.items() if name in axes and "draw" in names]
    if named:
        return ["first" if all(names[0] == "draw" for names in named) else "last"]
    places: list[DrawAxis] = list(get_args(DrawAxis))
    if table.dimensions:  # in NetCDF the attribute may have outlived the dimension
        return places
    return [place for place in places if place == table.attributes.get("draw_axis")] or places


def _describe(sizes: Mapping[str, int]) -> str:
    return ", ".join(f"{axis.replace(DRAWS, 'draws')}={size}" for axis, size in sizes.items())


def _read_as(
    arrays: Mapping[str, NDArray[Any]],
    axes: Mapping[str, str],
    place: DrawAxis,
    known: Mapping[str, int],
) -> Reading:
    layouts = {
        name: {"first": DRAWS + axes[name], "last": axes[name] + DRAWS, "none": axes[name]}[place]
        for name in arrays
    }
    shapes = {name: _padded(array.shape, len(layouts[name])) for name, array in arrays.items()}
    votes: dict[str, list[int]] = {}
    for name, shape in shapes.items():
        for axis, size in zip(layouts[name], shape, strict=False):
            votes.setdefault(axis, []).append(size)
    # The majority sets each size, so that the message blames the odd array out.
    sizes = {DRAWS: 1, **{axis: max(seen, key=seen.count) for axis, seen in votes.items()}, **known}
    reading = Reading({}, sizes, [])
    for name, array in arrays.items():
        expected = tuple(sizes[axis] for axis in layouts[name])
        if shapes[name] != expected or (place == "none" and sizes[DRAWS] != 1):
            letters = ", ".join(layouts[name]).replace(DRAWS, "draws")
            reading.misfits.append(
                f"'{name}' has shape {array.shape}, but ({letters}) = {expected} is expected, "
                f"for {_describe(sizes)}."
            )
        elif place == "none":
            reading.arrays[name] = array.reshape(1, *expected)
        else:
            reading.arrays[name] = np.moveaxis(
                array.reshape(expected), layouts[name].index(DRAWS), 0
            )
    return reading


def _padded(shape: tuple[int, ...], rank: int) -> tuple[int, ...]:
    """A shape with MATLAB's habits undone: trailing ones dropped or added, and row vectors."""
    if rank == 1 and len(shape) == 2 and shape[0] == 1:
        return shape[1:]
    while len(shape) > rank and shape[-1] == 1:
        shape = shape[:-1]
    return shape + (1,) * (rank - len(shape))
