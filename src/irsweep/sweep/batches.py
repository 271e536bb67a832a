"""The two jobs that fan out: write a batch's channels, and solve them."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from irsweep.digests import canonical_json
from irsweep.errors import InputError
from irsweep.files.channels import ChannelFile, read_channels, write_channels
from irsweep.files.solutions import provenance, write_solutions
from irsweep.schemes.method import Method
from irsweep.schemes.solving import Failure, Solution, Status
from irsweep.settings.point import Settings
from irsweep.sweep.guard import solve_guarded
from irsweep.sweep.sources import Source
from irsweep.sweep.study import Task

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], total: int) -> Iterable[Item]:
    """Shows a bar on a terminal, and nothing in a log."""
    if not sys.stderr.isatty():
        return items
    tqdm.monitor_interval = 0  # no thread, because the solver is forked
    return tqdm(items, total=total, unit="draw", leave=False)


def generate_batch(source: Source, settings: Settings, draws: range, output: Path) -> None:
    channels = list(with_progress(source.load(settings, draws), len(draws)))
    write_channels(output, channels, draws, {"settings": canonical_json(source.used(settings))})


def solve_file(
    method: Method,
    settings: Settings,
    channels: ChannelFile,
    time_limit: float,
    output: Path,
    **attributes: str,
) -> list[Solution | Failure]:
    """Solve each draw and write the solution file. Draws that went wrong are named on stderr."""
    results = list(
        with_progress(solve_guarded(method, settings, channels, time_limit), len(channels))
    )
    numbers = channels.numbers.tolist()
    write_solutions(
        output, results, numbers, channels.sizes, provenance(method, settings) | attributes
    )
    troubled = [pair for pair in zip(numbers, results, strict=True) if pair[1].status != Status.OK]
    for number, result in troubled[:20]:
        print(f"draw {number}: {result.status.name.lower()}. {result.message}", file=sys.stderr)
    return results


def solve_batch(task: Task, channel_file: Path, time_limit: float, output: Path) -> None:
    if output.parent.name != task.key:
        raise InputError("The code or the settings have changed since the run began. Run again.")
    try:
        channels = read_channels(channel_file, task.settings.csi_error)
    except InputError as error:
        raise InputError(damaged(channel_file, error.__context__ or error)) from None
    solve_file(
        task.method, task.settings, channels, time_limit, output, task=task.model_dump_json()
    )


def damaged(path: Path, cause: object) -> str:
    return (
        f"{path} is damaged ({cause}). Delete that file and run again: only its draws are redone."
    )
