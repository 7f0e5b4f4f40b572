"""A second core for work that Python's lock keeps threads from sharing.

A forked process sees all that its parent has computed, and sends back only its result. Forking is safe only
where netcap owns the process, and only on Linux. Elsewhere the jobs are done in turn, with the same results.
One child runs at a time, which bounds the memory.
"""

import ctypes
import mmap
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Generic, NoReturn, TypeVar

from netcap.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_PR_SET_PDEATHSIG = 1
_owners: set[int] = set()
_children: list["_Child"] = []


def allow_forking() -> None:
    """Let this process fork, if it has a second core. Those that it forks never do."""
    if sys.platform == "linux" and hasattr(os, "memfd_create") and len(os.sched_getaffinity(0)) > 1:
        # Where this signal is ignored, children vanish and cannot be waited for.
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        _owners.add(os.getpid())


class Meanwhile(Generic[Result]):
    """A job that starts at once if the second core is free, and else when it is called for its result.

    The job may change nothing that others read, and may not print. If it fails for any reason but bad input,
    it is done again by the process that asks, so that the error shows there.
    """

    def __init__(self, job: Callable[[], Result]) -> None:
        self._job, self._child = job, _start(job)
        self._results: list[Result] = []

    def __call__(self) -> Result:
        if not self._results:
            answer = self._child.answer() if self._child else b""
            self._child = None
            found = pickle.loads(answer) if answer else self._job()
            if isinstance(found, InputError):
                raise found
            self._results.append(found)
        return self._results[0]

    def stop(self) -> None:
        """End the job if it is still running."""
        if self._child:
            self._child.stop()


def in_two_processes(
    job: Callable[[Item], Result], items: Sequence[Item], starting: Callable[[int], None] = lambda _: None
) -> list[Result]:
    """Do the job for each item. As soon as the second core is free, it takes the next item too.

    `starting` is told the position of each item that is begun here.
    """
    taken = mmap.mmap(-1, len(items) + 1)

    def take(position: int) -> bool:
        # Should both processes take an item at the same moment, they only do it twice.
        free = not taken[position]
        taken[position] = True
        return free

    def help_out() -> dict[int, Result]:
        return {position: job(item) for position, item in enumerate(items) if take(position)}

    done: dict[int, Result] = {}
    helper = None
    try:
        for position in filter(take, range(len(items))):
            if helper is None and position + 1 < len(items):
                helper = _start(help_out)
            starting(position)
            done[position] = job(items[position])
        answer = helper.answer() if helper else b""
        if answer and not isinstance(helped := pickle.loads(answer), InputError):
            done |= helped
    except InputError:
        if helper is None:
            raise
    finally:
        if helper:
            helper.stop()
        taken.close()
    # After an error the rest is done here and in order, so that it is always the first error that shows.
    return [done[position] if position in done else job(item) for position, item in enumerate(items)]


class _Child:
    """A forked process that does one job, and leaves its pickled result in a file in memory."""

    def __init__(self, job: Callable[[], object]) -> None:
        self._parent, self._file = os.getpid(), os.fdopen(os.memfd_create("netcap"), "w+b")
        self._status: int | None = None
        with warnings.catch_warnings():
            # The other threads are the progress line and the pools of Arrow and BLAS, which expect this.
            warnings.simplefilter("ignore", DeprecationWarning)
            self._pid = os.fork()
        if not self._pid:
            self._serve(job)

    def runs(self, wait: bool = False) -> bool:
        if self._status is None:
            ended, status = os.waitpid(self._pid, 0 if wait else os.WNOHANG)
            self._status = status if ended else None
        return self._status is None

    def answer(self) -> bytes:
        """Wait for the result. It is empty if the child has failed, or is another process's."""
        if os.getpid() != self._parent:
            return b""
        self.runs(wait=True)
        with self._file as file:
            file.seek(0)
            return b"" if self._status else file.read()

    def stop(self) -> None:
        if self.runs():
            os.kill(self._pid, signal.SIGKILL)
            self.runs(wait=True)
        self._file.close()

    def _serve(self, job: Callable[[], object]) -> NoReturn:
        """Do the job as the child, which is deaf to Ctrl-C and dies with its parent."""
        failed = True
        try:
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            if os.getppid() == self._parent:
                # The progress line may have held the lock of the usual stream.
                sys.stderr = os.fdopen(2, "w", 1, closefd=False)
                try:
                    found = job()
                except InputError as error:
                    found = error
                pickle.dump(found, self._file, pickle.HIGHEST_PROTOCOL)
                self._file.flush()
                failed = False
        finally:
            os._exit(failed)


def _start(job: Callable[[], object]) -> _Child | None:
    """Fork for the job, unless that is not allowed, the second core is busy, or the system refuses."""
    if os.getpid() not in _owners or any(child.runs() for child in _children):
        return None
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        # Freed memory that both processes used again would be held twice.
        trim(0)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        _children[:] = [_Child(job)]
    except OSError:
        return None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return _children[0]
