"""`irsweep init` and `irsweep schema`."""

import json
import shlex
import shutil
from argparse import Namespace
from pathlib import Path

from irsweep.digests import PACKAGE
from irsweep.errors import InputError
from irsweep.settings.schema import config_schema

COPIED = ("Snakefile", "workflow", "config", "examples", "environment.yml")
# Snakemake looks for profiles beside the Snakefile, and never under workflow/.
LINKS = {"slurm": "workflow/profiles/slurm", "profiles": "workflow/profiles"}


def init(arguments: Namespace) -> None:
    folder: Path = arguments.folder
    # A wheel carries these files, and an editable install finds them in its checkout.
    template = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parents[1]
    taken = [
        name
        for name in (*COPIED, *LINKS)
        if (folder / name).exists() or (folder / name).is_symlink()
    ]
    if taken:
        raise InputError(f"{folder} already has {', '.join(taken)}. Choose a new folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in COPIED:
            _copy(template / name, folder / name)
        for name, target in LINKS.items():
            try:
                (folder / name).symlink_to(target, target_is_directory=True)
            except OSError:  # a file system without links
                _copy(folder / target, folder / name)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
    print(f"Wrote a project. Next: cd {shlex.quote(str(folder))} && snakemake --cores 8")


def _copy(source: Path, target: Path) -> None:
    """Contents only, so that the copy is writable even where the installation is not."""
    if source.is_file():
        shutil.copyfile(source, target)
    elif source.name != "__pycache__":
        target.mkdir()
        for child in source.iterdir():
            _copy(child, target / child.name)


def schema(arguments: Namespace) -> None:
    print(json.dumps(config_schema(), indent=2))
