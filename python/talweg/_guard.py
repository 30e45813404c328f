"""Brings an exception of any rank back to all, as itself."""
import contextlib
import pickle
import signal
import sys
import threading
import traceback
from typing import Callable, Iterator, TypeVar

from petsc4py import PETSc

from . import _core

T = TypeVar("T")

# PETSc serves one thread at a time, and a callback lets others run.
PETSC_LOCK = threading.RLock()


class RemoteTraceback(Exception):
    """The cause of an exception that was raised on another rank."""


def guarded(comm: PETSc.Comm, work: Callable[[], T]) -> T:
    """Runs all that a solve does, with the first exception in it as the outcome on every rank."""
    if sys.stdout:
        sys.stdout.flush()  # the log is written by C
    with PETSC_LOCK:
        guard = _core.Guard(comm)
        try:
            with interrupts_deferred(guard) if comm.size > 1 else contextlib.nullcontext():
                return _core.together(work, False)
        except _core.Error:
            if (rank := guard.failed_rank()) is None:
                raise
            failure = exception_of(guard, rank)
        finally:
            guard.close()
    try:
        raise failure
    finally:
        del failure  # its traceback holds this frame


def exception_of(guard: _core.Guard, rank: int) -> BaseException:
    """This rank's own exception, or else a copy of that of the lowest rank that has one."""
    own = guard.take_exception()
    text, pickled = "", b""
    if own is not None:
        text = "".join(traceback.format_exception(type(own), own, own.__traceback__))
        with contextlib.suppress(Exception):
            pickled = pickle.dumps(own)
    text, pickled = pickle.loads(guard.share(pickle.dumps((text, pickled)), rank))
    if own is not None:
        return own
    try:
        copy: BaseException = pickle.loads(pickled)
    except Exception:
        copy = _core.Error(f"rank {rank} raised {text.splitlines()[-1]}")
    copy.__cause__ = RemoteTraceback(f"on rank {rank}\n{text}")
    return copy


@contextlib.contextmanager
def interrupts_deferred(guard: _core.Guard) -> Iterator[None]:
    """Within a callback, Ctrl-C could part a rank from a collective call of the others. So the
    first waits until the ranks meet."""
    if (threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGINT) is not signal.default_int_handler):
        yield
        return

    def defer(*_: object) -> None:
        guard.interrupt()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, defer)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
