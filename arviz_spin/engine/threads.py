"""Short-lived threads: none outlives a call, so a process can fork or exit at any other time."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

Task = TypeVar("Task")

_limit_turn = threading.Lock()


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS from starting threads of its own inside ours.

    A limit holds for the whole process in some libraries and for one thread in others, and only
    the thread that set it can lift it. So each thread limits, and later restores, just those
    libraries that it finds unlimited.
    """
    with _limit_turn:
        blas = _thread_pools().select(user_api="blas")
        parallel = [pool["filepath"] for pool in blas.info() if pool["num_threads"] > 1]
        limit = ExitStack()
        limit.enter_context(blas.select(filepath=parallel).limit(limits=1))
    try:
        yield
    finally:
        with _limit_turn:
            limit.close()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()  # which searches all loaded libraries


def share_out(tasks: Iterator[Task], work: Callable[[Task], None], n_threads: int) -> None:
    """Work through tasks, in this thread and others. An error or Ctrl-C stops them all.

    Of several errors, the earliest task's is raised, as it would be with one thread.
    """
    numbered = enumerate(tasks)
    turn, stop = threading.Lock(), threading.Event()
    errors: dict[float, BaseException] = {}

    def take_tasks() -> None:
        while not stop.is_set():
            number = float("inf")
            try:
                with turn:
                    taken = next(numbered, None)
                if taken is None:
                    return
                number = taken[0]
                work(taken[1])
            except Exception as error:
                errors[number] = error
                stop.set()

    others: list[threading.Thread] = []
    try:
        for _ in range(n_threads - 1):
            thread = threading.Thread(target=take_tasks, name="arviz_spin", daemon=True)
            thread.start()
            others.append(thread)
        take_tasks()
    finally:
        stop.set()
        for thread in others:
            thread.join()
    if errors:
        raise errors[min(errors)]
