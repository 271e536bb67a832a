"""The committed code against a release: the CPU and rate of each engine, and the default run.

    python benchmarks/release.py [joint] [bcd] [run] [--commit 8fe288e] [--draws 200]

The two versions take turns on each draw, and each time includes the certificate. `run` starts both
default runs side by side, each on one core and with its first compilation.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from engines import row, table
from versions import checked_out, compilation_seconds, environment_of, in_turns, started

Environments = list[dict[str, str]]  # of the release, and of this code


class Case(NamedTuple):
    title: str
    share: float  # of --draws
    sizes: dict[str, Any] = {}  # noqa: RUF012 (never changed)
    settings: dict[str, Any] = {}  # noqa: RUF012


STRONG_IRS = {"reflected_gain_db": -40}
CASES = {
    "joint": [
        Case("default", share=1),
        Case("strong IRS", share=0.25, sizes=STRONG_IRS),
        Case("1,024 elements", share=0.05, sizes={"elements": 1024}),
        Case("`max_min`", share=0.25, settings={"objective": "max_min"}),
        Case("active surface", share=0.25, settings={"surface": "active"}),
    ],
    "bcd": [
        Case("default", share=0.2),
        Case("strong IRS", share=0.05, sizes=STRONG_IRS),
        Case("4 downlink users", share=0.05, sizes={"dl_users": 4}),
        Case("`no_irs`", share=0.05, settings={"scheme": "no_irs"}),
    ],
}


def compare_engine(engine: str, environments: Environments, draws: int) -> None:
    with started(environments[0]) as release, started(environments[1]) as current:
        versions = [release, current]
        if engine == "joint":
            before, now = compilation_seconds(versions)
            print(f"The first compilation takes {now:.0f} s, and took {before:.0f} s.")
        table(engine, "Draws", "Release (ms)", "Now (ms)", "Times faster", "Rate", "Equal rates")
        for case in CASES[engine]:
            count = max(1, round(case.share * draws))
            settings = {"engine": engine, **case.settings}
            old, new = in_turns(versions, count, sizes=case.sizes, settings=settings)
            row(
                case.title,
                count,
                f"{1e3 * old.seconds.mean():.1f}",
                f"{1e3 * new.seconds.mean():.1f}",
                f"{old.seconds.mean() / new.seconds.mean():.2f}",
                f"{new.rate.mean() / old.rate.mean():.3%}",
                (new.rate == old.rate).sum(),
            )


def compare_default_runs(checkouts: list[Path], environments: Environments) -> None:
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--quiet", "all"]
    runs = [
        subprocess.Popen(command, cwd=checkout, env=environment)
        for checkout, environment in zip(checkouts, environments, strict=True)
    ]
    seconds = []
    for run in runs:
        _, status, usage = os.wait4(run.pid, 0)  # the usage includes that of its jobs
        if status:
            sys.exit("A default run failed.")
        seconds.append(usage.ru_utime + usage.ru_stime)
    before, now = seconds
    print(f"The default run takes {now:.0f} s of CPU, and took {before:.0f} s: {now / before:.0%}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["joint", "bcd"])
    parser.add_argument("--commit", default="8fe288e")
    parser.add_argument("--draws", type=int, default=200, help="of joint at the default size")
    parser.add_argument("--keep", type=Path, help="a new folder in which the runs' results stay")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = (arguments.keep or Path(temporary)).absolute()
        folder.mkdir(exist_ok=True)
        checkouts = [
            checked_out(arguments.commit, folder / "release"),
            checked_out("HEAD", folder / "now"),
        ]
        for part in arguments.parts:
            environments = [environment_of(path, path / f"cache-{part}") for path in checkouts]
            if part == "run":
                compare_default_runs(checkouts, environments)
            else:
                compare_engine(part, environments, arguments.draws)


if __name__ == "__main__":
    main()
