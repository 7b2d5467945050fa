"""Where work runs: threads, the memory budget, a Dask cluster, and progress reports.

Long computations are cut into tasks whose results are combined in a fixed order, so a result does
not depend on how many threads or workers ran them.
"""

import os
import pickle
import re
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, TypedDict, TypeVar

from geogenvar.base.errors import InputError, LimitError, check_integer, format_names, warn

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Progress = Callable[[str, int, int], None]

DEFAULT_MEMORY = 2 * 10**9
# Seconds that a cluster may be without workers before a warning, and before an error.
WORKER_NOTICE, WORKER_WAIT = 2.0, 60.0


class Compute(TypedDict, total=False):
    """The options of `resources`, which every analysis also takes as keywords."""

    threads: int | None
    memory: int | str | None
    client: Any
    progress: Progress | None


@dataclass(frozen=True)
class _Settings:
    threads: int | None = None
    memory: int = DEFAULT_MEMORY
    client: Any = None
    progress: Progress | None = None


_DEFAULTS = _Settings()
_settings: ContextVar[_Settings] = ContextVar("geogenvar_settings", default=_DEFAULTS)
_in_task: ContextVar[bool] = ContextVar("geogenvar_in_task", default=False)
_abandoned: ContextVar[threading.Event | None] = ContextVar("geogenvar_abandoned", default=None)


compile_listeners: list[Callable[[], None]] = []


