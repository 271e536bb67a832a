"""Solves draws in a child process, so that one that throws, hangs or crashes fails alone.

A signal cannot interrupt compiled code, so the time limit is kept by ending the child.
"""

import multiprocessing
import signal
import sys
import traceback
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from irsweep.errors import InputError
from irsweep.files.channels import ChannelFile
from irsweep.schemes.method import Method
from irsweep.schemes.solving import Failure, Solution, Solver, Status
from irsweep.settings.point import Settings

_OUT_OF_MEMORY = 75  # the child's exit code after a MemoryError


def solve_guarded(
    method: Method, settings: Settings, channels: ChannelFile, time_limit: float
) -> Iterator[Solution | Failure]:
    """A result for each draw, in order. Loading the engine does not count against the limit."""
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    done = 0
    while done < len(channels):
        receiver, sender = context.Pipe(duplex=False)
        positions = range(done, len(channels))
        child = context.Process(
            target=_work, args=(method, settings, channels, positions, receiver, sender)
        )
        child.start()
        sender.close()
        try:
            refusal = _receive(receiver, child, None)
            if refusal is not None:
                raise InputError(refusal.message)
            for _ in positions:
                result = _receive(receiver, child, time_limit)
                done += 1
                yield result
                if isinstance(result, Failure) and not child.is_alive():
                    break
        finally:
            child.kill()
            child.join()
            receiver.close()


def _receive(receiver: Connection, child: Any, time_limit: float | None) -> Any:
    if not receiver.poll(time_limit and min(time_limit, 2e6)):
        child.kill()
        child.join()
        return Failure(Status.TIMEOUT, f"ran past draw_time_limit_s = {time_limit:g}")
    try:
        return receiver.recv()
    except EOFError:
        child.join()
    # These come from outside and say nothing of the draw, so nothing may be stored.
    if child.exitcode in (-9, -signal.SIGTERM, -signal.SIGINT, _OUT_OF_MEMORY):
        raise InputError("The solver was stopped or ran out of memory. Run again, with more if so.")
    return Failure(Status.ERROR, f"the solver crashed with exit code {child.exitcode}")


def _work(
    method: Method,
    settings: Settings,
    channels: ChannelFile,
    positions: Sequence[int],
    receiver: Connection,
    sender: Connection,
) -> None:
    receiver.close()  # so that sending fails, and this process ends, once the parent is gone
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        try:
            solver = Solver(method, settings)
        except InputError as error:
            sender.send(Failure(Status.ERROR, str(error)))
            return
        sender.send(None)
        with threadpool_limits(1):
            for position in positions:
                sender.send(_attempt(solver, channels, position))
    except BrokenPipeError:
        return
    except MemoryError:
        sys.exit(_OUT_OF_MEMORY)


def _attempt(solver: Solver, channels: ChannelFile, position: int) -> Solution | Failure:
    try:
        return solver.solve(channels[position], int(channels.numbers[position]))
    except MemoryError:
        raise
    except BaseException as error:  # a panic in Clarabel is no Exception
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return Failure(
            Status.ERROR, f"{type(error).__name__}: {error} (in {frame.name}, line {frame.lineno})"
        )
