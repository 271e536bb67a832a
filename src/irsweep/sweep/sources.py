"""Where a task's channels come from: the generator, or a user's file."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from irsweep.digests import cache_folder, code_digest, digest
from irsweep.errors import InputError
from irsweep.files.atomic import write_text
from irsweep.model.channels import Channels, Sizes
from irsweep.model.generation import draw_channels
from irsweep.settings.fields import Strict
from irsweep.settings.point import ChannelSettings, Settings
from irsweep.settings.studies import DrawAxis

_READER = ("files/channels.py", "files/reading.py", "files/shapes.py", "model/channels.py")
_GENERATOR = ("model/generation.py", "model/streams.py", "model/channels.py", "settings/units.py")


class Generated(Strict):
    def sizes(self, settings: Settings) -> Sizes:
        return Sizes(*(getattr(settings, name) for name in Sizes._fields))

    def ignored_settings(self) -> set[str]:
        return set()

    def used(self, settings: Settings) -> dict[str, Any]:
        """The settings that shape the channels."""
        return settings.model_dump(include=set(ChannelSettings.model_fields))

    def key(self, settings: Settings) -> str:
        return digest([self.used(settings), code_digest(*_GENERATOR)])

    def load(self, settings: Settings, draws: Iterable[int]) -> Iterable[Channels]:
        return (draw_channels(settings, draw) for draw in draws)


class Supplied(Strict):
    """A channel file, known by its content."""

    path: str
    draw_axis: DrawAxis | None
    content: str
    shape: Sizes
    draws: int
    uses_csi_error: bool

    @classmethod
    def inspect(cls, path: Path, draw_axis: DrawAxis | None) -> "Supplied":
        """Check and hash the file, or recall the result if the file has not been touched."""
        if not path.is_file():
            raise InputError(f"There is no channel file {path}. Paths start at the project folder.")
        stat = path.stat()
        identity = [str(path), stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]
        memo = cache_folder() / "channels" / digest([identity, draw_axis, code_digest(*_READER)])
        with suppress(OSError, ValueError):
            return cls.parse(json.loads(memo.read_text()))
        from irsweep.files.channels import read_channels

        file = read_channels(path, 0, draw_axis)
        source = cls(
            path=str(path),
            draw_axis=draw_axis,
            content=_hash(path),
            shape=file.sizes,
            draws=len(file),
            uses_csi_error=file.uses_csi_error,
        )
        with suppress(InputError):
            write_text(memo, source.model_dump_json())
        return source

    def sizes(self, settings: Settings) -> Sizes:
        return self.shape

    def ignored_settings(self) -> set[str]:
        return overruled_by_file(self.uses_csi_error)

    def used(self, settings: Settings) -> dict[str, Any]:
        return {"csi_error": settings.csi_error}

    def key(self, settings: Settings) -> str:
        return digest(
            [self.content, self.shape, self.draw_axis, self.used(settings), code_digest(*_READER)]
        )

    def load(self, settings: Settings, draws: Iterable[int]) -> Iterable[Channels]:
        from irsweep.files.channels import read_channels

        file = read_channels(Path(self.path), settings.csi_error, self.draw_axis)
        if _hash(Path(self.path)) != self.content:
            raise InputError(f"{self.path} has changed since the run was planned. Run again.")
        return (file[draw] for draw in draws)


Source = Supplied | Generated


def overruled_by_file(uses_csi_error: bool) -> set[str]:
    """The settings that have no effect once the channels come from a file."""
    still_used = {"seed", "csi_error"} if uses_csi_error else {"seed"}
    return set(ChannelSettings.model_fields) - still_used


def refuse_overruled(names: Sequence[str], overruled: set[str], path: str | Path) -> None:
    for name in overruled.intersection(names):
        fix = (
            "Remove the radii from the file, or the setting" if name == "csi_error" else "Remove it"
        )
        raise InputError(f"{name} has no effect, because {path} fixes it. {fix}.")


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
