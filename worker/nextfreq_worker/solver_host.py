"""The child process of a `LocalRunner`: a pickled solver and calls of it come in, and answers go out.

It ends when its input closes, so a worker that is killed leaves no solver behind.
"""

import _thread
import contextlib
import gc
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from nextfreq import parent_pipe
from nextfreq.errors import NextfreqError, SolverError
from nextfreq_worker import process_tree
from nextfreq_worker.solvers.solver import Solver


class Host:
    def __init__(self) -> None:
        # The pipes move aside, so that a solver that prints or reads cannot garble them.
        self._inbox, self._outbox = parent_pipe.take_over(), os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._busy = False
        self._close_seconds = Solver.close_seconds

    def serve(self) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
        threading.Thread(target=self._listen, daemon=True).start()
        if (solver := self._messages.get()) is None:
            return
        self._close_seconds = solver.close_seconds
        try:
            # On Windows, a closed pipe is an OSError of no special kind.
            with contextlib.suppress(KeyboardInterrupt, OSError):
                self._answer(solver.start)
                while (task := self._messages.get()) is not None:
                    self._answer(partial(task, solver))
        finally:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_IGN)
            solver.close()

    def _answer(self, work: Callable[[], object]) -> None:
        self._busy = True
        try:
            answer = work()
        except NextfreqError as error:
            answer = error
        except Exception as error:
            answer = SolverError(f"{type(error).__name__}: {error}")
        self._busy = False
        pickle.dump(answer, self._outbox)
        self._outbox.flush()

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(self._inbox))
        self._messages.put(None)
        if self._busy:
            _interrupt_solve()
        time.sleep(self._close_seconds)
        process_tree.kill(os.getpid())


def _interrupt_solve() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:  # only a real signal breaks a blocking call
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


if __name__ == "__main__":
    gc.freeze()  # the exit need not search the modules above for garbage
    Host().serve()
