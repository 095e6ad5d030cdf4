"""Who runs a query's slices, and who hears of its progress."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError
from zxtn.runtime.threads import core_count, wall_seconds


@dataclass
class Workers:
    """Where slices run: on a `concurrent.futures` executor, on a Dask client, or by default on this machine's cores.

    `progress` is told the fraction of a run that is done.
    """

    executor: Any = None
    progress: Callable[[float], None] | None = None

    def __post_init__(self) -> None:
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures executor or a Dask client, not {self.executor!r}")

    @property
    def is_dask(self) -> bool:
        return hasattr(self.executor, "get_executor")

    @cached_property
    def count(self) -> int:
        """How many cores share a run."""
        if self.is_dask:
            return max(1, sum(self.executor.nthreads().values()))
        return int(getattr(self.executor, "_max_workers", 0)) or core_count()

    def slice_memory(self, memory: float) -> float:
        """What one slice may take, out of `memory` on this machine or within each Dask worker's limit."""
        if not self.is_dask:
            return memory if self.executor is None else memory / self.count
        workers = self.executor.scheduler_info()["workers"].values()
        return float(min([memory, *(0.5 * w["memory_limit"] / w["nthreads"] for w in workers if w["memory_limit"])]))

    def for_part(self, number: int, count: int) -> Workers:
        """The same workers, for one of `count` equal parts of a run."""
        report = self.progress
        return Workers(self.executor, report and (lambda fraction: report((number + fraction) / count)))

    def reporting(self, budget: Budget, predicted: float) -> Budget:
        """A copy of the budget that passes on the progress of a run predicted to take so long."""
        reporter, done, report = budget.limited_to(math.inf), 0.0, self.progress

        def advance(seconds: float) -> None:
            nonlocal done
            done += self.wall_seconds(seconds)
            if report is not None:
                report(min(1.0, done / max(predicted, 1e-9)))

        reporter.on_progress = advance
        return reporter

    def wall_seconds(self, core_seconds: float) -> float:
        return wall_seconds(core_seconds, self.count)
