"""A second core for work that Python's lock keeps threads from sharing.

A forked process sees all that its parent has computed, and sends back only its result. Forking is safe only
where netcap owns the process, and only on Linux. Elsewhere the jobs are done in turn, with the same results.
"""

import ctypes
import mmap
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import IO, Generic, NoReturn, TypeVar

from netcap.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_PR_SET_PDEATHSIG = 1
_owners: set[int] = set()


def allow_forking() -> None:
    """Let this process fork, if it has a second core. Those that it forks never do."""
    if sys.platform == "linux" and hasattr(os, "memfd_create") and len(os.sched_getaffinity(0)) > 1:
        # Children that an ignored signal lets vanish could not be waited for.
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        _owners.add(os.getpid())


class Meanwhile(Generic[Result]):
    """A job that starts at once where netcap may fork, and else when it is called. Calling gives its result.

    The job may change nothing that others read, and may not print. If it fails for any reason but bad input,
    it is done again by the process that asks, so that the error shows there.
    """

    def __init__(self, job: Callable[[], Result]) -> None:
        self._job, self._parent = job, os.getpid()
        self._started = _fork(job) if self._parent in _owners else None
        self._results: list[Result] = []

    def __call__(self) -> Result:
        if not self._results:
            self._results = self._from_child() or [self._job()]
        return self._results[0]

    def stop(self) -> None:
        """End the job if it is still running."""
        if self._started:
            os.kill(self._started[0], signal.SIGKILL)
            self._reap().close()

    def _from_child(self) -> list[Result]:
        if not self._started or os.getpid() != self._parent:
            return []
        ended = os.waitid(os.P_PID, self._started[0], os.WEXITED | os.WNOWAIT)
        with self._reap() as answer:
            if ended is None or ended.si_status:
                return []
            answer.seek(0)
            found = pickle.load(answer)
        if isinstance(found, InputError):
            raise found
        return [found]

    def _reap(self) -> IO[bytes]:
        assert self._started
        (child, answer), self._started = self._started, None
        os.waitpid(child, 0)
        return answer


def in_two_processes(
    job: Callable[[Item], Result], items: Sequence[Item], starting: Callable[[int], None] = lambda _: None
) -> list[Result]:
    """Do the job for each item: here from the first, and meanwhile from the last, until the two meet.

    `starting` is told the position of each item that is begun here.
    """
    if not items:
        return []
    with mmap.mmap(-1, len(items)) as taken:

        def work(positions: Iterable[int], tell: Callable[[int], None]) -> dict[int, Result]:
            done = {}
            for position in positions:
                if not taken[position]:
                    taken[position] = True
                    tell(position)
                    done[position] = job(items[position])
            return done

        def from_the_last() -> dict[int, Result]:
            try:
                return work(range(len(items) - 1, 0, -1), lambda _: None)
            except InputError:
                return {}

        others = Meanwhile(from_the_last) if len(items) > 1 else dict
        done = work(range(len(items)), starting) | others()
    # What the other process took and failed at is done here, so that the first error is the one that shows.
    return [done[position] if position in done else job(item) for position, item in enumerate(items)]


def _fork(job: Callable[[], object]) -> tuple[int, IO[bytes]] | None:
    """Give the child and the file that its result will be in, or None if the system refuses either."""
    parent, mask = os.getpid(), signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            # Freed memory that both processes used again would be held twice, or three times.
            trim(0)
        answer = os.fdopen(os.memfd_create("netcap"), "w+b")
        with warnings.catch_warnings():
            # The other threads are the progress line and the pools of Arrow and BLAS, which expect this.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
        if not child:
            _serve(job, answer, parent)
        return child, answer
    except OSError:
        return None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _serve(job: Callable[[], object], answer: IO[bytes], parent: int) -> NoReturn:
    """Do the job as the child, which is deaf to Ctrl-C and dies with its parent."""
    failed = True
    try:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() == parent:
            # The progress line may have held the lock of the usual stream.
            sys.stderr = os.fdopen(2, "w", 1, closefd=False)
            try:
                found = job()
            except InputError as error:
                found = error
            pickle.dump(found, answer, pickle.HIGHEST_PROTOCOL)
            answer.flush()
            failed = False
    finally:
        os._exit(failed)
