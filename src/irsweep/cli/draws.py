"""`irsweep solve` and `irsweep channels`."""

import sys
from argparse import Namespace

import numpy as np

from irsweep.cli.inputs import open_channels, review
from irsweep.digests import canonical_json
from irsweep.errors import InputError
from irsweep.files.atomic import check_output
from irsweep.files.reading import MAX_BYTES
from irsweep.files.solutions import provenance, write_solutions
from irsweep.files.table import SUFFIXES
from irsweep.schemes.acting import Use
from irsweep.schemes.method import Method
from irsweep.schemes.solving import Solution, Status
from irsweep.settings.config import load_config
from irsweep.settings.reading import parse_assignments
from irsweep.sweep.batches import generate_batch, with_progress
from irsweep.sweep.guard import solve_guarded
from irsweep.sweep.plan import default_time_limit
from irsweep.sweep.sources import Generated


def solve(arguments: Namespace) -> int:
    overrides = parse_assignments(arguments.set)
    config = load_config(arguments.config, overrides)
    asked = arguments.engine == "joint" or "leakage" in overrides
    leakage = arguments.leakage or (config.leakage if asked else None)
    method = Method.named(arguments.engine, arguments.scheme, leakage, config.custom_schemes)
    check_output(arguments.output, SUFFIXES, (arguments.channels,))
    file, use = open_channels(arguments, config, "solve", [method])
    used = ["custom_schemes", "draw_time_limit_s", *["leakage"] * (config.leakage == leakage)]
    review(arguments, config, use, used)
    settings = config.changed(file.sizes._asdict())
    method.check(settings, file.sizes)
    limit = config.draw_time_limit_s or default_time_limit(method.cost(settings, file.sizes)[0])
    results = list(with_progress(solve_guarded(method, settings, file, limit), len(file)))
    attributes = provenance(method, settings) | {"settings": canonical_json(use.recorded(settings))}
    write_solutions(arguments.output, results, file.numbers.tolist(), file.sizes, attributes)
    troubled = [pair for pair in zip(file.numbers, results, strict=True) if pair[1].status]
    for number, result in troubled[:20]:
        print(f"draw {number}: {result.status.name.lower()}. {result.message}", file=sys.stderr)
    rates = [
        r.sum_rate for r in results if isinstance(r, Solution) and r.status < Status.INFEASIBLE
    ]
    mean = f", mean sum rate {np.mean(rates):.4f} bit/s/Hz" if rates else ""
    print(f"{arguments.output}: {len(results)} draws, {len(results) - len(rates)} failed{mean}")
    return int(len(rates) < len(results))


def channels(arguments: Namespace) -> None:
    config = load_config(arguments.config, parse_assignments(arguments.set))
    check_output(arguments.output, SUFFIXES)
    review(arguments, config, Use("generate"))
    source = Generated()
    most = MAX_BYTES // source.sizes(config).bytes_per_draw
    if not 1 <= arguments.draws <= most:
        raise InputError(f"--draws must be from 1 to {most:,} at this size, not {arguments.draws}.")
    generate_batch(source, config, range(arguments.draws), arguments.output)
    print(f"{arguments.output}: {arguments.draws} draws of seed {config.seed}")
