"""MATLAB workspaces. Only the wanted variables are loaded, and the rest are listed."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from irsweep.errors import InputError
from irsweep.files.table import Table, Variable, Wanted, as_complex, check_size

_OCTAVE = (b"#", b"%", b"Octave-1-", b"\x1f\x8b")  # text, binary, and either one zipped
_COMPRESSED, _OPAQUE, _STRUCT, _CHAR = 15, 17, 2, 4  # codes of the MAT-file format
_NUMERIC = range(6, 16)
_HEADER_BYTES = 2**16  # of a variable: enough for its name, shape and 1,000 field names


def read_mat(path: Path, wanted: Wanted) -> Table:
    import h5py
    from scipy.io import loadmat

    with path.open("rb") as file:
        if file.read(16).startswith(_OCTAVE):
            raise _octave(path)
        if h5py.is_hdf5(path):
            return _read_hdf5(path, wanted)
        table = Table({}, variables=dict(_list_variables(file)))
        found = {name: v for name, v in table.variables.items() if v.plain and wanted(name)}
        check_size(path, 8 * sum(variable.size for variable in found.values()))
        file.seek(0)
        arrays = loadmat(file, variable_names=list(found)) if found else {}
    table.arrays = {name: arrays[name] for name in found}
    return table


def _octave(path: Path) -> InputError:
    return InputError(
        f"{path} is in one of Octave's own formats, and not in MATLAB's. In Octave, run: "
        f"load('{path.name}'); save('-v7', '{path.name}')"
    )


def _list_variables(file: BinaryIO) -> Iterator[tuple[str, Variable]]:
    """SciPy's `whosmat` fails on a string, table or object, and does not give field names."""
    from scipy.io.matlab import matfile_version, whosmat

    if matfile_version(file)[0] == 0:  # version 4 has none of those
        for name, shape, kind in whosmat(file):
            yield name, Variable(math.prod(shape), kind not in ("char", "sparse"), kind != "sparse")
        return
    end = file.seek(0, 2)
    file.seek(126)
    order = "<" if file.read(2) == b"IM" else ">"
    while tag := file.read(8):
        kind, length = struct.unpack(f"{order}II", tag)
        following = file.tell() + length
        if following > end:
            raise EOFError("it ends in the middle of a variable")
        head = file.read(min(length, 2 * _HEADER_BYTES))
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(head, _HEADER_BYTES)[8:]
        name, variable = _describe(_elements(head, order), order)
        if name:  # MATLAB keeps the content of objects in a variable with no name
            yield name, variable
        file.seek(following)


def _elements(data: bytes, order: str) -> Iterator[bytes]:
    at = 0
    while True:
        kind, length = struct.unpack_from(f"{order}II", data, at)
        start, length = (at + 4, kind >> 16) if kind >> 16 else (at + 8, length)
        yield data[start : start + length]
        at = math.ceil((start + length) / 8) * 8


def _describe(elements: Iterator[bytes], order: str) -> tuple[str, Variable]:
    kind = struct.unpack_from(f"{order}I", next(elements))[0] & 0xFF
    shape = [1] if kind == _OPAQUE else np.frombuffer(next(elements), f"{order}i4").tolist()
    name, fields = next(elements).decode("latin-1"), []
    if kind == _STRUCT:
        (width,), text = struct.unpack(f"{order}i", next(elements)), next(elements)
        fields = [text[at : at + width].split(b"\0")[0] for at in range(0, len(text), width or 1)]
    numeric, names = kind in _NUMERIC, tuple(field.decode("latin-1") for field in fields)
    return name, Variable(math.prod(shape), numeric, numeric or kind == _CHAR, names)


def _read_hdf5(path: Path, wanted: Wanted) -> Table:
    """MATLAB v7.3: axes are reversed, and an empty array is stored as its shape."""
    import h5py

    table, total = Table({}), 0
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        for name in (name for name in file if not name.startswith("#")):
            item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if item is not None and "OCTAVE_NEW_FORMAT" in item.attrs:
                raise _octave(path)
            variable = table.variables[name] = _describe_hdf5(item)
            if item is None or not (variable.plain and wanted(name)):
                continue
            total += item.nbytes
            check_size(path, total)
            if item.attrs.get("MATLAB_empty"):
                table.arrays[name] = np.zeros((0, 0))
            elif variable.numeric:
                table.arrays[name] = as_complex(np.asarray(item[()])).T
            else:
                table.arrays[name] = np.array("".join(map(chr, item[()].ravel())))
    return table


def _describe_hdf5(item: Any) -> Variable:
    import h5py

    if not isinstance(item, h5py.Dataset):
        return Variable(1, False, False, tuple(item) if isinstance(item, h5py.Group) else ())
    plain = not (item.dtype.hasobject or item.external or "MATLAB_object_decode" in item.attrs)
    size = 0 if item.attrs.get("MATLAB_empty") else item.size or 0
    return Variable(size, plain and item.attrs.get("MATLAB_class") not in (b"char", "char"), plain)
