"""One BLAS thread for as long as any caller is solving, so that sums keep their order."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController


class _OneThread:
    """The limit holds for the whole process, so only the last caller to leave may lift it."""

    def __init__(self) -> None:
        self._lock, self._limits = threading.Lock(), ExitStack()
        self._callers = self._modules = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            imported = self._modules != len(sys.modules)  # an import may bring another BLAS
            if imported:
                self._modules = len(sys.modules)
                self._pools = ThreadpoolController().select(user_api="blas")
            limiter = self._pools.limit(limits=1)  # some libraries keep a limit for each thread
            if imported or not self._callers:
                self._limits.callback(limiter.restore_original_limits)
            self._let_go()
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._limits.close()
                    self._let_go()

    def _let_go(self) -> None:
        """threadpoolctl ignores other threads until the one that set a limit leaves a block."""
        with self._pools.limit():
            pass


one_thread = _OneThread()
