"""Which axis of the model each named NetCDF dimension stands for."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from irsweep.errors import InputError
from irsweep.files.table import DIMENSIONS, Table, dimension_names

DRAWS = "D"
UNKNOWN = "?"

_OURS = {name: letter for letter, name in DIMENSIONS.items()}
_OURS |= {"draw": DRAWS, "tx_antenna": "N", "rx_antenna": "N"}
_AUTOMATIC = re.compile(r"dim_?\d+$")  # as xarray and HDF5 make them up


def label_axes(
    path: Path, table: Table, axes: Mapping[str, str], radii: Collection[str]
) -> dict[str, str]:
    """A letter for each dimension of the arrays in `axes`, or UNKNOWN.

    A square array of one letter is turned in the table, so that its rows receive.
    """
    named = {name: table.dimensions[name] for name in axes if name in table.dimensions}
    every = {dimension for dimensions in named.values() for dimension in dimensions}
    ours = {dimension: _OURS.get(dimension.lower().removesuffix("s")) for dimension in every}
    letters = {dimension: letter for dimension, letter in ours.items() if letter}

    def misnamed(letters: Mapping[str, str]) -> list[str]:
        labels = {name: [letters.get(d) for d in named[name]] for name in named}
        return [
            name
            for name, found in labels.items()
            if any(found.count(x) > (DRAWS + axes[name]).count(x) for x in filter(None, found))
        ]

    for name in misnamed(letters):
        raise InputError(
            f"{path}: '{name}' has the dimensions ({', '.join(named[name])}), but "
            f"({', '.join(dimension_names(axes[name]))}) are expected, in any order."
        )
    telling = {n: d for n, d in named.items() if n not in radii and not _square(axes[n])}
    # Other papers swap N and M, so the letters count only where they agree with ours.
    for more in (_inferred(telling, axes), {d: d for d in every if d in DIMENSIONS}):
        if not misnamed(more | letters):
            letters = more | letters
    labels = {}
    for name, dimensions in named.items():
        labels[name] = _completed("".join(letters.get(d, UNKNOWN) for d in dimensions), axes[name])
        pair = [at for at, letter in enumerate(labels[name]) if letter != DRAWS]
        if _square(axes[name]) and len(pair) == 2:
            rows, columns = (re.split(r"[\W_]", dimensions[at].lower()) for at in pair)
            if {"tx", "transmit"} & {*rows} or {"rx", "receive"} & {*columns}:
                table.arrays[name] = table.arrays[name].swapaxes(*pair)
    return labels


def _square(axes: str) -> bool:
    return len(set(axes)) < len(axes)


def _inferred(named: Mapping[str, tuple[str, ...]], axes: Mapping[str, str]) -> dict[str, str]:
    """Names of the user's own. The one that just the arrays with an N share must be N."""
    with_letter: dict[str, set[str]] = {}
    with_name: dict[str, set[str]] = {}
    for name, dimensions in named.items():
        for letter in axes[name] + DRAWS * (len(dimensions) > len(axes[name])):
            with_letter.setdefault(letter, set()).add(name)
        for dimension in dimensions:
            with_name.setdefault(dimension, set()).add(name)
    return {
        dimension: letter
        for letter, arrays in with_letter.items()
        for dimension, holders in with_name.items()
        if holders == arrays
        and [*with_letter.values()].count(arrays) == [*with_name.values()].count(arrays) == 1
        and not _AUTOMATIC.search(dimension)
    }


def _completed(label: str, axes: str) -> str:
    """Fills in the unknown letters where only one can be meant, or the draw axis is named."""
    rest = list(axes + DRAWS * (len(label) > len(axes) or DRAWS in label))
    for letter in label.replace(UNKNOWN, ""):
        rest.remove(letter)
    if len(rest) == label.count(UNKNOWN) and (len(rest) == 1 or DRAWS in label):
        return "".join(rest.pop(0) if letter == UNKNOWN else letter for letter in label)
    return label