@contextmanager
def resources(
    *,
    threads: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
    progress: Progress | None = None,
    **unknown: object,
) -> Iterator[None]:
    """Set the resources for every computation inside a ``with`` block.

    Parameters
    ----------
    threads : int, optional
        Threads to compute on. All cores by default.
    memory : int or str, optional
        Budget for working arrays, in bytes or as "500MB" or "8GB"; 2 GB by default. The
        genotypes come on top of it, at about a byte a call. A large .bed stays packed or on disk.
    client : dask.distributed.Client, optional
        Run tiles, permutations and simulations on this cluster.
    progress : callable, optional
        Called as ``progress(label, done, total)`` while work proceeds.
    **unknown
        Any other keyword is an error.

    Returns
    -------
    context manager
        The earlier settings come back at the end of the block.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> with ggv.resources(threads=1, memory="500MB"):
    ...     curve = ggv.variogram(plants)
    """
    if unknown:  # Analyses pass on every keyword that is not their own.
        raise TypeError(f"There is no option named {format_names(unknown)}.")
    if client is not None and not hasattr(client, "submit"):
        raise InputError("`client=` must be a dask.distributed.Client.")
    given: dict[str, Any] = {
        "threads": None if threads is None else check_integer("threads", threads, 1),
        "memory": None if memory is None else _bytes(memory),
        "client": client,
        "progress": progress,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    token = _settings.set(replace(_settings.get(), **changes))
    try:
        with nullcontext() if threads is None else _blas_threads(threads):
            yield
    finally:
        _settings.reset(token)


def memory_budget() -> int:
    """Bytes that working arrays may take."""
    return _settings.get().memory


def thread_count() -> int:
    """Threads that tasks run on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _settings.get().threads or cores or 1


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work that would pass the memory budget, before any of it is done."""
    if needed > memory_budget():
        raise LimitError(
            f"{what} needs {_size(needed)}, and the memory budget is {_size(memory_budget())}. "
            f"{remedy}, or raise the budget with `memory=`."
        )


def report_progress(label: str, done: int, total: int) -> None:
    """Tell the progress callback, if there is one, how far a job has come."""
    progress = _settings.get().progress
    if progress is not None and label:
        progress(label, done, total)


def report_compiling() -> None:
    """Tell whoever listens, the first time that a kernel is not in the cache."""
    while compile_listeners:
        with suppress(IndexError):  # Another thread came first.
            compile_listeners.pop()()


def stop_if_abandoned() -> None:
    """End the calling task if its job was interrupted. A task that runs long calls this often."""
    abandoned = _abandoned.get()
    if abandoned is not None and abandoned.is_set():
        raise CancelledError


def each_task(
    function: Callable[[Shared, Task], Outcome],
    shared: Shared,
    tasks: Sequence[Task],
    label: str = "",
    *,
    local: bool = False,
) -> AbstractContextManager[Iterator[Outcome]]:
    """Run ``function(shared, task)`` for every task; iterate over the outcomes in order.

    Use it in a ``with`` block, so that leaving early stops the remaining tasks. `shared` travels to
    each worker of a cluster once. After Ctrl-C, running tasks go on unseen, so keep them short or
    call `stop_if_abandoned`. `local` keeps tasks in this process, for those that fill a shared
    array.
    """
    return closing(_outcomes(function, shared, tasks, label, local))


def map_tasks(
    function: Callable[[Shared, Task], Outcome],
    shared: Shared,
    tasks: Sequence[Task],
    label: str = "",
    *,
    local: bool = False,
) -> list[Outcome]:
    """List the outcomes of `each_task`."""
    with each_task(function, shared, tasks, label, local=local) as outcomes:
        return list(outcomes)


def serially(work: Callable[[], Outcome]) -> Outcome:
    """Do some linear algebra on one thread, so that its rounding never depends on their number."""
    return map_tasks(lambda _, __: work(), None, [0], local=True)[0]


def sum_tasks(
    function: Callable[[Shared, Task], Any],
    shared: Shared,
    tasks: Sequence[Task],
    label: str = "",
) -> Any:
    """Add up the outcomes of `each_task`, holding only a few at a time."""
    with each_task(function, shared, tasks, label) as outcomes:
        return sum(outcomes)


def _outcomes(
    function: Callable[..., Outcome], shared: Any, tasks: Sequence[Any], label: str, local: bool
) -> Generator[Outcome, None, None]:
    settings = _settings.get()
    work = partial(_serially, function, settings.memory)
    if settings.client is not None and not local:
        outcomes = _on_cluster(settings.client, work, shared, tasks)
    else:
        outcomes = _on_threads(work, shared, tasks)
    report_progress(label, 0, len(tasks))
    with closing(outcomes):
        for done, outcome in enumerate(outcomes, 1):
            report_progress(label, done, len(tasks))
            yield outcome


def _serially(function: Callable[..., Outcome], memory: int, shared: Any, task: Any) -> Outcome:
    """Run one task. Tasks that it starts in turn stay on its thread."""
    stop_if_abandoned()
    settings, inside = _settings.set(_Settings(threads=1, memory=memory)), _in_task.set(True)
    try:
        return function(shared, task)
    finally:
        _in_task.reset(inside)
        _settings.reset(settings)


def _on_threads(
    work: Callable[..., Outcome], shared: Any, tasks: Sequence[Any]
) -> Generator[Outcome, None, None]:
    if _in_task.get():
        yield from (work(shared, task) for task in tasks)
        return
    # Even a lone task gets a thread, since Ctrl-C cannot reach one that is inside LAPACK.
    threads, abandoned, interrupted = thread_count(), threading.Event(), False
    pool = ThreadPoolExecutor(threads, initializer=_abandoned.set, initargs=(abandoned,))
    # One BLAS thread a task keeps its rounding the same for any number of threads.
    with _blas_threads(1):
        try:
            yield from _in_order(partial(pool.submit, work, shared), tasks, 4 * threads)
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            abandoned.set()
            pool.shutdown(wait=not interrupted)


def _on_cluster(
    client: Any, work: Callable[..., Outcome], shared: Any, tasks: Sequence[Any]
) -> Generator[Outcome, None, None]:
    import cloudpickle

    # As the outcome of a task, unlike scattered data, it is rebuilt if its worker dies.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        remote = client.submit(pickle.loads, cloudpickle.dumps(shared), pure=False)
    submit = partial(client.submit, _on_worker, work, remote, pure=False)
    ahead = 4 * max(1, sum(client.nthreads().values()))
    # Dask would look inside lists and tuples for tasks of its own; bytes pass untouched.
    yield from _in_order(
        lambda task: submit(cloudpickle.dumps(task)), tasks, ahead, _ClusterWatch(client).result
    )


class _ClusterWatch:
    """Waits for outcomes, and speaks up when no worker is there to compute them."""

    def __init__(self, client: Any) -> None:
        self._client = client
        # Workers that were there, or that the cluster starts on demand, may be in a job queue.
        self._expected = bool(getattr(client.cluster, "_adaptive", None) or client.nthreads())
        self._deadline = time.monotonic() + WORKER_WAIT
        self._warned = False

    def result(self, future: Any) -> Any:
        while not future.done():
            try:
                future.exception(timeout=WORKER_NOTICE)  # It waits, and raises no task's error.
            except TimeoutError:
                self._look()
        self._expected = True
        return future.result()

    def _look(self) -> None:
        if self._client.nthreads():
            self._expected = True
        elif not self._expected and time.monotonic() > self._deadline:
            raise InputError(
                f"No worker joined the Dask cluster in {WORKER_WAIT:g} s. Start workers first, "
                "or compute without the cluster."
            )
        elif not self._warned:
            self._warned = True
            warn("The Dask cluster has no workers. Waiting for one: start some, or press Ctrl-C.")


def _on_worker(work: Callable[..., Outcome], shared: Any, task: bytes) -> Outcome:
    with _blas_threads(1):
        return work(shared, pickle.loads(task))


def _in_order(
    submit: Callable[[Any], Any],
    tasks: Sequence[Any],
    ahead: int,
    result: Callable[[Any], Any] = Future.result,
) -> Iterator[Any]:
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            if len(pending) >= ahead:
                yield result(pending.popleft())
        while pending:
            yield result(pending.popleft())
    finally:
        for future in pending:
            future.cancel()


def _blas_threads(count: int) -> AbstractContextManager[Any]:
    return _blas_libraries("scipy.linalg" in sys.modules).limit(limits=count, user_api="blas")


@cache
def _blas_libraries(scipy_is_loaded: bool) -> Any:
    """Find the BLAS libraries in this process: NumPy's, and SciPy's once that is loaded."""
    import numpy  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _bytes(memory: int | str) -> int:
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d+)?)\s*([kmgt]?)(i?)b?", str(memory).strip().lower())
    if match:
        power = " kmgt".index(match[2] or " ")
        size = int(float(match[1]) * (1024 if match[3] else 1000) ** power)
        if size >= 10**6:
            return size
    raise InputError(f"`memory=` cannot be {memory!r}. Give at least 1MB, as in 500MB or 8GB.")


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"
