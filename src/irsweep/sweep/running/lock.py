"""The lock that marks a results folder as in use. It ends with its process, even on kill -9."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from irsweep.errors import InputError


def claim(results: Path, shared: bool = False) -> BaseFileLock | None:
    """Hold the folder for as long as the returned lock lives.

    Two modules of one workflow can both hold a `shared` one.
    """
    try:
        results.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"results: cannot create {results}: {error.strerror}.") from None
    path = results.resolve() / ".running"
    lock = FileLock(path, thread_local=False, fallback_to_soft=False, is_singleton=shared)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        raise InputError(
            f"Another run is writing to {results}. Wait for it, or set results to another folder."
        ) from None
    except (OSError, NotImplementedError):
        return None  # a file system without locks; each file is still written atomically
    return lock


def is_running(results: Path) -> bool:
    if not (results / ".running").exists():
        return False
    try:
        lock = claim(results)
    except InputError:
        return True
    if lock:
        lock.release()
    return False
