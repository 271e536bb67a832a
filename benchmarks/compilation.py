"""What each speed-up of the compiled engine earns, by taking it out of a copy of the code.

    python benchmarks/compilation.py [--draws 100]

Each figure is CPU time over that of the unchanged code, which takes turns with it on each draw.
The second, unchanged copy shows the noise. A speed-up that earns under 5% everywhere should go.
"""

import argparse
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from engines import row, table
from versions import checked_out, compilation_seconds, environment_of, in_turns, started


class Edit(NamedTuple):
    file: str  # in engines/joint
    old: str
    new: str


COMPILER = "compilation/fast/compiler.py"
LIBRARY_PHASOR = "out[m] = complex(math.cos(phases[m]), math.sin(phases[m]))\n        continue\n"
NUMBA_PIPELINE = [
    Edit(COMPILER, ", pipeline_class=KernelPipeline", ""),
    Edit(COMPILER, ", pipeline_class=EntryPointPipeline", ""),
]
VARIANTS = {
    "Unchanged": [],
    "Unchanged again": [],
    "Numba's own pipeline": NUMBA_PIPELINE,
    "The same, with reference counts": [*NUMBA_PIPELINE, Edit(COMPILER, ", _nrt=False", "")],
    "The library's sine and cosine": [
        Edit("kernels/reflection.py", "half = 0.5 *", f"{LIBRARY_PHASOR}        half = 0.5 *")
    ],
    "Type checks in every call": [
        Edit(COMPILER, "compiled if others else", "compiled if True else")
    ],
    "No aligned arrays": [Edit("kernels/system.py", "size < MIN_ALIGNED_SIZE", "True")],
    "No reduced basis": [Edit("kernels/system.py", "if non_unit_modulus or", "if True or")],
    "The portable backend": [
        Edit("compilation/jit.py", "= reason_for_portable()", '= "of a test"')
    ],
}
# title: the channel settings, and the share of --draws
SIZES = {
    "Default": ({}, 1),
    "1,024 elements": ({"elements": 1024}, 0.15),
    "64 antennas": ({"antennas": 64}, 0.15),
}


def edited_copy(folder: Path, edits: list[Edit]) -> Path:
    checked_out("HEAD", folder)
    for edit in edits:
        file = folder / "src/irsweep/engines/joint" / edit.file
        text = file.read_text(encoding="utf-8")
        if text.count(edit.old) != 1:
            raise SystemExit(f"{edit.file} has changed. Update the edit of '{edit.old}'.")
        file.write_text(text.replace(edit.old, edit.new), encoding="utf-8")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100, help="at the default size")
    draws = parser.parse_args().draws
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        versions = []
        for number, edits in enumerate(VARIANTS.values()):
            copy = edited_copy(folder / str(number), edits)
            versions.append(stack.enter_context(started(environment_of(copy, copy / "cache"))))
        columns = [compilation_seconds(versions)]
        for sizes, share in SIZES.values():
            results = in_turns(versions, max(1, round(share * draws)), sizes=sizes, settings={})
            columns.append([result.seconds.mean() for result in results])
    table("Variant", "First compilation", *SIZES)
    for number, title in enumerate(VARIANTS):
        row(title, *(f"{column[number] / column[0]:.2f}" for column in columns))
    print(f"The unchanged code compiles in {columns[0][0]:.0f} s.")


if __name__ == "__main__":
    main()
