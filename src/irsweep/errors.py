"""The exceptions that reach users without a traceback."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user can mend. The message names the cause and the fix."""


class MachineError(InputError):
    """A fault of the machine and not of a draw. Nothing is stored, so a rerun solves the draw."""


class InputWarning(UserWarning):
    """Input that was accepted, but may not do what its author expects."""


def warn(*notes: str) -> None:
    """For the functions that users call: the warning points at their caller's line."""
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a misspelt one, or lists them all."""
    names = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), names, n=1) or [
        name for name in names if len(word) > 2 and word.lower() in name
    ]
    if close:
        return f"Did you mean '{names[close[0]]}'?"
    return f"Known names: {', '.join(names.values())}."
