"""Text that fits its place, and text for LaTeX."""

import re
from functools import cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from irsweep.report.style import RC

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "\N{MINUS SIGN}": "$-$",
}


@cache
def inches(text: str, size: float) -> float:
    """The width of one line in the figures' font."""
    font = FontProperties(family=RC["font.family"], size=size)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def wrapped(text: str, width: float, size: float) -> str:
    """Broken into lines of at most `width` inches, between words where that is possible."""
    lines = [""]
    for word in text.split():
        if inches(joined := f"{lines[-1]} {word}".lstrip(), size) <= width:
            lines[-1] = joined
            continue
        lines += [""] * bool(lines[-1])
        for letter in word:
            lines += [""] * (inches(lines[-1] + letter, size) > width)
            lines[-1] += letter
    return "\n".join(lines)


def plain(text: str, width: float, size: float) -> str:
    """A user's text, wrapped, and never read as mathematics."""
    return wrapped(text, width, size).replace("$", r"\$")


def for_latex(text: str) -> str:
    return re.sub("|".join(map(re.escape, _LATEX)), lambda found: _LATEX[found[0]], text)
