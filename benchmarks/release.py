"""`joint` in this code against an earlier commit: CPU, rate and first compilation.

    python benchmarks/release.py [--commit bc0938d | --source ITS_SRC] [--cached] [--variants]

Each version runs in its own process, and the two take turns on each draw. Each time includes the
certificate. `--variants` compares objectives and surfaces, so the commit must have them.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from engines import GROWTH, SEED, row, table
from variants import VARIANTS

ROOT = Path(__file__).parents[1]
WORKER = f"""
import json, sys, time, irsweep
for line in sys.stdin:
    draw, sizes, settings = json.loads(line)
    channels, start = irsweep.draw_channels(draw, seed={SEED}, **sizes), time.process_time()
    solution = irsweep.solve(channels, **settings)
    assert solution.evaluation.feasible
    whole = time.process_time() - start
    figures = solution.cpu_seconds, solution.sum_rate, solution.outcome.iterations, whole
    print(json.dumps(figures), flush=True)
"""
Worker = Callable[[int, dict[str, Any], dict[str, Any]], list[float]]


@contextmanager
def worker(source: Path, cache: Path | None) -> Iterator[Worker]:
    """Gives a draw's CPU seconds, rate, evaluations, and seconds with any compilation."""
    env = os.environ | {"PYTHONPATH": str(source)}
    if cache:
        env["IRSWEEP_CACHE"] = str(cache)
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process: Any = subprocess.Popen([sys.executable, "-c", WORKER], env=env, **pipes)

    def ask(*question: Any) -> list[float]:
        print(json.dumps(question), file=process.stdin, flush=True)
        return list(json.loads(process.stdout.readline() or sys.exit(f"{source} failed.")))

    with process:
        yield ask


def unpacked(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "src"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder / "src"


def compare(workers: list[Worker], variants: bool, draws: int) -> None:
    with ThreadPoolExecutor() as pool:  # side by side, so that a drifting machine slows both
        new, old = pool.map(lambda ask: ask(0, {}, {})[3], workers)
    print(f"First draw, with any compilation: {new:.1f} s now, {old:.1f} s before.")
    lines: list[tuple[str, dict[str, Any], dict[str, Any], float]]
    if variants:
        lines = [(name, {}, settings, 5) for name, settings in VARIANTS.items()]
    else:
        lines = [("default", {}, {}, 1), ("strong IRS", {"reflected_gain_db": -40}, {}, 5)]
        for name, values in GROWTH.items():
            for size in values:
                fewer = {"elements": size / 120, "antennas": size / 2}.get(name, 0)
                lines.append((f"`{name}` {size}", {name: size}, {}, max(fewer, 10)))
    table("Size", "Draws", "Before (ms)", "Now (ms)", "Times faster", "Rate", "Evaluations")
    for title, sizes, settings, fewer in lines:
        count = max(1, round(draws / fewer))
        turns = [[ask(draw, sizes, settings) for ask in workers] for draw in range(count)]
        now, before = np.mean(turns, axis=0)
        times = f"{1e3 * before[0]:.1f}", f"{1e3 * now[0]:.1f}", f"{before[0] / now[0]:.2f}"
        row(title, count, *times, f"{now[1] / before[1]:.2%}", f"{now[2] / before[2]:.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="bc0938d")
    parser.add_argument("--source", type=Path, help="a src folder, in place of the commit")
    parser.add_argument("--draws", type=int, default=200, help="at the default size")
    parser.add_argument("--cached", action="store_true", help="do not compile afresh")
    parser.add_argument("--variants", action="store_true")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        sources = ROOT / "src", arguments.source or unpacked(arguments.commit, folder)
        cache = None if arguments.cached else folder / "cache"
        workers = [stack.enter_context(worker(source, cache)) for source in sources]
        compare(workers, arguments.variants, arguments.draws)
