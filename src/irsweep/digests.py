"""Content digests of settings and code. They name every cached result."""

import hashlib
import json
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent


def canonical_json(value: object) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def digest(value: object) -> str:
    """Sixteen hex digits that identify a JSON value."""
    return hashlib.sha256(canonical_json(value).encode()).hexdigest()[:16]


def source_digest(files: Iterable[Path]) -> str:
    """A digest of text files that ignores their location, timestamps and line endings."""
    texts = (file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return digest([hashlib.sha256(text).hexdigest() for text in texts])


@cache
def code_digest(*patterns: str) -> str:
    """A digest of the package's own files that match the glob patterns."""
    return source_digest(sorted({file for pattern in patterns for file in PACKAGE.glob(pattern)}))


def cache_folder() -> Path:
    """Where things that are safe to delete are kept between runs."""
    if folder := os.environ.get("IRSWEEP_CACHE"):
        return Path(folder)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "irsweep"
