"""Spreading a compiled kernel over the machine's cores."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from zxtn.runtime.machine import core_count as core_count

Result = TypeVar("Result")
_MOST_TURNS, _SHORTEST_TURN = 12, 1e-3


class _Share:
    """A piece of work that belongs to the first thread to claim it."""

    def __init__(self, work: Callable[[], Any]):
        self._work: Callable[[], Any] | None = work
        self._lock = threading.Lock()
        self.result: Any = None
        self.error: BaseException | None = None

    def finish(self, wanted: bool = True) -> None:
        """Do the work unless it is done, or wait for the thread that is doing it."""
        with self._lock:
            work, self._work = self._work, None
            if work is not None and wanted:
                try:
                    self.result = work()
                except BaseException as error:
                    self.error = error


@functools.cache
def _helpers(process_id: int) -> Any:
    """The queue of this process's helper threads, which do not survive a fork.

    They are daemons: an interrupt can leave a `ThreadPoolExecutor` with a thread that blocks the exit for ever.
    """
    from queue import SimpleQueue

    waiting: SimpleQueue[_Share] = SimpleQueue()

    def serve() -> None:
        while True:
            waiting.get().finish()

    with contextlib.suppress(RuntimeError):  # where no thread may start, callers do all their shares themselves
        for _ in range(core_count() - 1):
            threading.Thread(target=serve, name=f"zxtn-{process_id}", daemon=True).start()
    return waiting


def over_ranges(work: Callable[[int, int], Result], start: int, stop: int, seconds: float = 0.0) -> list[Result]:
    """Call `work(first, end)` on shares of `range(start, stop)`, which together take about so many `seconds`.

    Long work gets several shares for each core, so that a slow core does not hold up the others.
    """
    turns = max(1, min(_MOST_TURNS, int(seconds / _SHORTEST_TURN / core_count())))
    count = max(1, min(core_count() * turns, stop - start))
    cuts = [start + (stop - start) * share // count for share in range(count + 1)]
    shares = [_Share(functools.partial(work, cuts[share], cuts[share + 1])) for share in range(count)]
    try:
        for share in shares[:0:-1]:
            _helpers(os.getpid()).put(share)
        for share in shares:
            share.finish()
            if share.error is not None:
                raise share.error
    finally:
        for share in shares:
            share.finish(wanted=False)
    return [share.result for share in shares]


def wall_seconds(core_seconds: float, cores: int | None = None) -> float:
    """The predicted time of work that is shared among some cores, by default this machine's."""
    return core_seconds / (1 + 0.7 * ((cores or core_count()) - 1))
