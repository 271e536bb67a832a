"""`irsweep solve` and `irsweep channels`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from irsweep.errors import InputError, warn
from irsweep.files.atomic import check_output
from irsweep.files.channels import ChannelFile, read_channels
from irsweep.files.reading import MAX_BYTES
from irsweep.files.table import SUFFIXES
from irsweep.schemes.method import Method
from irsweep.schemes.solving import Solution, Status
from irsweep.settings.config import Config, load_config
from irsweep.settings.reading import parse_assignments
from irsweep.sweep.batches import generate_batch, solve_file
from irsweep.sweep.plan import default_time_limit
from irsweep.sweep.sources import Generated, overruled_by_file, refuse_overruled


def open_channels(arguments: Namespace, config: Config) -> ChannelFile:
    """The command's channel file. A --set that the file would silently overrule is refused."""
    path: Path = arguments.channels
    file = read_channels(path, config.csi_error, arguments.draw_axis)
    warn(*file.notes)
    agreeing = {
        name for name, size in file.sizes._asdict().items() if getattr(config, name) == size
    }
    overruled = overruled_by_file(file.uses_csi_error) - agreeing
    refuse_overruled(list(parse_assignments(arguments.set)), overruled, path)
    return file


def solve(arguments: Namespace) -> int:
    overrides = parse_assignments(arguments.set)
    config = load_config(arguments.config, overrides)
    asked = arguments.engine == "joint" or "leakage" in overrides
    leakage = arguments.leakage or (config.leakage if asked else None)
    method = Method.named(arguments.engine, arguments.scheme, leakage, config.custom_schemes)
    check_output(arguments.output, SUFFIXES, (arguments.channels,))
    file = open_channels(arguments, config)
    settings = config.changed(file.sizes._asdict())
    method.check(settings, file.sizes)
    limit = config.draw_time_limit_s or default_time_limit(method.cost(settings, file.sizes)[0])
    results = solve_file(method, settings, file, limit, arguments.output)
    rates = [
        r.sum_rate for r in results if isinstance(r, Solution) and r.status < Status.INFEASIBLE
    ]
    mean = f", mean sum rate {np.mean(rates):.4f} bit/s/Hz" if rates else ""
    print(f"{arguments.output}: {len(results)} draws, {len(results) - len(rates)} failed{mean}")
    return int(len(rates) < len(results))


def channels(arguments: Namespace) -> None:
    config = load_config(arguments.config, parse_assignments(arguments.set))
    check_output(arguments.output, SUFFIXES)
    source = Generated()
    most = MAX_BYTES // source.sizes(config).bytes_per_draw
    if not 1 <= arguments.draws <= most:
        raise InputError(f"--draws must be from 1 to {most:,} at this size, not {arguments.draws}.")
    generate_batch(source, config, range(arguments.draws), arguments.output)
    print(f"{arguments.output}: {arguments.draws} draws of seed {config.seed}")
