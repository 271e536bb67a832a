"""The arguments of the `irsweep` command."""

import argparse
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from irsweep.cli.process import run


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="irsweep",
        description="Robust resource allocation in IRS-assisted full-duplex cognitive radio. "
        "Sweeps and figures run with `snakemake --cores 8`.",
    )
    parser.add_argument("--version", action="version", version=f"irsweep {version('irsweep')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, module: str, summary: str, settings: bool = True
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(module=module)
        if settings:
            sub.add_argument(
                "--config",
                "--configfile",
                type=Path,
                action="append",
                default=[],
                metavar="FILE",
                help="a YAML file of settings",
            )
            sub.add_argument(
                "--set",
                nargs="+",
                action="extend",
                default=[],
                metavar="KEY=VALUE",
                help="override a setting",
            )
        return sub

    def channel_file(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("channels", type=Path, metavar="CHANNELS", help=".nc, .npz or .mat")
        sub.add_argument(
            "--draw-axis",
            type=str.lower,
            choices=places,
            help="where CHANNELS has its draw axis, if the shapes do not tell",
        )

    places, engines = ("first", "last", "none"), ("bcd", "joint")

    solve = command("solve", "draws", "Solve every draw of a channel file.")
    channel_file(solve)
    solve.add_argument("-o", "--output", type=Path, required=True, help=".nc, .mat or .npz")
    solve.add_argument(
        "--engine", type=str.lower, choices=engines, default="joint", help="default: joint"
    )
    solve.add_argument(
        "--scheme",
        default="proposed",
        metavar="NAME",
        help="proposed (default), zf_random, no_irs, half_duplex, non_robust or module:function",
    )
    solve.add_argument(
        "--leakage",
        type=str.lower,
        choices=("safe", "tight"),
        help="default: tight for joint, safe for bcd",
    )

    channels = command("channels", "draws", "Write generated or traced draws to a channel file.")
    channels.add_argument("-o", "--output", type=Path, required=True, help=".nc, .mat or .npz")
    channels.add_argument("--draws", type=int, default=100, help="how many (default: 100)")
    channels.add_argument("--site", metavar="NAME", help="trace this site of the config")

    check = command(
        "check", "checking", "Score and certify designs. Exits with 1 if one is infeasible."
    )
    channel_file(check)
    check.add_argument("designs", type=Path, metavar="DESIGNS", help="a file with w, p and psi")
    check.add_argument(
        "--design-draw-axis", type=str.lower, choices=places, help="the same for DESIGNS"
    )
    check.add_argument("-o", "--output", type=Path, help="also write the scores as a solution file")

    for name, summary in (
        ("plan", "Show what a run would solve and cost, without running it."),
        ("status", "Show the progress and failures of a running or stopped sweep."),
    ):
        command(name, "sweeps", summary).add_argument(
            "studies", nargs="*", metavar="STUDY", help="default: all"
        )

    prune = command("prune", "sweeps", "List the stored solutions that no given config uses.")
    prune.add_argument("--delete", action="store_true", help="delete them too")

    replay = command("replay", "replaying", "Solve one draw of one point again, for debugging.")
    replay.add_argument(
        "target", metavar="STUDY|FILE", help="a study's name, its summary .nc, or a solution file"
    )
    replay.add_argument("--draw", type=int, required=True, help="counted from 0")
    replay.add_argument(
        "--engine", type=str.lower, choices=engines, help="for a figure that both engines make"
    )
    replay.add_argument("--task", help="the point, in a solution file that holds several")
    replay.add_argument("--curve", "--scheme", help="default: the study's first curve")
    replay.add_argument(
        "--at", nargs="+", action="extend", default=[], metavar="AXIS=VALUE", help="the point"
    )
    replay.add_argument("-o", "--output", type=Path, help="write the solution here")

    init = command("init", "projects", "Write a working project into a folder.", settings=False)
    init.add_argument("folder", type=Path, metavar="DIR")
    command("schema", "projects", "Print the JSON schema of config files.", settings=False)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    return run(
        lambda: getattr(import_module(f"irsweep.cli.{arguments.module}"), arguments.command)(
            arguments
        )
    )
